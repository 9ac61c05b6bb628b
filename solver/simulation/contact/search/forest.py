"""A tree of moving boxes for each surface, and the triangles whose boxes meet.

A node has one box at the start of a move and one at its end. Two nodes miss if one axis parts
them at both times, so what moves together costs no more than what stands still.

A leaf is a pack of up to `WIDTH` triangles, one in each lane, which are tested at once.
"""

from typing import NamedTuple

import numpy as np

from ....arrays import Flags, Floats, Ints
from ....kernels.bvh import Tree, build_tree
from ....kernels.cholesky.blocks import load_block
from ....kernels.jit import Core, dealt, inline, kernel, threaded
from ....kernels.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    lane,
    lane_bits,
    load,
    maximum,
    minimum,
    short_loop,
    store,
    trailing_zeros,
)
from ..world import World
from .findings import Findings, Overlaps
from .paths import RADIUS, ends

RUN = 16
"""Neighbouring packs that go to one share of the work."""
PACKS_A_SHARE = 64
MOST_SHARES = 64
"""Each gets as much room as the fullest needs, and many small ones would be very uneven."""

Boxes = tuple[Lanes, Lanes, Lanes, Lanes]
"""The low and high corners at the start, and at the end."""


class Trees(NamedTuple):
    """The surfaces' trees, one after another, laid out as in `kernels.bvh`."""

    roots: Ints
    """(surfaces + 1,) each one's range of nodes."""
    items: Ints
    skips: Ints
    boxes: Floats
    """(nodes, 16) as `Boxes`."""
    leaves: Ints
    """(packs,) each one's node."""
    members: Ints
    """(packs, WIDTH) triangles, and then -1."""
    corners: Floats
    """(packs, 3, WIDTH) their vertices."""
    lanes: Floats
    """(packs, 4, 3, WIDTH) their `Boxes`. Those of an empty lane meet nothing."""


