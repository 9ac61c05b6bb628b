"""All the surfaces of a scene as one mesh, with a tree for each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...kernels.bvh import Tree, build_tree, refit
from ...mesh.triangles import edge_keys, mean_edge


@dataclass(frozen=True, kw_only=True, eq=False)
class Obstacle:
    """One surface, simulated or not. Lengths are in metres."""

    points: Floats
    triangles: Ints
    thickness: float
    friction: float
    movable: Flags | None = None
    """(n,) the vertices that contact can move. None makes it a collider."""
    strength: Floats | float = np.inf
    """Per vertex, the newtons under which its thickness starts to give."""
    self_collision: bool = False
    rest: Floats | None = None
    """(n, 3): two of its own features are kept no farther apart than they are here."""
    joints: Ints | None = None
    """(n,) labels; vertices with one label are neighbours and never collide."""
    solid: bool = False


class Mesh(NamedTuple):
    """What the kernels see. Each vertex and edge is tested through just one of its triangles."""

    triangles: Ints
    represents: Ints
    """(t,) bits 0 to 2: it stands for that corner; bits 3 to 5: for the side from that corner."""
    owners: Ints
    """(n,) each vertex's surface."""
    joints: Ints
    movable: Flags
    thickness: Floats
    self_thickness: Floats
    friction: Floats
    strength: Floats
    rest: Floats


class World:
    """The `obstacles`, simulated ones first, numbered through."""

    def __init__(self, obstacles: Sequence[Obstacle]) -> None:
        self.obstacles = obstacles
        counts = [len(obstacle.points) for obstacle in obstacles]
        self.first_vertex = np.cumsum([0, *counts])
        self.first_triangle = np.cumsum([0, *(len(o.triangles) for o in obstacles)])
        self.bodies = sum(obstacle.movable is not None for obstacle in obstacles)
        self.simulated = int(self.first_vertex[self.bodies])
        """How many of the vertices belong to bodies."""
        placed = list(zip(obstacles, self.first_vertex, counts, strict=False))
        triangles = np.concatenate([o.triangles + first for o, first, _ in placed])
        edges = np.array([mean_edge(o.points, o.triangles) for o in obstacles])
        self.edge = edges.repeat(counts)
        """(n,) the mean edge of each vertex's surface."""
        # A surface without thickness would have no side to be on.
        thickness = np.maximum([o.thickness for o in obstacles], 1e-3 * edges[: self.bodies].min())
        self.mesh = Mesh(
            triangles,
            _representatives(triangles),
            np.arange(len(obstacles)).repeat(counts),
            np.concatenate(
                [f + (np.arange(n) if o.joints is None else o.joints) for o, f, n in placed]
            ),
            np.concatenate(
                [np.zeros(n, bool) if o.movable is None else o.movable for o, _, n in placed]
            ),
            thickness.repeat(counts),
            np.minimum(thickness, 0.2 * edges).repeat(counts),
            np.array([obstacle.friction for obstacle in obstacles], float).repeat(counts),
            np.concatenate([np.full(n, o.strength) for o, _, n in placed]),
            np.concatenate([o.points if o.rest is None else o.rest for o in obstacles]),
        )
        self.poses = [build_tree(obstacle.points, obstacle.triangles) for obstacle in obstacles]
        """Per surface, a tree around its triangles at one instant."""
        for tree, first in zip(self.poses, self.first_triangle, strict=False):
            tree.items[tree.items >= 0] += first
        self.paths = [tree._replace(boxes=tree.boxes.copy()) for tree in self.poses]
        """The same, around their paths through a step."""
        self._corners = np.zeros((2, len(self.edge), 3))

    def vertices(self, surface: int) -> slice:
        return slice(*self.first_vertex[surface : surface + 2])

    def refit(self, trees: list[Tree], surface: int, lows: Floats, highs: Floats) -> None:
        """Fit one surface's tree, given a box for each of its vertices."""
        span, (all_lows, all_highs) = self.vertices(surface), self._corners
        all_lows[span], all_highs[span] = lows, highs
        refit(trees[surface], self.mesh.triangles, all_lows, all_highs)

    def pose(self, points: Floats) -> None:
        for tree in self.poses:
            refit(tree, self.mesh.triangles, points, points)

    def meetings(self, trees: list[Tree]) -> list[tuple[int, int]]:
        """(body, other surface) for all that can collide and whose boxes overlap, both ways."""
        boxes = np.array([tree.boxes[0] for tree in trees])
        overlap = (boxes[: self.bodies, None, :4] <= boxes[None, :, 4:]).all(axis=2)
        overlap &= (boxes[: self.bodies, None, 4:] >= boxes[None, :, :4]).all(axis=2)
        pairs = zip(*np.nonzero(overlap), strict=True)
        return [(a, b) for a, b in pairs if a != b or self.obstacles[a].self_collision]


def _representatives(triangles: Ints) -> Ints:
    bits = np.zeros((2, triangles.size), np.int64)
    bits[0, np.unique(triangles, return_index=True)[1]] = 1
    bits[1, np.unique(edge_keys(triangles), return_index=True)[1]] = 8
    return bits.sum(axis=0).reshape(-1, 3) @ np.array([1, 2, 4])
