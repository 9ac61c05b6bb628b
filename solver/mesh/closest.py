"""The nearest points of a triangle surface or of a polyline."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..kernels.bvh import Tree, box_distance_squared, build_tree, nearest_triangle, triangle_foot
from ..kernels.jit import Core, dealt, inline, kernel, threaded
from ..kernels.lanes import Lanes, load3, store3
from ..kernels.points import closest_on_triangle, cross, dot, norm, row, set_row

SHORTLIST = 8
"""Cells that a point remembers: all those round a vertex of an ordinary mesh."""
CHUNK = 512
"""Points that one core takes at a time."""


class Memory(NamedTuple):
    """What each of k moving points knows from its last query."""

    balls: Floats
    """(k, 8) a centre, a radius, a plane's normal, and the centre's height over the plane."""
    searched_at: Floats
    shortlists: Ints
    distances: Floats
    """Of the shortlisted cells, from where it searched."""

    @classmethod
    def blank(cls, count: int) -> "Memory":
        shape = (count, SHORTLIST + 1)
        return cls(np.zeros((count, 8)), np.zeros((count, 3)), np.full(shape, -1), np.zeros(shape))


class ClosestPoints:
    """On the `cells` of (m, 3) `points`: (k, 3) triangles or (k, 2) lines.

    The answer is exact, though a point with a `Memory` seldom searches the tree. It keeps a ball in
    which the answer is the drop onto one plane. Outside that it tries a shortlist of the cells
    nearest the place where it last searched, which serves until it has moved by about `reach`.
    """

    def __init__(self, points: Floats, cells: Ints, reach: float = 0.0) -> None:
        points = np.ascontiguousarray(points)
        triangles = np.ascontiguousarray(cells[:, [0, 1, -1]])
        self._surface = (*build_tree(points, triangles), points, triangles, float(reach))

    def track(self, points: Floats, memory: Memory, out: Floats) -> None:
        """Write the nearest point to each of the C-contiguous (k, 1, 3) `points`."""
        _project(points, *self._surface, *memory, out)

    def nearest(self, points: Floats) -> Floats:
        """The nearest point to each of (k, 3) `points`."""
        out = np.empty((len(points), 1, 3))
        self.track(np.array(points[:, None], order="C"), Memory.blank(len(points)), out)
        return out[:, 0]


@inline
def _search(
    p: Lanes, tree: Tree, points: Floats, triangles: Ints, horizon: float,
    shortlists: Ints, distances: Floats, vertex: int,
) -> None:  # fmt: skip
    """List the nearest cells in order. The distance after the last of them is the horizon."""
    items, skips, boxes = tree
    for place in range(SHORTLIST + 1):
        shortlists[vertex, place] = -1
        distances[vertex, place] = horizon
    node = 0
    while node < len(items):
        if box_distance_squared(boxes, node, p) > distances[vertex, SHORTLIST] ** 2:
            node = skips[node]
            continue
        if items[node] >= 0:
            distance = norm(p - triangle_foot(p, points, triangles, items[node]))
            place = SHORTLIST
            if distance < distances[vertex, place]:
                while place > 0 and distance < distances[vertex, place - 1]:
                    shortlists[vertex, place] = shortlists[vertex, place - 1]
                    distances[vertex, place] = distances[vertex, place - 1]
                    place -= 1
                shortlists[vertex, place] = items[node]
                distances[vertex, place] = distance
        node += 1
    shortlists[vertex, SHORTLIST] = -1


@inline
def _set_ball(
    p: Lanes, points: Floats, triangles: Ints, cell: int, lead: float, balls: Floats, vertex: int
) -> None:
    """The ball in which p stays over `cell`, which is nearer than any other by `lead`."""
    a, b = row(points, triangles[cell, 0]), row(points, triangles[cell, 1])
    c = row(points, triangles[cell, 2])
    normal = cross(b - a, c - a)
    normal = normal / (norm(normal) + 1e-300)
    radius = lead / 2
    for first, second in ((a, b), (b, c), (c, a)):
        inward = dot(cross(normal, second - first), p - first)
        radius = min(radius, inward / (norm(second - first) + 1e-300))
    store3(balls, 8 * vertex, p)
    store3(balls, 8 * vertex + 4, normal)
    balls[vertex, 3], balls[vertex, 7] = max(radius, 0.0), dot(normal, p - a)


@threaded(above=6000)
def _project(
    core: Core,
    target: Floats, items: Ints, skips: Ints, boxes: Floats, points: Floats, triangles: Ints,
    reach: float, balls: Floats, searched_at: Floats, shortlists: Ints, distances: Floats,
    out: Floats,
) -> None:  # fmt: skip
    for chunk in dealt(core, -(-len(target) // CHUNK)):
        _project_chunk(
            chunk * CHUNK, target, Tree(items, skips, boxes), points, triangles, reach,
            balls, searched_at, shortlists, distances, out,
        )  # fmt: skip


@inline
def _project_chunk(
    first: int, target: Floats, tree: Tree, points: Floats, triangles: Ints, reach: float,
    balls: Floats, searched_at: Floats, shortlists: Ints, distances: Floats, out: Floats,
) -> None:  # fmt: skip
    cell = -1
    for vertex in range(first, min(first + CHUNK, len(target))):
        p = row(target, vertex)
        offset = p - load3(balls, 8 * vertex)
        if dot(offset, offset) < balls[vertex, 3] ** 2:
            normal = load3(balls, 8 * vertex + 4)
            set_row(out, vertex, p - normal * (balls[vertex, 7] + dot(normal, offset)))
            continue
        moved = norm(p - row(searched_at, vertex))
        nearest = p
        least = np.inf
        second = np.inf
        place = 0
        while shortlists[vertex, place] >= 0 and distances[vertex, place] - moved < second:
            foot = triangle_foot(p, points, triangles, shortlists[vertex, place])
            distance = norm(p - foot)
            second = min(second, max(distance, least))
            if distance < least:
                nearest = foot
                least = distance
                cell = shortlists[vertex, place]
            place += 1
        second = min(second, distances[vertex, place] - moved)
        if second < least and moved < np.inf:
            cell = nearest_triangle(tree, points, triangles, p, cell)
            nearest = triangle_foot(p, points, triangles, cell)
            least = norm(p - nearest)
            _search(p, tree, points, triangles, least + reach, shortlists, distances, vertex)
            set_row(searched_at, vertex, p)
            second = distances[vertex, 1]
        if least < np.inf:
            _set_ball(p, points, triangles, cell, second - least, balls, vertex)
        set_row(out, vertex, nearest)


def nearest_faces(points: Floats, triangles: Ints, queries: Floats) -> tuple[Ints, Floats]:
    """For each of (k, 3) `queries` its nearest triangle, and (k, 3) the shares of its corners."""
    return _nearest_faces(build_tree(points, triangles), points, triangles, queries)


@kernel
def _nearest_faces(tree: Tree, points: Floats, triangles: Ints, own: Floats) -> tuple[Ints, Floats]:
    faces = np.empty(len(own), np.int64)
    shares = np.empty((len(own), 3))
    face = -1
    for index in range(len(own)):
        faces[index] = face = nearest_triangle(tree, points, triangles, row(own, index), face)
        a, b, c = triangles[face]
        s, t = closest_on_triangle(row(own, index), row(points, a), row(points, b), row(points, c))
        shares[index, 0], shares[index, 1], shares[index, 2] = 1 - s - t, s, t
    return faces, shares
