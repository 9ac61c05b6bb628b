"""A design's blocks: its constraints, and the guards against collapsing and folding."""

import numpy as np

from ...arrays import Flags, Ints, lengths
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


def constraint_blocks(design: Design) -> list[Block]:
    return [
        Block(
            term,
            constraint.aim * design._allowed(constraint),
            design._pins < 1,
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


def guard_blocks(design: Design) -> list[Block]:
    guards = [_edge_guard(design), *_corner_guards(design)] if design.guard else []
    return [guard for guard in guards if len(guard.violations)]


def _is_left(design: Design, kind: type[Range], count: int) -> Flags:
    """The elements left to a guard: no hard limit of that `kind` holds them open or shuts them."""
    left = np.ones(count, bool)
    for constraint, batches in zip(design._constraints, design._batches, strict=True):
        for ids, term in batches:
            if isinstance(term, kind) and not constraint.weight:
                is_closing = term.measure(term.values(design.mesh.positions)) > term.high
                left[ids[(term.low > 0) | is_closing]] = False
    return left


def _edge_guard(design: Design) -> Block:
    mesh = design.mesh
    term = EdgeLength(mesh.edges, len(mesh.positions), 0.0, np.inf)
    starting = term.measure(term.values(mesh.positions))
    is_guarded = _is_left(design, EdgeLength, len(starting)) & (starting > 1e-5 * design._edge)
    term.low = np.where(is_guarded, SHORTEST * starting, -np.inf)
    allowed = (SHORTEST - 0.51) * np.maximum(starting, 1e-5 * design._edge)
    return Block(term, allowed, design._pins < 1, margin=WATCH * (1 - SHORTEST) * starting)


def _corner_guards(design: Design) -> list[Block]:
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
    return [
        _corner_guard(design, quads[stays_convex], is_left[stays_convex]),
        _corner_guard(design, topology.wedges[~stays_convex], is_left[~stays_convex]),
    ]


def _corner_guard(design: Design, corners: Ints, is_left: Flags) -> Block:
    positions = design.mesh.positions
    term = CornerAngle(corners, len(positions), -np.inf, np.inf)
    spokes = term.values(positions)
    angles = term.measure(spokes)
    room = np.minimum(angles, np.pi - angles)
    shorter = np.minimum(lengths(spokes[:, 0]), lengths(spokes[:, 1]))
    is_sound = is_left & (shorter > SHORT_SIDE * design._edge) & (room > LEAST_ROOM)
    term.low[is_sound] = NARROWEST * angles[is_sound]
    if corners.shape[1] == 4:
        term.high[is_sound] = np.pi - NARROWEST * (np.pi - angles[is_sound])
    allowed = NARROWEST / FOLDED * np.maximum(room, LEAST_ROOM)
    return Block(term, allowed, design._pins < 1, margin=WATCH * (1 - NARROWEST) * room)
