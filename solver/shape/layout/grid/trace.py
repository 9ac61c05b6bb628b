"""The faces into which a map's lines and a surface's curves divide it.

Within a triangle each line is a chord, and two chords cross if their ends alternate round it.
That makes a sound planar graph even where the map is flipped or its seams do not match.
"""

from dataclasses import dataclass

import numpy as np

from ....arrays import Flags, Floats, Ints, dots, units
from ...surface.surface import Surface, following

ON_LINE = 0.01
"""A curve this near a line of the map is that line."""

# The order of the edges round a node, anticlockwise.
FORWARD, LEFT, BACK, RIGHT = range(4)


@dataclass(frozen=True, eq=False)
class Tracing:
    points: Floats
    """(n, 3) the surface's vertices, and then the new nodes."""
    rings: list[list[int]]
    """Each face's nodes, anticlockwise. An island inside a face has a ring that runs clockwise."""
    curves: Ints
    """(k, 2) the edges that lie on the surface's curves."""


def trace(surface: Surface, swaps: Ints, coordinates: Floats, *, as_bricks: bool) -> Tracing:
    """From (3 t, 2) `coordinates`, and (3 t,) 1 where u and v trade places across a side.

    `as_bricks` leaves out every other step of the lines of constant u, staggered from row to row.
    """
    crossings = _Crossings(surface, swaps, _off_curves(surface, coordinates))
    points, line_ends, line_slots, is_staggered = _lines(crossings)
    cut_ends, cut_slots, sides = _cuts(surface, crossings)
    ends = np.vstack([cut_ends, line_ends])
    slots = np.vstack([cut_slots, line_slots])
    on_curve, on_rim = np.zeros((2, len(ends)), bool)
    on_curve[: len(sides)] = surface.on_curve[sides]
    on_rim[: len(sides)] = surface.twins[sides] < 0
    used = np.append(np.ones(len(sides), bool), ~(is_staggered & as_bricks))
    while True:
        valences = np.bincount(ends[used].ravel(), minlength=len(points))
        loose = used & ~on_curve & (valences[ends] == 1).any(axis=1)
        if not loose.any():
            break
        used &= ~loose
    is_node = valences > 2
    is_node[ends[on_curve]] = True
    return Tracing(points, _rings(ends[used], slots[used], on_rim[used], is_node), ends[on_curve])


def _off_curves(surface: Surface, coordinates: Floats) -> Floats:
    """Pull the map in from each curve that lies on a line, so that the line is not traced too."""
    lines = np.floor(coordinates) + 0.5
    is_near = (abs(coordinates - lines) < ON_LINE) & (
        surface.curve_valences[surface.starts, None] > 0
    )
    a, b = surface.pairs
    same = (coordinates[a] == coordinates[following(b)]) & (
        coordinates[b] == coordinates[following(a)]
    )
    fans = surface.fans(~surface.on_curve[a] & same.all(axis=1))
    inward = coordinates.reshape(-1, 3, 2).mean(axis=1).repeat(3, axis=0) - lines
    signs = np.column_stack([np.bincount(fans, each)[fans] for each in inward.T])
    return np.where(is_near, lines + np.copysign(ON_LINE, signs), coordinates)


def _ranks(counts: Ints) -> tuple[Ints, Ints]:
    """For `counts[i]` items of each i: their i, and their place among those."""
    owners = np.arange(len(counts)).repeat(counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]


class _Crossings:
    """Where each side meets a line. The two sides of an edge that is not cut share their nodes."""

    def __init__(self, surface: Surface, swaps: Ints, coordinates: Floats) -> None:
        every = np.arange(len(coordinates))
        spans = coordinates[following(every)] - coordinates
        cells = np.floor(coordinates + 0.5).astype(np.int64)
        steps = cells[following(every)] - cells
        counts = abs(steps)
        a, b = surface.pairs
        self.is_cut = surface.on_curve.copy()
        """(3 t,) the curves, and edges whose two sides disagree."""
        self.is_cut[a] |= (counts[a] != np.where(swaps[a, None], counts[b, ::-1], counts[b])).any(1)
        self.is_cut[b] = self.is_cut[a]
        self.owners = np.maximum(every, surface.twins)
        """(3 t,) the side that stands for each one's edge."""
        run, rank = _ranks(counts.ravel())
        self.side, self.family = np.divmod(run, 2)
        self.rises = steps.ravel()[run] > 0
        self.level = cells.ravel()[run] + np.where(self.rises, 1, -1) * (rank + 0.5)
        shares = (self.level - coordinates.ravel()[run]) / spans.ravel()[run]
        shares = 1e-6 + shares * (1 - 3e-6) + 1e-10 * self.family  # no two at one place
        is_copy = ~self.is_cut[self.side] & (self.owners[self.side] != self.side)
        twin_run = 2 * self.owners[self.side] + (self.family ^ swaps[self.side])
        originals = np.where(is_copy, np.cumsum(counts)[twin_run] - 1 - rank, np.arange(len(run)))
        self.share = np.where(is_copy, 1 - shares[originals], shares)
        """How far along its side each crossing is."""
        self.node = len(surface.points) + originals
        self.slot = np.where(self.owners[self.side] == self.side, LEFT, RIGHT)
        self.mapped = coordinates[self.side] + self.share[:, None] * spans[self.side]
        starts = surface.points[surface.starts[self.side]]
        places = starts + self.share[:, None] * surface.vectors[self.side]
        self.points = np.vstack([surface.points, places])


