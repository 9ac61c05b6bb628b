"""The broad phase: pairs of features that may come close while the points move in straight lines.

A pair is a row (key, v0, v1, v2, v3). An even key means the vertex v0 and the triangle v1 v2 v3;
an odd key, the edges v0 v1 and v2 v3.
"""

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...kernels.jit import inline, kernel, prange, threaded
from ...kernels.lanes import trailing_zeros
from ...kernels.points import dot, row, set_row
from .features import stay_apart
from .forest import SHARES, Forest, Rows
from .seams import on_one_stretch
from .world import World

REACH = 1.3
"""Features count as near within this many times their thickness."""
SLACK = 0.05
"""In mean edges: how far a vertex's path may shift before its pairs are gathered again."""


class Candidates:
    """The pairs, kept up to date from move to move."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._forest = Forest(world)
        self._rows = Rows(5)
        self._slack = SLACK * world.edge
        self._slack[world.simulated :] = 0
        self._radii = REACH * world.mesh.thickness + self._slack
        self._own_radii = REACH * world.mesh.self_thickness + self._slack
        self._start, self._end = np.full((2, len(world.edge), 3), np.inf)
        self._pairs = np.empty((0, 5), np.int64)

    def near(self, start: Floats, end: Floats, extra: Floats) -> Ints:
        """(k, 5) pairs that include all those that come near between `start` and `end`.

        `extra` (n,) widens the reach of a stand-in, and changes only when that moves.
        """
        simulated = self._world.simulated
        stale = _follow(start, end, self._start, self._end, self._slack, simulated)
        if not stale.any():
            return self._pairs
        radii = self._radii + extra
        self._forest.refit(stale, self._start, self._end, radii)
        overlaps = self._forest.overlaps(stale)
        paths = stale, self._start, self._end, radii, self._own_radii
        mesh = self._world.mesh
        topology = mesh.triangles, mesh.represents, mesh.owners, mesh.joints, mesh.animated
        found = self._rows.found_by(_feature_pairs, overlaps, *topology, *paths)
        if len(self._world.seams.near):
            found = _off_seams(found, *self._world.seams)
        found = self._world.untied(found, found[:, 1:])
        self._pairs = np.concatenate([_without(self._pairs, stale), found])
        return self._pairs

    def arrive(self) -> None:
        """The latest move was made. The pairs that were near during it serve for staying there."""
        self._start[:] = self._end
        self._forest.arrive()


@kernel
def _follow(
    start: Floats, end: Floats, old_start: Floats, old_end: Floats, slack: Floats, simulated: int
) -> Flags:
    """Take on the paths that have shifted by more than their slack, and say which."""
    stale = np.empty(len(slack), np.bool_)
    count = 0
    for index in range(len(slack)):
        a = row(start, index) - row(old_start, index)
        b = row(end, index) - row(old_end, index)
        stale[index] = max(dot(a, a), dot(b, b)) > slack[index] ** 2
        count += stale[index] and index < simulated
    for index in range(len(slack)):
        # A whole tree is searched against itself in half the time.
        stale[index] |= 2 * count > simulated > index
        if stale[index]:
            set_row(old_start, index, row(start, index))
            set_row(old_end, index, row(end, index))
    return stale


@kernel
def _without(pairs: Ints, stale: Flags) -> Ints:
    """The `pairs` that have no stale vertex, moved up in place."""
    count = 0
    for index in range(len(pairs)):
        a, b, c, d = pairs[index, 1], pairs[index, 2], pairs[index, 3], pairs[index, 4]
        if not (stale[a] | stale[b] | stale[c] | stale[d]):
            for k in range(5):
                pairs[count, k] = pairs[index, k]
            count += 1
    return pairs[:count]


@kernel
def _off_seams(pairs: Ints, places: Ints, near: Ints) -> Ints:
    """The `pairs` whose features do not meet at a seam, moved up in place."""
    count = 0
    for index in range(len(pairs)):
        second = 2 + (pairs[index, 0] & 1)
        sewn = False
        for i in range(1, second):
            for j in range(second, 5):
                sewn |= on_one_stretch(places, near, pairs[index, i], pairs[index, j])
        if not sewn:
            for k in range(5):
                pairs[count, k] = pairs[index, k]
            count += 1
    return pairs[:count]


@threaded(above=4000)
def _feature_pairs(
    overlaps: Ints, triangles: Ints, represents: Ints, owners: Ints, joints: Ints, animated: Flags,
    stale: Flags, start: Floats, end: Floats, radii: Floats, own_radii: Floats,
    room: Ints, counts: Ints,
) -> None:  # fmt: skip
    for share in prange(SHARES):
        first = len(overlaps) * np.int64(share) // SHARES
        last = len(overlaps) * (np.int64(share) + 1) // SHARES
        counts[share] = _pairs_of_share(
            overlaps[first:last], triangles, represents, owners, joints, animated,
            stale, start, end, radii, own_radii, room[share],
        )  # fmt: skip


@kernel
def _pairs_of_share(
    overlaps: Ints, triangles: Ints, represents: Ints, owners: Ints, joints: Ints, animated: Flags,
    stale: Flags, start: Floats, end: Floats, radii: Floats, own_radii: Floats, pairs: Ints,
) -> int:  # fmt: skip
    """The pairs with a `stale` vertex that the (k, 2) triangles of `overlaps` stand for."""
    count = 0
    for index in range(len(overlaps)):
        first, second = overlaps[index, 0], overlaps[index, 1]
        tests = _tests(represents[first], represents[second])
        same = owners[triangles[first, 0]] == owners[triangles[second, 0]]
        if same:
            tests &= ~_adjacent(triangles, joints, first, second)
        while tests:
            key, a, b, c, d = _pair(triangles, first, second, trailing_zeros(tests))
            tests &= tests - 1
            if not (stale[a] | stale[b] | stale[c] | stale[d]):
                continue
            if same:
                reach = 2 * own_radii[a]
            elif key & 1:
                reach = max(radii[a], radii[b]) + max(radii[c], radii[d])
            else:
                reach = radii[a] + max(radii[b], max(radii[c], radii[d]))
            if stay_apart(start, end, key & 1, a, b, c, d, reach):
                continue
            if animated[a] and animated[b] and animated[c] and animated[d]:
                continue
            if count < len(pairs):
                pairs[count, 0] = key
                pairs[count, 1], pairs[count, 2], pairs[count, 3], pairs[count, 4] = a, b, c, d
            count += 1
    return count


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
