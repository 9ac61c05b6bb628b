"""A design's blocks: its constraints, and the guards against collapsing and folding."""

from collections.abc import Iterator
from typing import Self

import numpy as np

from ...arrays import Flags, Floats, Ints, dots, lengths, units
from ...terms.constraint import Range
from ..constraint import Constraint, Projection
from ..constraints.angle_range import CornerAngle
from ..constraints.edge_range import EdgeLength
from ..design import Design
from .block import Block

MARGIN = 0.05
"""A range's element joins the problem this near its limit, in mean edges or in radians."""
SHORTEST = 0.55
"""The share of its starting length at which an edge is held, so that it ends at over half."""
NARROWEST = 0.3
"""The share of its starting distance from 0 or 180 degrees at which a corner is held."""
SHORT_SIDE = 0.05
"""In mean edges. The angle at a shorter side swings with the least move, so it is not guarded."""
LEAST_ROOM = 0.05
"""Radians. Nor is a corner that starts this near to 0 or 180 degrees."""
FOLDED = 2.0
"""A guard's violation at which a corner has folded."""
WATCH = 0.45
"""A guarded element joins the problem with this share of the way to its limit left."""

Guard = tuple[Range, Floats, Floats]
"""A term, and its elements' allowed errors and margins."""


def constraint_blocks(design: Design, free: Flags) -> list[Block]:
    return [
        Block(
            term,
            constraint.aim * design._allowed(constraint),
            free,
            margin=design._in_unit_of(constraint, MARGIN * design._edge),
            slack=_slack(design, constraint, term),
            stiffness=constraint.weight,
            owner=owner,
        )
        for owner, constraint in enumerate(design._constraints)
        for _, term in design._batches[owner]
    ]


def _slack(design: Design, constraint: Constraint, term: Projection) -> float:
    spare = max(design.tolerance - design._resolution, 0) * (constraint.weight is None)
    start = design.mesh.positions - design._origin
    return design._in_unit_of(constraint, constraint._slack(term, spare, start))


def guard_blocks(design: Design, free: Flags) -> list[Block]:
    guards = [*_edge_guard(design), *_corner_guards(design)] if design.guard else []
    return [Block(term, allowed, free, margin=margin) for term, allowed, margin in guards]


def _is_left(design: Design, kind: type[Range], count: int) -> Flags:
    """The elements left to a guard: no hard limit of that `kind` holds them open or shuts them."""
    left = np.ones(count, bool)
    for constraint, batches in zip(design._constraints, design._batches, strict=True):
        for ids, term in batches:
            if isinstance(term, kind) and not constraint.weight:
                is_held = term.low > 0
                if not is_held.all():
                    is_held |= term.measure(term.values(design._anchor)) > term.high
                left[ids[is_held]] = False
    return left


class _OpenEdge(EdgeLength):
    """A quarter of an edge's least length is along its designed direction. Length alone would
    hold an edge reversed once it had passed through nothing."""

    def __init__(self, edges: Ints, anchor: Floats) -> None:
        super().__init__(edges, len(anchor), 0.0, np.inf)
        self._headings = units(self.values(anchor)[:, 0])

    def subset(self, elements: Ints) -> Self:
        part = super().subset(elements)
        part._headings = self._headings[elements]
        return part

    def measure(self, values: Floats) -> Floats:
        return np.minimum(super().measure(values), 4 * dots(values[:, 0], self._headings))

    def project(self, target: Floats, out: Floats) -> None:
        lacking = np.maximum(self.low / 4 - dots(target[:, 0], self._headings), 0)
        super().project(target + (lacking[:, None] * self._headings)[:, None], out)


def _edge_guard(design: Design) -> Iterator[Guard]:
    edges = design.mesh.edges[_is_left(design, EdgeLength, len(design.mesh.edges))]
    if len(edges):
        term = _OpenEdge(edges, design._anchor)
        starting = lengths(term.values(design._anchor)[:, 0])
        term.low = np.where(starting > 1e-5 * design._edge, SHORTEST * starting, -np.inf)
        allowed = (SHORTEST - 0.51) * np.maximum(starting, 1e-5 * design._edge)
        yield term, allowed, WATCH * (1 - SHORTEST) * starting


def _corner_guards(design: Design) -> Iterator[Guard]:
    """Quads stay convex, and so do larger faces unless three meet at one of their corners.

    Flat hexagons on a saddle have to be bow ties.
    """
    topology = design.mesh._topology
    is_left = _is_left(design, CornerAngle, len(topology.corners))
    of_three = (topology.inner & (topology.valences == 3))[topology.corners]
    may_dent = np.logical_or.reduceat(of_three, topology.starts[:-1]) & (topology.sizes > 4)
    stays_convex = ((topology.sizes > 3) & ~may_dent)[topology.face_of]
    opposite = topology.wedges[topology.following, 2]
    quads = np.column_stack([topology.wedges, opposite])
    for corners in (quads[stays_convex & is_left], topology.wedges[~stays_convex & is_left]):
        if len(corners):
            yield _corner_guard(design, corners)


def _corner_guard(design: Design, corners: Ints) -> Guard:
    positions = design._anchor
    term = CornerAngle(corners, len(positions), -np.inf, np.inf)
    spokes = term.values(positions)
    angles = term.measure(spokes)
    room = np.minimum(angles, np.pi - angles)
    shorter = np.minimum(lengths(spokes[:, 0]), lengths(spokes[:, 1]))
    is_sound = (shorter > SHORT_SIDE * design._edge) & (room > LEAST_ROOM)
    term.low[is_sound] = NARROWEST * angles[is_sound]
    if corners.shape[1] == 4:
        term.high[is_sound] = np.pi - NARROWEST * (np.pi - angles[is_sound])
    allowed = NARROWEST / FOLDED * np.maximum(room, LEAST_ROOM)
    return term, allowed, WATCH * (1 - NARROWEST) * room
