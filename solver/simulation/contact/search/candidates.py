"""The pairs of features that may come near, kept for as long as they are valid.

A pair is a row (key, v0, v1, v2, v3). An even key means the vertex v0 and the triangle v1 v2 v3;
an odd key, the edges v0 v1 and v2 v3.
"""

import numpy as np

from ....arrays import Flags, Floats, Ints
from ....kernels.jit import kernel
from ....kernels.lanes import store3
from ....kernels.points import dot, row
from ..world import World
from .fans import Fans
from .forest import Forest
from .pairs import find_tests, write_pairs
from .paths import OWN_RADIUS, RADIUS, START, ends, standing

REACH = 1.3
"""Features count as near within this many times their thickness."""
SLACK = 0.05
"""In mean edges: how far a vertex's path may shift before its pairs are gathered again."""
OVERLAPS_A_SHARE = 1000


class Candidates:
    """The pairs, kept up to date from move to move."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._forest = Forest(world)
        self._fans = Fans(world)
        self._slack = SLACK * world.edge
        self._slack[world.simulated :] = 0
        self._radii = REACH * world.mesh.thickness + self._slack
        self._paths = standing(np.full_like(world.points, np.inf))
        self._paths[:, OWN_RADIUS] = REACH * world.mesh.self_thickness + self._slack
        self._pairs = self._room = np.empty((0, 5), np.int64)

    def near(self, start: Floats, end: Floats, extra: Floats) -> Ints:
        """(k, 5) pairs that include all those that come near between `start` and `end`.

        `extra` (n,) widens the reach of a proxy.
        """
        simulated = self._world.simulated
        stale = _follow(start, end, self._radii + extra, self._slack, simulated, self._paths)
        if not stale.any():
            return self._pairs
        self._forest.refit(stale, self._paths)
        flat = self._fans.flat(stale, self._paths)
        overlaps = self._forest.overlaps(stale, flat)
        mesh = self._world.mesh
        topology = mesh.triangles, mesh.represents, mesh.owners, mesh.joints, mesh.animated
        tests = np.zeros(len(overlaps), np.int16)
        counts = np.empty(len(overlaps) // OVERLAPS_A_SHARE + 1, np.int64)
        find_tests(overlaps, *topology, self._world.seams, stale, self._paths, tests, counts)
        kept = _keep_fresh(self._room[: len(self._pairs)], stale)
        total = kept + int(counts.sum())
        if total > len(self._room):
            # Rows take no memory until they are written.
            old, self._room = self._room[:kept], np.empty((kept + total, 5), np.int64)
            self._room[:kept] = old
        found = self._room[kept:total]
        write_pairs(overlaps, mesh.triangles, tests, np.cumsum(counts) - counts, found)
        if (untied := self._world.untied(found, found[:, 1:])) is not found:
            found[: len(untied)] = untied
        self._pairs = self._room[: kept + len(untied)]
        return self._pairs

    def forget(self) -> None:
        """Find all the pairs anew, so that their order does not depend on earlier moves."""
        self._paths[: self._world.simulated, START] = np.inf

    def arrive(self) -> None:
        """The latest move was made. The pairs that were near during it serve for staying there."""
        _arrive(self._paths)
        self._forest.arrive()


@kernel
def _follow(
    start: Floats, end: Floats, radii: Floats, slack: Floats, simulated: int, paths: Floats
) -> Flags:
    """Take on the paths that have shifted by more than their slack, and say which."""
    stale = np.empty(len(slack), np.bool_)
    count = 0
    for index in range(len(slack)):
        old_start, old_end = ends(paths, index)
        a = row(start, index) - old_start
        b = row(end, index) - old_end
        stale[index] = max(dot(a, a), dot(b, b)) > slack[index] ** 2
        stale[index] |= radii[index] != paths[index, RADIUS]
        count += stale[index] and index < simulated
    for index in range(len(slack)):
        # A whole tree is searched against itself in half the time.
        stale[index] |= 2 * count > simulated > index
        if stale[index]:
            store3(paths, 8 * index, row(start, index))
            store3(paths, 8 * index + 4, row(end, index))
        paths[index, RADIUS] = radii[index]
    return stale


@kernel
def _arrive(paths: Floats) -> None:
    for index in range(len(paths)):
        store3(paths, 8 * index, ends(paths, index)[1])


@kernel
def _keep_fresh(pairs: Ints, stale: Flags) -> int:
    """Move the `pairs` that have no stale vertex to the front, and count them."""
    count = 0
    for index in range(len(pairs)):
        a, b, c, d = pairs[index, 1], pairs[index, 2], pairs[index, 3], pairs[index, 4]
        if not (stale[a] | stale[b] | stale[c] | stale[d]):
            for k in range(5):
                pairs[count, k] = pairs[index, k]
            count += 1
    return count
