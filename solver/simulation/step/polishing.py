"""Mending the few limits and contacts that are still broken when a step is about to end.

Moving just their corners, with the rest held, takes far less than more iterations on everything.
"""

import numpy as np

from ...admm import Iterate
from ...arrays import Floats
from ...terms.term import Term
from ..contact import Collisions
from ..model import Model
from .loads import Loads
from .residuals import Residuals, worst

ROUNDS = 4
"""Of mending the limits and then parting the contacts. Nine mend no more of a dress."""


class Polishing:
    """It moves cloth and ropes. A solid's vertices are not free to move one by one."""

    def __init__(
        self, model: Model, residuals: Residuals, collisions: Collisions | None, contact: Term
    ) -> None:
        self._model = model
        self._residuals = residuals
        self._collisions = collisions
        self._contact = contact
        self._spans = {limit: span for _, part, span, _ in model.actors for limit in part.limits}
        self._nodes = np.flatnonzero(model.of_nodes(not part.is_solid for part in model.parts))
        self._vertices = np.flatnonzero(model.of_vertices(not p.is_solid for p in model.parts))
        self._inverse_masses = np.zeros(len(model.masses))
        self._inverse_masses[self._nodes] = ~model.pins[self._vertices] / model.masses[self._nodes]

    def polished(
        self, loads: Loads, nodes: Floats, iterate: Iterate, primal: dict[Term, Floats]
    ) -> tuple[Floats, dict[Term, Floats]]:
        """Nodes near `nodes` at which all holds, and their residuals; or else those given."""
        if worst(primal) <= 1 or not len(self._nodes):
            return nodes, primal
        moved, collisions = nodes, self._collisions
        for _ in range(ROUNDS):
            moved = moved.copy()
            after = self._mend_limits(moved, iterate)
            if worst(after) > 1:
                break
            points = loads.points(moved)
            if collisions:
                after[self._contact] = collisions.depths(points)
            if worst(after) <= 1 or not collisions:
                return moved, after
            inverse_masses = np.zeros(len(points))
            inverse_masses[self._vertices] = self._inverse_masses[self._nodes]
            parted = collisions.parted(points, after[self._contact] > 0.5, inverse_masses)
            moved[self._nodes] = parted.take(self._vertices, axis=0)
        return nodes, primal

    def _mend_limits(self, nodes: Floats, iterate: Iterate) -> dict[Term, Floats]:
        """Move the `nodes` into the limits if that is quick, and return the residuals there."""
        found: dict[Term, Floats] = {}
        has_moved = False
        for limit in self._model.limits:
            found[limit], allowed = self._residuals.of(limit, limit.values(nodes), iterate)
            if (over := found[limit] > 1).any():
                span = self._spans.get(limit)
                if not (
                    span and limit.polish(nodes[span], self._inverse_masses[span], over, allowed)
                ):
                    return found
                has_moved = True
        for limit in self._model.limits if has_moved else ():
            found[limit] = self._residuals.of(limit, limit.values(nodes), iterate)[0]
        return found
