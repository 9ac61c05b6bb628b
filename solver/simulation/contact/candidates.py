"""The broad phase: pairs of features that may come close while the points move in straight lines.

A pair is a row (key, v0, v1, v2, v3). An even key means the vertex v0 and the triangle v1 v2 v3;
an odd key, the edges v0 v1 and v2 v3.
"""

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...kernels.bvh import Tree, misses
from ...kernels.jit import inline, kernel
from ...kernels.lanes import load4, trailing_zeros
from ...kernels.points import dot, row
from .features import stay_apart
from .world import Mesh, World

REACH = 1.3
"""Features count as near within this many times their thickness."""
SLACK = 0.1
"""In mean edges: how far a vertex's path may shift before its pairs are gathered again."""


class Candidates:
    """The pairs, kept up to date from guess to guess and from step to step."""

    def __init__(self, world: World) -> None:
        self._world, self._slack = world, SLACK * world.edge
        self._slack[world.simulated :] = 0
        self._padding = (REACH * world.mesh.thickness + self._slack)[:, None]
        self._start, self._end = np.full((2, len(world.edge), 3), np.inf)
        self._pairs = np.empty((0, 5), np.int64)

    def near(self, start: Floats, end: Floats) -> Ints:
        """(k, 5) pairs that include all those that come near between `start` and `end`."""
        world, bodies = self._world, slice(self._world.simulated)
        stale = _shifted(start, end, self._start, self._end, self._slack)
        if not stale.any():
            return self._pairs
        if stale[bodies].mean() > 0.5:
            stale[bodies] = True  # a whole tree is searched against itself in half the time
        np.copyto(self._start, start, where=stale[:, None])
        np.copyto(self._end, end, where=stale[:, None])
        moved = np.logical_or.reduceat(stale, world.first_vertex[:-1])
        for surface in map(int, np.flatnonzero(moved)):
            span = world.vertices(surface)
            ends, padding = (self._start[span], self._end[span]), self._padding[span]
            world.refit(
                world.paths, surface, np.minimum(*ends) - padding, np.maximum(*ends) + padding
            )
        corners = stale[world.mesh.triangles[: world.first_triangle[world.bodies]]]
        touched = corners[:, 0] | corners[:, 1] | corners[:, 2]
        found = [_without(self._pairs, stale)]
        for body, other in world.meetings(world.paths):
            asking = touched | (other >= world.bodies and moved[other])
            meeting = overlaps(world.paths[body], world.paths[other], body == other, asking)
            radii = world.mesh.self_thickness if body == other else world.mesh.thickness
            reach = REACH * radii + self._slack
            found.append(_feature_pairs(world.mesh, meeting, stale, self._start, self._end, reach))
        self._pairs = np.concatenate(found)
        return self._pairs


@kernel
def _shifted(
    start: Floats, end: Floats, old_start: Floats, old_end: Floats, slack: Floats
) -> Flags:
    stale = np.empty(len(slack), np.bool_)
    for index in range(len(slack)):
        a, b = row(start, index) - row(old_start, index), row(end, index) - row(old_end, index)
        stale[index] = max(dot(a, a), dot(b, b)) > slack[index] ** 2
    return stale


@kernel
def _without(pairs: Ints, stale: Flags) -> Ints:
    kept, count = np.empty_like(pairs), 0
    for index in range(len(pairs)):
        for k in range(5):
            kept[count, k] = pairs[index, k]
        a, b, c, d = pairs[index, 1], pairs[index, 2], pairs[index, 3], pairs[index, 4]
        count += not (stale[a] | stale[b] | stale[c] | stale[d])
    return kept[:count]


@kernel
def _with_room(rows: Ints, count: int, more: int) -> Ints:
    larger = np.empty((2 * count + more, rows.shape[1]), np.int64)
    for index in range(count):
        for k in range(rows.shape[1]):
            larger[index, k] = rows[index, k]
    return larger


