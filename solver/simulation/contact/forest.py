"""A tree of moving boxes for each surface, and the triangles whose boxes meet.

A node has one box at the start of a move and one at its end. Two nodes miss if one axis parts
them at both times, so what moves together costs no more than what stands still.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...kernels.bvh import build_tree
from ...kernels.cholesky.blocks import load_block
from ...kernels.jit import inline, kernel, prange, threaded
from ...kernels.lanes import Lanes, any_lane, load4, maximum, minimum, store
from ...kernels.points import row
from .world import World

SHARES = 16
"""Work is cut into this many shares on any machine, so that results do not depend on its cores."""
RUN = 128
"""Neighbouring leaves that go to one share."""

Boxes = tuple[Lanes, Lanes, Lanes, Lanes]
"""The low and high corners at the start, and at the end."""


class Rows:
    """Room for the rows that a threaded kernel finds, which grows until they fit."""

    def __init__(self, width: int) -> None:
        self._room = np.empty((SHARES, 256, width), np.int64)

    def found_by(self, search: Callable[..., None], *arguments: Any) -> Ints:
        """`search(*arguments, room, counts)` counts each share's rows and writes what fits."""
        counts = np.zeros(SHARES, np.int64)
        search(*arguments, self._room, counts)
        if counts.max() > self._room.shape[1]:
            self._room = np.empty((SHARES, 2 * counts.max(), self._room.shape[2]), np.int64)
            search(*arguments, self._room, counts)
        return np.concatenate([rows[:n] for rows, n in zip(self._room, counts, strict=True)])


class Forest:
    """The surfaces' trees, one after another, laid out as in `kernels.bvh`."""

    def __init__(self, world: World) -> None:
        trees = [build_tree(obstacle.points, obstacle.triangles) for obstacle in world.obstacles]
        self._world = world
        self._roots = np.cumsum([0, *(len(tree.items) for tree in trees)])
        placed = list(zip(trees, self._roots, world.first_triangle, strict=False))
        self._items = np.concatenate([t.items + (t.items >= 0) * first for t, _, first in placed])
        self._skips = np.concatenate([tree.skips + root for tree, root, _ in placed])
        self._boxes = np.zeros((len(self._items), 16))
        self._rows = Rows(2)

    def refit(self, changed: Flags, start: Floats, end: Floats, radii: Floats) -> None:
        """Follow the `changed` vertices: balls that move from `start` to `end`. At first, all."""
        triangles = self._world.mesh.triangles
        _refit(self._items, self._skips, self._boxes, triangles, changed, start, end, radii)

    def arrive(self) -> None:
        """Let every ball stay at the end of its move."""
        _arrive(self._boxes)

    def overlaps(self, asking: Flags) -> Ints:
        """(k, 2) the triangles whose boxes meet, once each, if one has an `asking` vertex."""
        world = self._world
        leaves, marks = _asking_leaves(self._items, world.mesh.triangles, asking)
        if marks[: self._roots[world.bodies]].all():
            leaves = leaves[leaves < self._roots[world.bodies]]  # these find all the pairs
        forest = self._items, self._skips, self._boxes, self._roots
        return self._rows.found_by(_overlaps, leaves, marks, *forest, world.meets)


@inline
def _union(a: Boxes, b: Boxes) -> Boxes:
    return minimum(a[0], b[0]), maximum(a[1], b[1]), minimum(a[2], b[2]), maximum(a[3], b[3])


@inline
def _ball(start: Floats, end: Floats, radii: Floats, vertex: int) -> Boxes:
    before = row(start, vertex)
    after = row(end, vertex)
    radius = radii[vertex]
    return before - radius, before + radius, after - radius, after + radius


@inline
def _miss(a: Boxes, b: Boxes) -> bool:
    above = minimum(a[0] - b[1], a[2] - b[3])
    below = minimum(b[0] - a[1], b[2] - a[3])
    return any_lane(maximum(above, below) > 0.0)


@kernel
def _refit(
    items: Ints, skips: Ints, boxes: Floats, triangles: Ints,
    changed: Flags, start: Floats, end: Floats, radii: Floats,
) -> None:  # fmt: skip
    refitted = np.zeros(len(items), np.bool_)
    for node in range(len(items) - 1, -1, -1):
        item = items[node]
        if item >= 0:
            a, b, c = triangles[item, 0], triangles[item, 1], triangles[item, 2]
            if not (changed[a] | changed[b] | changed[c]):
                continue
            box = _union(_ball(start, end, radii, a), _ball(start, end, radii, b))
            box = _union(box, _ball(start, end, radii, c))
        elif refitted[node + 1] | refitted[skips[node + 1]]:
            box = _union(load_block(boxes, node + 1), load_block(boxes, skips[node + 1]))
        else:
            continue
        refitted[node] = True
        for k in range(4):
            store(boxes, 16 * node + 4 * k, box[k])


@kernel
def _arrive(boxes: Floats) -> None:
    for at in range(0, boxes.size, 16):
        store(boxes, at, load4(boxes, at + 8))
        store(boxes, at + 4, load4(boxes, at + 12))


@kernel
def _asking_leaves(items: Ints, triangles: Ints, asking: Flags) -> tuple[Ints, Flags]:
    """The leaves that have an asking vertex, and (nodes,) those leaves with all inner nodes."""
    leaves = np.empty(len(items), np.int64)
    marks = np.empty(len(items), np.bool_)
    count = 0
    for node in range(len(items)):
        item = items[node]
        marks[node] = True
        if item >= 0:
            a, b, c = triangles[item, 0], triangles[item, 1], triangles[item, 2]
            marks[node] = asking[a] | asking[b] | asking[c]
            leaves[count] = node
            count += marks[node]
    return leaves[:count], marks


@threaded(above=500)
def _overlaps(
    leaves: Ints, marks: Flags, items: Ints, skips: Ints, boxes: Floats, roots: Ints, meets: Flags,
    room: Ints, counts: Ints,
) -> None:  # fmt: skip
    for share in prange(SHARES):
        counts[share] = _overlaps_of_share(
            int(np.int64(share)), leaves, marks, items, skips, boxes, roots, meets, room[share]
        )


@kernel
def _overlaps_of_share(
    share: int, leaves: Ints, marks: Flags, items: Ints, skips: Ints, boxes: Floats, roots: Ints,
    meets: Flags, found: Ints,
) -> int:  # fmt: skip
    first_silent = 0
    while first_silent < len(marks) and marks[first_silent]:
        first_silent += 1
    count = surface = 0
    for run in range(share * RUN, len(leaves), SHARES * RUN):
        for leaf in leaves[run : run + RUN]:
            while leaf >= roots[surface + 1]:
                surface += 1
            own = load_block(boxes, leaf)
            for other in range(len(meets)):
                # The asking leaves before this one have already met it.
                node = max(roots[other], min(first_silent, leaf + 1))
                end = roots[other + 1] if meets[surface, other] else 0
                while node < end:
                    if _miss(own, load_block(boxes, node)):
                        node = skips[np.uint64(node)]
                        continue
                    item = items[np.uint64(node)]
                    if item >= 0 and (node > leaf or not marks[node]):
                        if count < len(found):
                            found[count, 0] = min(item, items[leaf])
                            found[count, 1] = max(item, items[leaf])
                        count += 1
                    node += 1
    return count
