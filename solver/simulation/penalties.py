"""How a step chooses and adapts its weights.

A weight that is too small lets a constraint converge slowly; one that is too large makes the body
move as if through honey. So each element starts low, and rises only on evidence that it must.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Flags, Floats
from ..terms.term import Term
from .contact.term import Contact
from .model import Model

TOUCH = 2.0
"""A touching vertex's weight as a multiple of the geometric mean of its inertia and stiffness."""
SAG = 0.02
"""Metres. A vertex under a rigid body has the weight of a spring that would give this far."""
PATIENCE = 0.5
"""Weights rise when a slice leaves more than this share of an error."""
GROWTH = 4.0
DECAY = 0.7
"""From one step to the next."""
MOST = 1000.0
"""The largest boost of a weight over its base."""


class Penalties:
    """Each weight is a base, which follows from the physics, times a boost that has been earned."""

    def __init__(self, model: Model, terms: Sequence[Term]) -> None:
        self._model = model
        self._bases = {term: term.weights.copy() for term in terms}
        self.boosts = {term: np.ones(term.shape[0]) for term in terms}

    def begin(self, h: float, forces: Sequence[Floats]) -> None:
        """Weights for a step of `h` seconds, after one in which the materials carried `forces`."""
        model, softness = self._model, np.empty(len(self._model.pins))
        for part, span, force in zip(model.parts, model.vertex_spans, forces, strict=True):
            material = part.material
            softness[span] = share = part.softness(h)
            stress = np.minimum(force, material.most_stress * material.stiffness)
            self._bases[material] = np.maximum(
                share * material.stiffness, material.stress_factor * stress
            )
            self._bases |= part.weights(h)
        self._inertia = model.vertex_masses / h**2
        stiffness = self._inertia + softness * model.vertex_stiffness
        self._touch = TOUCH * np.sqrt(self._inertia * stiffness)
        self._worst = np.inf
        for term, boost in self.boosts.items():
            term.weights[:] = self._bases[term] * boost

    def touch(self, contact: Contact, touching: Flags, yielding: Flags) -> None:
        """Give weight to the vertices in contact. On the others it would only slow the solve.

        A contact that is `yielding` has a capped force, which could hardly move a boosted vertex.
        """
        self.boosts[contact][yielding] = 1
        firm = np.maximum(self._touch, contact.burdens() / SAG)
        self._bases[contact] = base = np.where(touching, firm, 0.01 * self._inertia)
        contact.weights[:] = base * np.where(touching, self.boosts[contact], 1.0)

    def adapt(self, errors: dict[Term, Floats], worst: float) -> bool:
        """Raise the weights that lag, if the `worst` of the `errors` has stopped falling."""
        stalled = worst > max(1, PATIENCE * self._worst)
        self._worst = np.inf if stalled else worst
        if stalled:
            for term, error in errors.items():
                boost, lagging = self.boosts[term], error > 0.5
                boost[lagging] = np.minimum(boost[lagging] * GROWTH, MOST)
                term.weights[lagging] = self._bases[term][lagging] * boost[lagging]
        return stalled

    def relax(self) -> None:
        """Let the boosts fall back, from one step to the next."""
        for boost in self.boosts.values():
            np.maximum(DECAY * boost, 1.0, out=boost)