@kernel
def overlaps(own: Tree, tree: Tree, same: bool, asking: Flags) -> Ints:
    """(k, 2) the `asking` triangles of `own` with those of `tree` whose boxes they overlap.

    Two triangles that are both asking are listed once, even over two calls with swapped trees.
    """
    items, skips, boxes = tree
    found, count, all_asked = np.empty((0, 2), np.int64), 0, same
    for leaf in range(len(own.items)):
        one = own.items[leaf]
        if one < 0 or not asking[one]:
            all_asked = all_asked and one < 0
            continue
        if count + len(items) > len(found):
            found = _with_room(found, count, 4 * len(items))
        low, high = load4(own.boxes, 8 * leaf), load4(own.boxes, 8 * leaf + 4)
        node = leaf + 1 if all_asked else 0  # the leaves before this one have already met it
        while node < len(items):
            if misses(boxes, node, low, high):
                node = skips[np.uint64(node)]
                continue
            two = items[np.uint64(node)]
            if two >= 0:
                found[count, 0], found[count, 1] = min(one, two), max(one, two)
                later = node > leaf if same else two > one
                count += later or (two < len(asking) and not asking[two])
            node += 1
    return found[:count]


@kernel
def _feature_pairs(
    mesh: Mesh, meetings: Ints, stale: Flags, start: Floats, end: Floats, reach: Floats
) -> Ints:
    """The pairs with a `stale` vertex that the (k, 2) triangles of `meetings` stand for."""
    triangles, represents, joints, movable = (
        mesh.triangles,
        mesh.represents,
        mesh.joints,
        mesh.movable,
    )
    pairs, count = np.empty((0, 5), np.int64), 0
    for index in range(len(meetings)):
        if count + 15 > len(pairs):
            pairs = _with_room(pairs, count, 4096)
        first, second = meetings[index, 0], meetings[index, 1]
        tests = _tests(represents[first], represents[second])
        tests &= ~_adjacent(triangles, joints, first, second)
        while tests:
            key, a, b, c, d = _pair(triangles, first, second, trailing_zeros(tests))
            tests &= tests - 1
            fresh = stale[a] | stale[b] | stale[c] | stale[d]
            live = movable[a] | movable[b] | movable[c] | movable[d]
            if (
                fresh
                and live
                and not stay_apart(start, end, key & 1, a, b, c, d, reach[a] + reach[d])
            ):
                pairs[count, 0], pairs[count, 1], pairs[count, 2] = key, a, b
                pairs[count, 3], pairs[count, 4] = c, d
                count += 1
    return pairs[:count]


@inline
def _tests(first: int, second: int) -> int:
    """Bits 0 to 5: the corners of the two triangles. Bit 6 + 3 i + j: their sides i and j."""
    rows = (first >> 3 & 1) | (first >> 4 & 1) << 3 | (first >> 5 & 1) << 6
    return (first & 7) | (second & 7) << 3 | rows * (second >> 3) << 6


@inline
def _adjacent(triangles: Ints, joints: Ints, first: int, second: int) -> int:
    """The tests whose two features share a vertex."""
    tests = 0
    for i in range(3):
        for j in range(3):
            # The corner itself, and the two sides that meet in it.
            own, other = 1 << i | 8 << i | 8 << (i + 2) % 3, 1 << j | 8 << j | 8 << (j + 2) % 3
            shared = joints[triangles[first, i]] == joints[triangles[second, j]]
            tests |= _tests(own, other) * shared
    return tests


@inline
def _pair(triangles: Ints, first: int, second: int, test: int) -> tuple[int, int, int, int, int]:
    if test < 6:
        vertex = triangles[first, test] if test < 3 else triangles[second, test - 3]
        face = second if test < 3 else first
        return (
            vertex << 32 | face << 1,
            vertex,
            triangles[face, 0],
            triangles[face, 1],
            triangles[face, 2],
        )
    i, j = (test - 6) // 3, test % 3
    key = (3 * first + i) << 32 | (3 * second + j) << 1 | 1
    a, b = triangles[first, i], triangles[first, (i + 1) % 3]
    return key, a, b, triangles[second, j], triangles[second, (j + 1) % 3]
