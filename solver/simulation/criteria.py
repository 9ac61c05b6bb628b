"""When a step is done."""

import numpy as np

from ..arrays import Floats, lengths
from ..problem import Problem
from ..terms.term import Term
from .contact import Collisions
from .contact.term import Contact
from .model import Model

LAG = 0.3
"""A touching vertex may be this share of its thickness from where its contacts put it."""
REST = 0.02
"""A solid whose acceleration is under this share of gravity counts as being at rest."""


class Criteria:
    def __init__(self, model: Model, problem: Problem, tolerance: float) -> None:
        self._model, self._problem, self._tolerance = model, problem, tolerance
        self.allowed: dict[Term, float] = {}
        """The error that each hard term may have."""
        for part, edge in zip(model.parts, model.edges, strict=True):
            self.allowed |= part.allowed_errors(edge)

    def errors(self) -> dict[Term, Floats]:
        """Per hard term, each element's error at the latest x as a multiple of what is allowed."""
        values, part = self._problem.values(), self._problem.part
        return {t: t.error(part(values, t)) / allowed for t, allowed in self.allowed.items()}

    def contact_errors(self, contact: Contact, collisions: Collisions, points: Floats) -> Floats:
        """The same for each vertex's contacts."""
        count, world = len(self._model.pins), collisions.world
        active = collisions.touching()[:count] & world.mesh.movable[:count]
        edge = world.edge[:count]
        allowed = LAG * np.clip(world.mesh.thickness[:count], 0.02 * edge, 0.3 * edge)
        return active * lengths(points[:count] - contact.resolved[:count]) / allowed

    def is_still(self, moves: Floats, swerves: Floats, pushes: Floats, fall: float) -> bool:
        """Whether each body's latest `moves` are small beside what the step does to it.

        Nodes end at `swerves` from where they would coast. Outer forces alone would take them to
        `pushes`, and gravity by `fall`. Cloth is judged by its deflection from that free flight.
        A solid is judged by its swerve, since what cloth gets away with keeps a solid rocking.
        """
        model = self._model
        for part, span, edge in zip(model.parts, model.node_spans, model.edges, strict=True):
            effect = swerves[span] if part.is_solid else swerves[span] - pushes[span]
            least = max(REST * fall if part.is_solid else fall, 1e-4 * edge)
            moved, affected = (float(part.masses @ lengths(v) ** 2) for v in (moves[span], effect))
            if moved > self._tolerance**2 * max(affected, part.masses.sum() * least**2):
                return False
        return True

    def is_faithful(self, collisions: Collisions, points: Floats, solved: Floats) -> bool:
        """Whether `points`, nudged from the `solved` ones, are still a solution."""
        nudges, world = lengths(points - solved), collisions.world
        if not nudges.any():
            return True
        if (nudges > np.maximum(1.9 * world.mesh.thickness, 0.05 * world.edge)).any():
            return False
        nodes = self._model.embedding.T @ points[: len(self._model.pins)]
        membranes = [limit for part in self._model.parts if (limit := part.strain_limit())]
        return all(t.error(t.values(nodes)).max() <= 0.95 * t.tolerance for t in membranes)