def _lines(crossings: _Crossings) -> tuple[Floats, Ints, Floats, Flags]:
    """All the nodes' points, and of the edges along the map's lines their ends, their slots, and
    which a wall of bricks lacks."""
    triangle = crossings.side // 3
    # A chord starts where its side rises through the level, so higher values are on its right.
    chords = np.lexsort([~crossings.rises, crossings.level, crossings.family, triangle]).reshape(
        -1, 2
    )
    groups = 2 * triangle[chords[:, 0]] + crossings.family[chords[:, 0]]
    counts = np.bincount(groups, minlength=2 * len(crossings.is_cut) // 3).reshape(-1, 2)
    firsts = np.cumsum(counts).reshape(-1, 2) - counts
    owner, rank = _ranks(counts.prod(axis=1))
    meeting = firsts[owner].T + np.array(np.divmod(rank, counts[owner, 1]))
    around = (crossings.side % 3 + crossings.share)[chords]

    def is_right(chord: Ints, places: Floats) -> Flags:
        return (places - around[chord, 0]) % 3 < (around[chord, 1] - around[chord, 0]) % 3

    u, v = meeting
    meeting = meeting[:, is_right(u, around[v, 0]) != is_right(u, around[v, 1])]
    u, v = meeting
    levels = crossings.level[chords[:, 0]]
    start, end = crossings.mapped[chords[u], 1].T
    shares = np.clip((levels[v] - start) / np.where(start == end, 1, end - start), 0, 1)
    tails, heads = crossings.points[crossings.node[chords[u].T]]
    points = np.vstack([crossings.points, tails + shares[:, None] * (heads - tails)])
    new = len(crossings.points) + np.arange(len(u))
    v_goes_left = is_right(u, around[v, 0])
    every = np.arange(len(chords))
    far = np.full(len(chords), np.inf)
    v_slots = np.where(v_goes_left, LEFT, RIGHT)
    order = (
        np.concatenate([every, u, v, every]),
        np.concatenate([-far, *(np.where(v_goes_left, 1, -1) * [levels[v], -levels[u]]), far]),
        np.concatenate([crossings.node[chords[:, 0]], new, new, crossings.node[chords[:, 1]]]),
    )
    ends, slots, chord = _chains(
        *order,
        np.concatenate([crossings.slot[chords[:, 0]], 0 * u + FORWARD, v_slots, far]),
        np.concatenate([far, 0 * u + BACK, (v_slots + 2) % 4, crossings.slot[chords[:, 1]]]),
    )
    first, last = crossings.mapped[chords.T, 1]
    heights = np.concatenate([first, levels[v], levels[v], last])
    rows = np.rint(_chains(*order, heights, heights)[1].mean(axis=1))
    is_staggered = (crossings.family[chords[chord, 0]] == 0) & ((levels[chord] + rows) % 2 < 1)
    return points, ends, slots, is_staggered


def _cuts(surface: Surface, crossings: _Crossings) -> tuple[Ints, Floats, Ints]:
    """The ends, slots and sides of the edges along the cut sides."""
    side = np.unique(crossings.owners[crossings.is_cut])
    on_cut = np.flatnonzero(crossings.is_cut[crossings.side])
    shares = np.where(crossings.slot == LEFT, crossings.share, 1 - crossings.share)[on_cut]
    normals = surface.vertex_normals
    right = units(np.cross(normals, np.eye(3)[abs(normals).argmin(axis=1)]))
    up = np.cross(normals, right)

    def bearings(vertices: Ints, vectors: Floats) -> Floats:
        return np.arctan2(dots(vectors, up[vertices]), dots(vectors, right[vertices]))

    tails, heads = surface.edges(side).T
    return _chains(
        np.concatenate([side, crossings.owners[crossings.side[on_cut]], side]),
        np.concatenate([0.0 * side - 1, shares, 0.0 * side + 2]),
        np.concatenate([tails, crossings.node[on_cut], heads]),
        np.concatenate([bearings(tails, surface.vectors[side]), 0 * on_cut + FORWARD, side]),
        np.concatenate([side, 0 * on_cut + BACK, bearings(heads, -surface.vectors[side])]),
    )


def _chains(
    chain: Ints, place: Floats, node: Ints, leaving: Floats, arriving: Floats
) -> tuple[Ints, Floats, Ints]:
    """Join the nodes of each chain in order of place: the edges' ends, slots and chains."""
    order = np.lexsort([place, chain])
    links = np.column_stack([order[:-1], order[1:]])[np.diff(chain[order]) == 0]
    slots = np.column_stack([leaving[links[:, 0]], arriving[links[:, 1]]])
    return node[links], slots, chain[links[:, 0]]


def _rings(ends: Ints, slots: Floats, on_rim: Flags, is_node: Flags) -> list[list[int]]:
    """Walk round each face, turning as far left as possible at every node."""
    origins = ends.ravel()
    order = np.lexsort([slots.ravel(), origins])
    valences = np.bincount(origins)
    owner, rank = _ranks(valences)
    clockwise = np.empty(len(order), np.int64)
    clockwise[order] = order[np.arange(len(order)) - rank + (rank - 1) % valences[owner]]
    onward = clockwise[np.arange(len(order)) ^ 1].tolist()
    nodes = np.where(is_node[origins], origins, -1).tolist()
    seen = [False] * len(order)
    outside = 2 * np.flatnonzero(on_rim) + 1
    for half in outside.tolist():
        seen[half] = True
    rings = []
    for half in range(len(order)):
        ring = []
        while not seen[half]:
            seen[half] = True
            if nodes[half] >= 0:
                ring.append(nodes[half])
            half = onward[half]
        if ring:
            rings.append(ring)
    return rings
