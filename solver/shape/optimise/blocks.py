"""A design's blocks: its constraints, and the guards against collapsing and folding."""

import numpy as np

from ...arrays import Ints, lengths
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
            design._allowed(constraint),
            design._pins < 1,
            margin=design._allowed(constraint, MARGIN * design._edge),
            slack=_slack(design, constraint, term),
            stiffness=constraint.weight,
        )
        for constraint, batches in zip(design.constraints, design._batches, strict=True)
        for _, term in batches
    ]


def _slack(design: Design, constraint: Constraint, term: Projection) -> float:
    spare = max(design.tolerance - design._resolution, 0) * (constraint.weight is None)
    start = design.mesh.positions - design._origin
    return design._allowed(constraint, constraint._slack(term, spare, start))


def guard_blocks(design: Design) -> list[Block]:
    guards = [_edge_guard(design), *_corner_guards(design)] if design.guard else []
    return [guard for guard in guards if len(guard.violations)]


def _unconstrained(design: Design, domain: str, count: int) -> Ints:
    """The elements left to a guard: no hard limit holds them open, or has to close them."""
    left = np.ones(count, bool)
    for constraint, batches in zip(design.constraints, design._batches, strict=True):
        for ids, term in batches if constraint.domain == domain and not constraint.weight else ():
            assert isinstance(term, Range)
            is_closing = term.measure(term.values(design.mesh.positions)) > term.high
            left[ids[(term.low > 0) | is_closing]] = False
    return np.flatnonzero(left)


def _edge_guard(design: Design) -> Block:
    mesh = design.mesh
    ids = _unconstrained(design, "EDGE", len(mesh.edges))
    term = EdgeLength(mesh.edges[ids], len(mesh.positions), 0.0, np.inf)
    starting = term.measure(term.values(mesh.positions))
    term.low = np.where(starting > 1e-5 * design._edge, SHORTEST * starting, -np.inf)
    allowed = (SHORTEST - 0.51) * np.maximum(starting, 1e-5 * design._edge)
    return Block(term, allowed, design._pins < 1, margin=WATCH * (1 - SHORTEST) * starting)


def _corner_guards(design: Design) -> list[Block]:
    """Quads stay convex. Other polygons may not, since flat hexagons on a saddle are bow ties."""
    topology = design.mesh._topology
    ids = _unconstrained(design, "CORNER", len(topology.corners))
    in_quad = topology.sizes[topology.face_of[ids]] == 4
    opposite = topology.wedges[topology.following[ids], 2]
    quads = np.column_stack([topology.wedges[ids], opposite])[in_quad]
    return [_corner_guard(design, each) for each in (quads, topology.wedges[ids[~in_quad]])]


def _corner_guard(design: Design, corners: Ints) -> Block:
    positions = design.mesh.positions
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
    return Block(term, allowed, design._pins < 1, margin=WATCH * (1 - NARROWEST) * room)
