"""How a step chooses and adapts its penalties.

One that is too small lets a constraint converge slowly; one that is too large makes the body move
as if through honey. So each element starts low, and rises only on evidence that it must.
"""

import numpy as np

from ...arrays import Floats
from ...kernels.rows import scaled
from ...terms.term import Term
from ..contact import Collisions
from ..model import Model
from ..state import Arrays
from .loads import Loads
from .residuals import worst

TOUCH = 2.0
"""A touching vertex's weight as a multiple of the geometric mean of its inertia and stiffness."""
SAG = (0.25, 0.025)
"""A vertex that bears more than itself has the weight of a spring that would give this share of
its edge, or of its body's size if that is less."""
PATIENCE = 0.5
"""Weights rise when a slice leaves more than this share of an error."""
GROWTH = 4.0
DECAY = 0.5
"""From one step to the next."""
MOST = 1000.0
"""The largest scale of a weight over its base."""
MOST_LOADED = 2.0
"""And over the weight that its load asks for. More would feed on the error in that load."""
MOST_PRESSED = 16.0
"""The same on a collider, as `SAG` is far more than a thickness. With 2, a collider gets through
the five hardest random scenes in 9 of 30 perturbed runs, and with this in 3."""


class Penalties:
    """Each weight is a base, which follows from the physics, times a scale that has been earned."""

    def __init__(self, model: Model, terms: dict[str, Term]) -> None:
        self._model = model
        self._terms = terms
        self._sag = model.of_vertices(min(SAG[0] * p.edge, SAG[1] * p.size) for p in model.parts)
        self._bases: dict[Term, Floats] = {}
        self._loaded: dict[Term, Floats] = {}
        self._most: dict[Term, Floats] = {}
        self._h = 0.0

    def begin(self, loads: Loads, warm_start: Arrays) -> dict[Term, Floats]:
        """Set the weights for a step, and return the forces that the last left on each term."""
        model = self._model

        def kept(key: str, shape: tuple[int, ...], default: float) -> Floats:
            found = warm_start.get(key)
            return found if found is not None and found.shape == shape else np.full(shape, default)

        forces = {term: kept(f"{key} forces", term.shape, 0.0) for key, term in model.terms.items()}
        self._scales = {
            term: np.maximum(DECAY * kept(f"{key} scales", term.shape[:1], 1.0), 1.0)
            for key, term in self._terms.items()
        }
        self._take_step_length(float(loads.ahead.seconds.min()))
        for material in model.materials:
            stress = np.sqrt(np.einsum("ijk,ijk->i", forces[material], forces[material]))
            stress = np.minimum(stress, material.most_stress * material.stiffness)
            self._loaded[material] = material.stress_factor * stress
        for _, part, _, _ in model.actors:
            self._bases |= part.weights(self._h)
        for term in model.terms.values():
            self._weigh(term)
        self._own_loads = self._inertia * loads.ahead.h**2 * loads.stopping.max()
        self._worst = np.inf
        return forces

    def touch(self, contact: Term, collisions: Collisions) -> None:
        """Give weight to the vertices in contact. On the others it would only slow the solve."""
        scales = self._scales[contact]
        scales[collisions.yielding()] = 1  # A capped force could hardly move a heavy vertex.
        self._bases[contact] = np.where(
            collisions.touching, self._touch, 0.01 * self._inertia / scales
        )
        self._most[contact] = np.where(collisions.on_colliders, MOST_PRESSED, MOST_LOADED)
        self._loaded[contact] = (collisions.burdens() - self._own_loads) / self._sag
        self._weigh(contact)

    def adapt(self, errors: dict[Term, Floats]) -> bool:
        """Raise the weights that lag, if the worst of the `errors` has stopped falling."""
        stalled = worst(errors) > max(1, PATIENCE * self._worst)
        self._worst = np.inf if stalled else worst(errors)
        for term, error in errors.items() if stalled else ():
            scales, lagging = self._scales[term], error > 0.5
            scales[lagging] = np.minimum(scales[lagging] * GROWTH, MOST)
            self._weigh(term)
        return stalled

    def warm_start(self, duals: dict[Term, Floats]) -> Arrays:
        """For the next step's `begin`, after one that ended with these scaled `duals`."""
        kept = {f"{key} scales": self._scales[term] for key, term in self._terms.items()}
        for key, term in self._model.terms.items():
            kept[f"{key} forces"] = scaled(term.weights, duals[term])
        return kept

    def _weigh(self, term: Term) -> None:
        scales = self._scales[term]
        np.multiply(self._bases[term], scales, out=term.weights)
        if term in self._loaded:
            loaded = self._loaded[term] * np.minimum(scales, self._most.get(term, MOST_LOADED))
            np.maximum(term.weights, loaded, out=term.weights)

    def _take_step_length(self, h: float) -> None:
        if h == self._h:
            return
        model = self._model
        self._h = h
        self._bases |= {each: each.softness(h) * each.stiffness for each in model.materials}
        self._bases |= {hold: hold.weights_for(h) for hold in model.holds}
        self._bases |= {twist: twist.weights_for(h) for twist in model.twists.values()}
        self._inertia = model.vertex_masses / h**2
        softness = model.of_vertices(part.material.softness(h) for part in model.parts)
        stiffness = self._inertia + softness * model.vertex_stiffness
        self._touch = TOUCH * np.sqrt(self._inertia * stiffness)
