"""What gives way first, so that every step has a solution.

The gap gives first. Then a limit does, and hardens as it goes, which spreads the stretch. A
collider is stronger than both, except where it is pinched: see `contact.yielding`.
"""

import numpy as np

from ...kernels.rows import weighted_sum
from ..bodies.part import Limit
from ..contact import Strengths
from ..model import Model
from .loads import Loads

LIMIT = 30.0
"""A limit holds this many times the load of a step, which is enough for a taut clothesline."""
COLLIDER = 300.0
"""A collider pushes a vertex with up to this many times what a limit holds, which stretches the
cloth round it by several times its length."""
FIRST = 30.0
"""And at once with this many times what the vertex's gap bears, or what it takes to stop it."""
PINCHED = 3.0
"""In a pinch, with this many times what the gap bears."""
SQUEEZING = 2e4
"""Or with this many times the weight of a sheet or a rope, which is 30 kPa on jersey. With less,
cloth stays in the crook of a knee."""
STRAIN = 0.01
"""The load includes the force of this strain in the material, for scenes that have no other."""
GAP = 100.0
"""A gap bears at least this many times its vertex's weight."""


class Strength:
    def __init__(self, model: Model) -> None:
        self._model = model
        elastic = [STRAIN * part.edge * part.vertex_stiffness.mean() for part in model.parts]
        self._elastic = model.of_vertices(elastic)
        by_member = dict(zip(model.members, elastic, strict=True))
        self._limits: list[tuple[Limit, float]] = [
            (hold, by_member[hold.tie.body]) for hold in model.holds
        ]
        self._limits += [
            (term, own) for part, own in zip(model.parts, elastic, strict=True) if part.acts
            for term in part.limits
        ]  # fmt: skip
        strains = model.of_vertices(part.yield_strain * part.edge for part in model.parts)
        self._squeezing = strains * model.vertex_stiffness
        self._is_rigid = model.of_vertices(part.is_rigid for part in model.parts)
        self._is_solid = model.of_vertices(part.is_solid for part in model.parts)
        self._is_soft = self._is_solid & ~self._is_rigid

    def set(self, loads: Loads) -> Strengths:
        """Set the limits' caps for a step, and return what its contacts bear.

        The load is what it takes to stop every node, against its push and the air.
        """
        model = self._model
        masses, grips = model.masses.copy(), np.ones(len(model.pins))
        for _, part, nodes, vertices in model.actors:
            masses[nodes] *= 1 - part.floating
            grips[vertices] -= part.floating
        load = float(weighted_sum(masses, loads.stopping)) + loads.drag
        for limit, elastic in self._limits:
            limit.caps = LIMIT * limit.rank * (load + elastic) * limit.levers
            if limit.strengths is not None:
                limit.caps = np.minimum(limit.caps, limit.strengths)
        # A rigid body cannot spread a load, and may have to bear all the others.
        weights = loads.gravity * model.vertex_masses
        gaps = np.maximum(self._squeezing, np.where(self._is_rigid, load, GAP * weights))
        pinched = np.maximum(PINCHED * gaps, SQUEEZING * weights * ~self._is_solid)
        first = FIRST * np.maximum(gaps, loads.stopping.max() * model.vertex_masses)
        first = np.maximum(first, pinched)
        # A soft body has no limit to overcome, and more force would only crease it.
        most = ~self._is_soft * COLLIDER * LIMIT * (load + self._elastic)
        return Strengths(gaps, pinched, first, most, grips)
