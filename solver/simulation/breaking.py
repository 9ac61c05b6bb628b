"""The forces at which limits give way, so that every step has a solution."""

import numpy as np
import scipy.sparse as sp

from ..arrays import Flags, Floats
from ..kernels.rows import lengths, weighted_sum
from .model import Model

FREE = 30.0
"""A limit holds this many times the load of a step, which is enough for a taut clothesline."""
PRESSED = 1.0
"""And this many where a collider presses: tight clothes stretch rather than cut into the body."""
STRAIN = 0.1
"""The load includes the force of this strain in the material, for scenes that have no other."""


class Breaking:
    """Sets the caps of the limits of a model."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._limits = [
            (
                limit,
                sp.csr_matrix(abs(limit.operator[:: limit.shape[1]]) @ abs(model.embedding.T)),
                edge * model.vertex_stiffness[span].mean(),
            )
            for part, span, edge in zip(model.parts, model.vertex_spans, model.edges, strict=True)
            for limit in part.limits
        ]
        self._load = 0.0

    def begin(self, coasting: Floats, speeds: Floats, push: Floats, h: float) -> None:
        """The load is what it takes to stop every node, against its `push` and the wind."""
        model = self._model
        self._load = float(weighted_sum(model.masses, lengths(push) + speeds / h))
        for part, span in zip(model.parts, model.node_spans, strict=True):
            self._load += lengths(part.air_resistance(coasting[span])[0]).sum()
        self.press(np.zeros(len(model.pins), bool))

    def press(self, pressed: Flags) -> None:
        """`pressed` (n,) are the vertices on which a collider pushes."""
        for limit, reach, elastic in self._limits:
            is_eased = limit.yields_to_colliders and pressed.any()
            factors = (
                np.where(reach @ pressed.astype(float) > 0, PRESSED, FREE) if is_eased else FREE
            )
            limit.caps = (self._load + STRAIN * elastic) * factors * limit.levers
