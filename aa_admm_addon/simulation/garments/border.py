"""The open edges of a mesh, and the seams that its loose edges make between them.

A run is (k, 2) open edges in order. It may jump from one piece to the next at a seam.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ....solver.arrays import Flags, Floats, Ints, dots, units
from ....solver.mesh.triangles import components, edge_keys, sides, wound_alike
from ...common.meshes import (
    read_loose_edges,
    read_positions,
    read_triangles,
    transformed,
    world_matrix,
)

CORNER, SHARP = np.radians([20, 70])


class Border:
    def __init__(self, points: Floats, triangles: Ints, stitches: Ints) -> None:
        """The `triangles` of each piece are wound alike."""
        self.points, self.triangles, self.stitches = points, triangles, stitches
        _, edges, counts = np.unique(edge_keys(triangles), return_inverse=True, return_counts=True)
        self.edges = sides(triangles)[counts[edges] == 1]
        """(e, 2) the open ones, each with its face on the left."""
        self._next = dict(self.edges.tolist())
        self._previous = dict(self.edges[:, ::-1].tolist())
        self._stitched = {frozenset(pair) for pair in stitches.tolist()}

    @classmethod
    def of(cls, obj: Any) -> "Border":
        """Of the object's own mesh, in the world."""
        points = transformed(world_matrix(obj), read_positions(obj.data))
        triangles = read_triangles(obj.data).reshape(-1, 3)
        alike = wound_alike(points, triangles) if len(triangles) else triangles
        return cls(points, alike, read_loose_edges(obj.data))

    @cached_property
    def pieces(self) -> Ints:
        """(n,) a number for the vertices that faces connect."""
        return components(sides(self.triangles), len(self.points))

    def are_joined(self, a: int, b: int) -> bool:
        return a == b or frozenset((a, b)) in self._stitched

    def is_forward(self, edge: Ints) -> bool:
        return bool(self._next.get(edge[0]) == edge[1])

    def runs(self, chosen: Flags | None = None, ends: Flags | None = None) -> list[Ints]:
        """The `chosen` of the `edges`, or all, in runs that stop at the vertices in `ends`."""
        ahead = dict((self.edges if chosen is None else self.edges[chosen]).tolist())
        stops = set() if ends is None else set(np.flatnonzero(ends).tolist())
        reached = set(ahead.values()) - stops
        found = []
        for vertex in sorted(ahead, key=lambda vertex: vertex in reached):
            run: list[tuple[int, int]] = []
            while vertex in ahead and not (run and vertex in stops):
                run.append((vertex, ahead.pop(vertex)))
                vertex = run[-1][1]
            if run:
                found.append(np.array(run, np.int64))
        return found

    @cached_property
    def turns(self) -> Floats:
        """(n,) radians by which the border turns at each vertex."""
        arriving, leaving = np.zeros((2, *self.points.shape))
        steps = units(self.points[self.edges[:, 1]] - self.points[self.edges[:, 0]])
        leaving[self.edges[:, 0]] = arriving[self.edges[:, 1]] = steps
        return np.arccos(np.clip(1 - dots(leaving - arriving, leaving - arriving) / 2, -1, 1))

    @cached_property
    def corners(self) -> Flags:
        """(n,) where it turns sharply, or much more than beside that."""
        beside = np.full(len(self.points), np.pi)
        np.minimum.at(beside, self.edges.ravel(), self.turns[self.edges[:, ::-1].ravel()])
        return np.asarray(self.turns > np.minimum(CORNER + 1.5 * beside, SHARP))

    @cached_property
    def sides(self) -> list[Ints]:
        """The runs from each corner or end of a seam to the next."""
        ends = self.corners.copy()
        for seam in self.seams:
            ends[seam[[0, -1]]] = True
        return self.runs(ends=ends)

    @cached_property
    def seams(self) -> list[Ints]:
        """Each (k, 2): pairs of vertices that follow each other along both sides.

        A dart's tip is paired with itself. A stitch that has no neighbour is a seam of one pair.
        """
        left = set(self._stitched)
        found = []
        for pair in self.stitches.tolist():
            if frozenset(pair) in left:
                left.remove(frozenset(pair))
                seam = [pair]
                for ahead, behind in (self._previous, self._next), (self._next, self._previous):
                    after = self._walk(pair, self._next, ahead, left)
                    is_ring = after and after[-1] == pair
                    before = [] if is_ring else self._walk(pair, self._previous, behind, left)
                    if after or before:
                        seam = [*before[::-1], pair, *after]
                        break
                found.append(np.array(seam, np.int64))
        return found

    def _walk(
        self, start: list[int], first: dict[int, int], second: dict[int, int], left: set[Any]
    ) -> list[list[int]]:
        """The pairs beyond `start`, which are taken from the stitches that are `left`."""
        pairs: list[list[int]] = []
        a, b = start
        while a in first and b in second:
            a, b = first[a], second[b]
            if a == b or [a, b] == start:
                return [*pairs, [a, b]]
            if frozenset((a, b)) not in left:
                break
            left.remove(frozenset((a, b)))
            pairs.append([a, b])
        return pairs


def seam_edges(seam: Ints) -> Ints:
    """(e, 2) its stitches, and then the edges along both sides."""
    return np.vstack([seam, run_along(seam[:, 0]), run_along(seam[:, 1])])


def run_along(vertices: Ints) -> Ints:
    return np.column_stack([vertices[:-1], vertices[1:]])