class Forest:
    def __init__(self, world: World) -> None:
        self._world = world
        self._trees = _planted(world)
        self._findings = Findings()

    def refit(self, changed: Flags, paths: Floats) -> None:
        """Follow the `changed` vertices to their `paths`. At first, all have changed."""
        trees = self._trees
        packs, _ = _packs_with(trees.corners, changed)
        layout = trees.leaves, trees.members, trees.corners
        _refit_packs(packs, *layout, paths, trees.lanes, trees.boxes)
        _refit_above(trees, packs)

    def arrive(self) -> None:
        """Let every ball stay at the end of its move."""
        for moves in self._trees.boxes, self._trees.lanes:
            _arrive(moves.reshape(len(moves), 2, -1))

    def overlaps(self, asking: Flags, excused: Flags) -> Overlaps:
        """(k, 2) the triangles whose boxes meet, once each, if one has an `asking` vertex.

        Two that share an `excused` vertex are left out.
        """
        world, trees = self._world, self._trees
        packs, marks = _packs_with(trees.corners, asking)
        if asking[: world.simulated].all():  # then the bodies find all the pairs
            packs = packs[trees.leaves[packs] < trees.roots[world.bodies]]
        shares = min(len(packs) // PACKS_A_SHARE + 1, MOST_SHARES)
        given = packs, marks, excused, world.meets, *trees
        return self._findings.of(_overlaps, shares, *given)


def _planted(world: World) -> Trees:
    trees = [_packed(build_tree(o.points, o.triangles)) for o in world.obstacles]
    roots = np.cumsum([0, *(len(skips) for skips, _ in trees)])
    skips = np.concatenate([own + root for (own, _), root in zip(trees, roots, strict=False)])
    placed = zip(trees, world.first_triangle, strict=False)
    members = np.vstack([own + (own >= 0) * first for (_, own), first in placed])
    leaves = np.flatnonzero(skips == np.arange(len(skips)) + 1)
    items = np.full(len(skips), -1)
    items[leaves] = np.arange(len(leaves))
    filled = np.where(members < 0, members[:, :1], members)
    corners = np.ascontiguousarray(world.mesh.triangles[filled].swapaxes(1, 2), float)
    lanes = np.empty((len(leaves), 4, 3, WIDTH))
    lanes[:, ::2] = np.inf
    lanes[:, 1::2] = -np.inf
    return Trees(roots, items, skips, np.zeros((len(skips), 16)), leaves, members, corners, lanes)


def _packed(tree: Tree) -> tuple[Ints, Ints]:
    """The skips of `tree` with each small branch made a leaf, and those leaves' members."""
    nodes = np.arange(len(tree.skips))
    is_small = tree.skips - nodes < 2 * WIDTH
    covered = np.maximum.accumulate(np.where(is_small, tree.skips, 0))
    kept = nodes >= np.append(0, covered)[:-1]
    packs = (np.cumsum(kept & is_small) - 1)[tree.items >= 0]
    members = np.full((np.count_nonzero(kept & is_small), WIDTH), -1)
    places = np.arange(len(packs)) - np.searchsorted(packs, packs)
    members[packs, places] = tree.items[tree.items >= 0]
    return np.append(0, np.cumsum(kept))[tree.skips[kept]], members


@inline
def _union(a: Boxes, b: Boxes) -> Boxes:
    return minimum(a[0], b[0]), maximum(a[1], b[1]), minimum(a[2], b[2]), maximum(a[3], b[3])


@inline
def _ball(paths: Floats, vertex: int) -> Boxes:
    before, after = ends(paths, vertex)
    radius = paths[np.uint64(vertex), RADIUS]
    return before - radius, before + radius, after - radius, after + radius


@inline
def _miss(a: Boxes, b: Boxes) -> bool:
    above = minimum(a[0] - b[1], a[2] - b[3])
    below = minimum(b[0] - a[1], b[2] - a[3])
    return any_lane(maximum(above, below) > 0.0)


@inline
def _gaps(
    lanes: Floats, pack: int, axis: int, low: float, high: float, end_low: float, end_high: float
) -> Lanes:
    """Over 0 for the members of a `pack` that `axis` parts from a moving range."""
    at = (12 * pack + axis) * WIDTH
    above = minimum(low - load(lanes, at + 3 * WIDTH), end_low - load(lanes, at + 9 * WIDTH))
    below = minimum(load(lanes, at) - high, load(lanes, at + 6 * WIDTH) - end_high)
    return maximum(above, below)


@inline
def _members_at_node(lanes: Floats, pack: int, boxes: Floats, node: int) -> int:
    """The members of a `pack` that a `node` meets, as bits."""
    met = -1
    at = np.uint64(node)
    for axis in range(3):
        span = boxes[at, axis], boxes[at, 4 + axis], boxes[at, 8 + axis], boxes[at, 12 + axis]
        met &= ~lane_bits(_gaps(lanes, pack, axis, *span) > 0.0)
    return met


@inline
def _members_at_member(lanes: Floats, pack: int, other: int, member: int) -> int:
    """The members of a `pack` that a `member` of an `other` meets, as bits."""
    met = (1 << WIDTH) - 1
    p = np.uint64(other)
    k = np.uint64(member)
    for axis in range(3):
        first = lanes[p, 0, axis, k], lanes[p, 1, axis, k]
        later = lanes[p, 2, axis, k], lanes[p, 3, axis, k]
        met &= ~lane_bits(_gaps(lanes, pack, axis, *first, *later) > 0.0)
    return met


@inline
def _members_with(corners: Floats, pack: int, vertex: float) -> int:
    """The members of a `pack` that have the `vertex`, as bits."""
    found = 0
    for corner in range(3):
        found |= lane_bits(abs(load(corners, (3 * pack + corner) * WIDTH) - vertex) < 0.5)
    return found


def _packs_with(corners: Floats, vertices: Flags) -> tuple[Ints, Ints]:
    """The packs that have one of the `vertices`, and (packs,) those members as bits."""
    marks = np.empty(len(corners), np.int64)
    _mark(corners, vertices, marks)
    return np.flatnonzero(marks), marks


@threaded(above=30_000)
def _mark(core: Core, corners: Floats, vertices: Flags, marks: Ints) -> None:
    for pack in dealt(core, len(corners)):
        bits = 0
        for corner in range(3):
            for member in range(WIDTH):
                bits |= int(vertices[np.uint32(corners[pack, corner, member])]) << member
        marks[pack] = bits


@threaded(above=400)
def _refit_packs(
    core: Core, packs: Ints, leaves: Ints, members: Ints, corners: Floats,
    paths: Floats, lanes: Floats, boxes: Floats,
) -> None:  # fmt: skip
    for index in dealt(core, len(packs)):
        pack = packs[index]
        whole = _ball(paths, int(corners[pack, 0, 0]))
        for member in range(WIDTH):
            if members[pack, member] < 0:
                break
            box = _ball(paths, int(corners[pack, 0, member]))
            box = _union(box, _ball(paths, int(corners[pack, 1, member])))
            box = _union(box, _ball(paths, int(corners[pack, 2, member])))
            whole = _union(whole, box)
            for k in range(4):
                for axis in range(3):
                    lanes[pack, k, axis, member] = lane(box[k], axis)
        for k in range(4):
            store(boxes, 16 * leaves[pack] + 4 * k, whole[k])


@kernel
def _refit_above(trees: Trees, packs: Ints) -> None:
    _, items, skips, boxes, leaves, _, _, _ = trees
    refitted = np.zeros(len(items), np.bool_)
    for pack in packs:
        refitted[leaves[pack]] = True
    for node in range(len(items) - 1, -1, -1):
        if items[node] < 0 and refitted[node + 1] | refitted[skips[node + 1]]:
            box = _union(load_block(boxes, node + 1), load_block(boxes, skips[node + 1]))
            refitted[node] = True
            for k in range(4):
                store(boxes, 16 * node + 4 * k, box[k])


@threaded(above=40_000)
def _arrive(core: Core, moves: Floats) -> None:
    """In (k, 2, c) `moves`, the end becomes the start."""
    size = moves.shape[2]
    for index in dealt(core, len(moves)):
        for at in range(2 * size * index, 2 * size * index + size, WIDTH):
            short_loop()
            store(moves, at, load(moves, at + size))


@threaded(above=50)
def _overlaps(
    core: Core, packs: Ints, marks: Ints, excused: Flags, meets: Flags, roots: Ints, items: Ints,
    skips: Ints, boxes: Floats, leaves: Ints, members: Ints, corners: Floats, lanes: Floats,
    room: Overlaps, counts: Ints,
) -> None:  # fmt: skip
    for share in dealt(core, len(counts)):
        counts[share] = _overlaps_of_share(
            share, len(counts), packs, marks, excused, meets,
            roots, items, skips, boxes, leaves, members, corners, lanes, room[share],
        )  # fmt: skip


@inline
def _overlaps_of_share(
    share: int, shares: int, packs: Ints, marks: Ints, excused: Flags, meets: Flags, roots: Ints,
    items: Ints, skips: Ints, boxes: Floats, leaves: Ints, members: Ints, corners: Floats,
    lanes: Floats, found: Overlaps,
) -> int:  # fmt: skip
    everyone = (1 << WIDTH) - 1
    silent = 0
    while silent < len(marks) - 1 and marks[silent] == everyone:
        silent += 1
    count = surface = 0
    for run in range(share * RUN, len(packs), shares * RUN):
        for pack in packs[run : run + RUN]:
            while leaves[pack] >= roots[surface + 1]:
                surface += 1
            own = load_block(boxes, leaves[pack])
            for other in range(len(meets)):
                # The asking triangles before these have already met them.
                node = max(roots[other], leaves[min(silent, pack)])
                end = roots[other + 1] if meets[surface, other] else 0
                while node < end:
                    if _miss(own, load_block(boxes, node)):
                        node = skips[np.uint64(node)]
                        continue
                    met = items[np.uint64(node)]
                    askers = 0 if met < 0 else marks[pack]
                    askers &= _members_at_node(lanes, pack, boxes, node) if askers else 0
                    node += 1
                    while askers:
                        asker = trailing_zeros(askers)
                        askers &= askers - 1
                        later = -2 << asker if met == pack else -1 if met > pack else 0
                        hits = _members_at_member(lanes, met, pack, asker) & (later | ~marks[met])
                        for corner in range(3 if other == surface else 0):
                            vertex = corners[pack, corner, asker]
                            hits &= ~(_members_with(corners, met, vertex) * excused[int(vertex)])
                        while hits:
                            pair = members[pack, asker], members[met, trailing_zeros(hits)]
                            hits &= hits - 1
                            if count < len(found):
                                found[count, 0] = min(pair)
                                found[count, 1] = max(pair)
                            count += 1
    return count
