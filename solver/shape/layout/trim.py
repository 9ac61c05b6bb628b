"""Making panels of traced faces: no slivers, no needless corners, no openings inside a face.

Lengths are in the shorter of the panel's two sizes.
"""

from collections import defaultdict
from heapq import heapify, heappop, heappush
from itertools import chain
from math import dist

import numpy as np

from ...arrays import Flags, Floats, dots, lengths
from ...late import spatial
from ...mesh.mesh import Mesh
from ...mesh.triangles import components
from ..surface.surface import Surface
from .convex import Ring, area_vector, divided, in_plane, widest_corner
from .draft import Draft
from .grid.trace import Tracing

SHORT_AT_CURVE = 0.35
SHORT = 0.2
"""Edges under these are collapsed: one that touches a rim or a crease, and any other."""
SMALL_FACE = 0.13
"""An area. A smaller face loses an edge, or joins its neighbour."""
LONGEST_COLLAPSE = 0.6
WIDEST = np.radians(174)
"""Of a corner. Flattening would dent a straighter one."""
CURVE_ERROR = 0.075
"""How far the panels' straight edges may stray from a curve."""
OPENING_ERROR = 1 / 18
"""The same as a share of the curve's length, so that a small opening keeps its size."""
CORNER_ERROR = 0.04
"""The same for dropping a corner."""

FREE, ON_CURVE, CORNER = range(3)
Edge = tuple[int, int]


def trimmed(surface: Surface, tracing: Tracing, unit: float, may_dent: Flags) -> Draft:
    """`unit` is the shorter size of a panel. Faces end convex but at the (n,) nodes `may_dent`."""
    faces = _Faces(surface, tracing, unit)
    faces.straighten_curves(ON_CURVE)
    faces.open_islands(surface, unit)
    faces.collapse_short_edges()
    faces.straighten_curves(CORNER)
    faces.remove_small_faces()
    faces.straighten_curves(ON_CURVE)
    faces.remove_idle_nodes()
    faces.make_convex(may_dent)
    faces.remove_small_faces()
    joints = np.array(list(faces.curves), np.int64).reshape(-1, 2)
    return Draft(unit * faces.points, list(faces.rings.values()), joints, may_dent)


def _edge(a: int, b: int) -> Edge:
    return (a, b) if a < b else (b, a)


def _sides(ring: Ring) -> list[Edge]:
    return list(zip(ring, ring[1:] + ring[:1], strict=True))


def _without_repeats(ring: Ring) -> Ring:
    return [a for a, b in _sides(ring) if a != b]


class _Faces:
    """A polygon mesh that can be edited."""

    def __init__(self, surface: Surface, tracing: Tracing, unit: float) -> None:
        self.points = tracing.points / unit
        self.rings: dict[int, Ring] = {}
        self._faces_at: dict[int, set[int]] = defaultdict(set)
        self._made = 0
        for ring in tracing.rings:
            self._add(ring)
        self.curves = {_edge(a, b): self.points[[a, b]] for a, b in tracing.curves.tolist()}
        """Each edge on a curve, and the curve's own points that it stands for."""
        self._ranks = np.full(len(self.points), FREE)
        self._ranks[tracing.curves] = ON_CURVE
        self._ranks[np.flatnonzero(surface.corners)] = CORNER
        loops = components(tracing.curves, len(self.points))
        spans = lengths(np.subtract(*self.points[tracing.curves.T]))
        totals = np.bincount(loops[tracing.curves[:, 0]], spans, len(loops))
        self._errors = np.minimum(CURVE_ERROR, OPENING_ERROR * totals[loops])

    def _add(self, ring: Ring) -> None:
        if len(ring := _without_repeats(ring)) < 3:
            return
        self.rings[self._made] = ring
        for vertex in ring:
            self._faces_at[vertex].add(self._made)
        self._made += 1

    def _remove(self, face: int) -> Ring:
        for vertex in self.rings[face]:
            self._faces_at[vertex].discard(face)
        return self.rings.pop(face)

    def _neighbours(self, vertex: int) -> set[int]:
        return {
            ring[(k + step) % len(ring)]
            for ring in map(self.rings.__getitem__, self._faces_at[vertex])
            for k, own in enumerate(ring)
            if own == vertex
            for step in (-1, 1)
        }

    def _length(self, a: int, b: int) -> float:
        return dist(self.points[a], self.points[b])

    def _area(self, ring: Ring) -> float:
        return float(np.linalg.norm(area_vector(self.points[ring])))

    def _as_mesh(self) -> tuple[list[int], Mesh]:
        """The faces' numbers, and the faces to measure all at once."""
        return list(self.rings), Mesh._unchecked(self.points, list(self.rings.values()))

    def _collapse(self, gone: int, kept: int, *, halfway: bool = False) -> bool:
        """Merge two neighbours, unless that would pinch the mesh, fold a face or bend a curve."""
        touched = self._faces_at[gone] | (self._faces_at[kept] if halfway else set())
        shared = [self.rings[face] for face in self._faces_at[gone] & self._faces_at[kept]]
        if not shared or (self._ranks[gone] > FREE and _edge(gone, kept) not in self.curves):
            return False
        merged = [_without_repeats([kept if v == gone else v for v in ring]) for ring in shared]
        if any(
            new.count(kept) > max(old.count(kept), old.count(gone))
            for new, old in zip(merged, shared, strict=True)
        ):
            return False
        around = self._neighbours(gone)
        common = around & self._neighbours(kept)
        if common - set(chain(*(ring for ring in shared if len(ring) == 3))):
            return False
        if any({_edge(gone, v), _edge(kept, v)} <= self.curves.keys() for v in common):
            return False
        place = self.points[[gone, kept]].mean(axis=0) if halfway else self.points[kept]
        curves = self._curves_after(gone, kept, place)
        if curves is None or any(
            self._would_fold(self.rings[f], gone, kept, place) for f in touched
        ):
            return False
        self.points[kept] = place
        for vertex in around:
            self.curves.pop(_edge(gone, vertex), None)
        self.curves |= curves
        for face in list(self._faces_at[gone]):
            self._add([kept if v == gone else v for v in self._remove(face)])
        return True

    def _curves_after(self, gone: int, kept: int, place: Floats) -> dict[Edge, Floats] | None:
        """The curve edges that a collapse changes, or None if they would stray too far."""
        if self._ranks[gone] == FREE:
            return {}
        moved = [v for v in (gone, kept) if v == gone or (self.points[v] != place).any()]
        others = [(v, w) for v in moved for w in self._neighbours(v) - {gone, kept}]
        others = [(v, w) for v, w in others if _edge(v, w) in self.curves]
        if [v for v, _ in others].count(gone) != 1:
            return None
        allowed = min(self._errors[gone], CORNER_ERROR if self._ranks[gone] == CORNER else np.inf)
        changed = {}
        between = self.curves[_edge(gone, kept)]
        for own, other in others:
            is_nearer = lengths(between - self.points[own]) <= lengths(between - place)
            followed = np.vstack(
                [self.curves[_edge(own, other)], between[is_nearer | (len(moved) == 1)]]
            )
            span = self.points[other] - place
            shares = np.clip((followed - place) @ span / (span @ span + 1e-300), 0, 1)
            if lengths(followed - place - shares[:, None] * span).max() > allowed:
                return None
            changed[_edge(kept, other)] = followed
        return changed

    def _would_fold(self, ring: Ring, gone: int, kept: int, place: Floats) -> bool:
        if len(set(ring) | {gone, kept}) < 4:
            return False
        corners = self.points[ring]
        before = area_vector(corners)
        corners[[vertex in (gone, kept) for vertex in ring]] = place
        return bool(before @ before > 1e-6 and area_vector(corners) @ before <= 0)

    def _merge_ends(self, a: int, b: int) -> bool:
        """Collapse an edge towards its more important end."""
        if self._ranks[a] > self._ranks[b]:
            a, b = b, a
        if self._ranks[a] == FREE < self._ranks[b]:
            return self._snap(a, b)
        if self._ranks[a] < self._ranks[b]:
            return self._collapse(a, b)
        halfway = self._ranks[a] < CORNER
        return (
            (halfway and self._collapse(a, b, halfway=True))
            or self._collapse(a, b)
            or self._collapse(b, a)
        )

    def _snap(self, free: int, on_curve: int) -> bool:
        """Move a node onto a curve. If both its lines cross that nearby, it goes between them."""
        beside = self._neighbours(free) & self._neighbours(on_curve)
        beside = {v for v in beside if _edge(v, on_curve) in self.curves}
        is_close = {v: self._length(v, free) < LONGEST_COLLAPSE for v in beside}
        if not self._collapse(free, on_curve):
            return False
        for other in beside:
            if is_close[other] and self._ranks[other] == ON_CURVE == self._ranks[on_curve]:
                self._collapse(other, on_curve, halfway=True)
        return True

    def straighten_curves(self, rank: int) -> None:
        """Drop the vertices up to that `rank` where no line meets a curve, the flattest first."""
        queue = [(self._bulge(v), v) for v in set(chain(*self.curves)) if self._ranks[v] <= rank]
        heapify(queue)
        while queue and queue[0][0] < CURVE_ERROR:
            bulge, vertex = heappop(queue)
            if (now := self._bulge(vertex)) > bulge:
                heappush(queue, (now, vertex))
            else:
                self._collapse(vertex, min(self._neighbours(vertex)))

    def remove_idle_nodes(self) -> None:
        """Those off the curves where only two faces meet, which could not both be flat."""
        for vertex in [v for v, faces in self._faces_at.items() if len(faces) == 2]:
            if self._ranks[vertex] == FREE and len(neighbours := self._neighbours(vertex)) == 2:
                self._collapse(vertex, min(neighbours))

    def _bulge(self, vertex: int) -> float:
        """How far a vertex with two neighbours is from the line between them."""
        if len(neighbours := list(self._neighbours(vertex))) != 2:
            return np.inf
        u, v = self.points[neighbours] - self.points[vertex]
        return float(
            np.sqrt(max((u @ u) * (v @ v) - (u @ v) ** 2, 0) / ((u - v) @ (u - v) + 1e-300))
        )

    def open_islands(self, surface: Surface, unit: float) -> None:
        """Join each opening or crease that no line meets to the face around it, and divide that."""
        numbers, mesh = self._as_mesh()
        centres = mesh.face_centres()
        parts = components(mesh.edges, len(self.points))[[ring[0] for ring in self.rings.values()]]
        under = spatial.KDTree(surface.centres / unit).query(centres)[1]
        is_outline = dots(mesh.area_vectors(), surface.normals[under]) < 1e-9
        is_outline &= np.bincount(parts)[parts] < np.bincount(parts).max()
        holders = {face: face for face in numbers}
        tree = spatial.KDTree(centres)
        for island in np.flatnonzero(is_outline):
            near = tree.query(centres[island], np.arange(min(12, len(numbers))) + 1)[1]
            for other in near[(parts[near] != parts[island]) & ~is_outline[near]]:
                if self._bridge(holders[numbers[other]], numbers[island]):
                    holders[numbers[other]] = self._made - 1
                    break
            else:
                if np.count_nonzero(parts == parts[island]) == 1:
                    self._remove(numbers[island])
        self._divide([f for f, ring in self.rings.items() if len(set(ring)) < len(ring)])

    def _bridge(self, face: int, island: int) -> bool:
        outer, inner = self.points[self.rings[face]], self.points[self.rings[island]]
        spokes = in_plane(outer - inner.mean(axis=0), area_vector(outer))
        if np.angle(np.roll(spokes, -1) * spokes.conj()).sum() < np.pi:
            return False
        gaps = np.linalg.norm(outer[:, None] - inner, axis=2)
        i, j = divmod(int(gaps.argmin()), len(inner))
        around, inside = self._remove(face), self._remove(island)
        self._add(around[: i + 1] + inside[j:] + inside[: j + 1] + around[i:])
        return True

    def collapse_short_edges(self) -> None:
        edges = self._as_mesh()[1].edges
        spans = lengths(np.subtract(*self.points[edges.T]))
        queue = [
            (span, a, b)
            for span, (a, b) in zip(
                spans[spans < SHORT_AT_CURVE], edges[spans < SHORT_AT_CURVE].tolist(), strict=True
            )
        ]
        heapify(queue)
        while queue:
            _, a, b = heappop(queue)
            limit = SHORT_AT_CURVE if self._ranks[a] or self._ranks[b] else SHORT
            if self._length(a, b) < limit and b in self._neighbours(a) and self._merge_ends(a, b):
                kept = a if self._faces_at[a] else b
                for other in self._neighbours(kept):
                    heappush(queue, (self._length(kept, other), kept, other))

    def remove_small_faces(self) -> None:
        before = None
        while before != len(self.rings):
            before = len(self.rings)
            numbers, mesh = self._as_mesh()
            areas = lengths(mesh.area_vectors())
            for place in np.argsort(areas)[: (areas < SMALL_FACE).sum()]:
                if numbers[place] in self.rings:
                    self._remove_small(numbers[place])

    def _remove_small(self, face: int) -> None:
        sides = sorted(_sides(self.rings[face]), key=lambda side: self._length(*side))
        for a, b in sides:
            if self._length(a, b) < LONGEST_COLLAPSE and self._merge_ends(a, b):
                return
        for a, b in sides[::-1]:
            if _edge(a, b) not in self.curves and self._dissolve(face, a, b):
                return

    def _dissolve(self, face: int, a: int, b: int) -> bool:
        """Join a face to its neighbour across the side from a to b, if they make a convex one."""
        ring = self.rings[face]
        for other in (self._faces_at[a] & self._faces_at[b]) - {face}:
            beyond = self.rings[other]
            i, j = ring.index(b), beyond.index(a)
            joined = (ring[i:] + ring[:i])[:-1] + (beyond[j:] + beyond[:j])[:-1]
            if (
                len(set(joined)) == len(joined)
                and widest_corner(self.points[joined]) < np.pi + 1e-3
            ):
                self._remove(face)
                self._remove(other)
                self._add(joined)
                for end in (a, b):
                    if len(neighbours := self._neighbours(end)) == 2:
                        self._collapse(end, min(neighbours))
                return True
        return False

    def make_convex(self, may_dent: Flags) -> None:
        numbers, mesh = self._as_mesh()
        is_dent = (mesh._corner_angles() > WIDEST) & ~may_dent[mesh.corner_vertices]
        self._divide([numbers[place] for place in np.unique(mesh.corner_faces[is_dent])])

    def _divide(self, faces: list[int]) -> None:
        for face in faces:
            edges = {_edge(v, other) for v in self.rings[face] for other in self._neighbours(v)}
            for part in divided(self.points, self._remove(face), edges, WIDEST, np.inf):
                self._add(self._without_slits(part))

    def _without_slits(self, ring: Ring) -> Ring:
        """The end of a crease that no diagonal could reach is left out."""
        for k, tip in enumerate(ring):
            if len(ring) > 2 and ring[k - 1] == ring[(k + 1) % len(ring)]:
                self.curves.pop(_edge(ring[k - 1], tip), None)
                return self._without_slits(_without_repeats(ring[:k] + ring[k + 1 :]))
        return ring
