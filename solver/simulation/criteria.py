"""When a step is done."""

import numpy as np

from ..admm import Iterate
from ..arrays import Floats
from ..kernels.rows import dots, lengths, weighted_sum
from ..terms.term import GIVING, Term
from .contact import Collisions
from .contact.term import Contact
from .model import Model
from .problem import StepProblem

LAG = 0.3
"""A touching vertex may be this share of its thickness from where its contacts put it."""
THICKNESS_RANGE = (0.02, 0.3)
"""In mean edges: what counts as that thickness, at least and at most."""
REST = 0.02
"""A solid whose acceleration is under this share of gravity counts as being at rest."""
MARGIN = 0.8
"""The share of a limit's tolerance that a solve may use. The rest is for contact and rounding."""
USUAL_TOLERANCE = 0.02
"""A tighter one tightens `LAG` too, and puts off the end of the `STRICT_ITERATIONS`."""
STRICT_ITERATIONS = 16
RIGID_ITERATIONS = 128
"""More of them, times the share of the mass that is rigid and touches. Leniency would shake it."""
PATIENCE = 64
"""Iterations in which the limits' error must halve, or contact is taken to contradict them."""
FEW = 0.01
"""The share of the limits that may be left broken then. More would snowball from step to step."""


class Progress:
    """Follows the worst error of the limits through a step."""

    def __init__(self) -> None:
        self._best = np.inf
        self._best_at = 0

    def is_stuck(self, errors: dict[Term, Floats], iterations: int) -> bool:
        """Whether a few of the `errors` have stopped falling, after these `iterations`."""
        every = np.concatenate([[0.0], *errors.values()])
        error = every.max()
        if error < 0.5 * self._best or error <= 1:
            self._best = max(error, 2)
            self._best_at = iterations
        return iterations - self._best_at >= PATIENCE and bool(np.mean(every > 1) < FEW)


class Criteria:
    def __init__(self, model: Model, problem: StepProblem, tolerance: float) -> None:
        self._model = model
        self._problem = problem
        self._tolerance = tolerance
        self._limits = [limit for part in model.parts for limit in part.limits]
        edges = np.repeat(model.edges, [len(part.loose) for part in model.parts])
        given = np.concatenate([np.full(len(p.loose), p.body.thickness) for p in model.parts])
        thickness = np.clip(given, *np.outer(THICKNESS_RANGE, edges))
        self._lag = LAG * np.clip(tolerance / USUAL_TOLERANCE, 0.1, 1) * thickness
        """(vertices,) in metres."""
        self._rigid_shares = [
            (span, float(part.masses.sum() / model.masses.sum()))
            for part, span in zip(model.parts, model.vertex_spans, strict=True)
            if part.is_rigid
        ]

    def errors(self, iterate: Iterate) -> dict[Term, Floats]:
        """Per limit, each element's error at the `iterate` as a multiple of what is allowed.

        An element that has given way, by its force, has none.
        """
        problem = self._problem
        values, dual = iterate
        errors: dict[Term, Floats] = {}
        for limit in self._limits:
            errors[limit] = limit.error(problem.part(values, limit)) / (MARGIN * limit.tolerance)
            over = np.flatnonzero(errors[limit] > 1)
            forces = limit.weights[over] * np.linalg.norm(
                problem.part(dual, limit)[over], axis=(1, 2)
            )
            errors[limit][over[forces > GIVING * limit.caps[over]]] = 0
        return errors

    def contact_errors(self, contact: Contact, collisions: Collisions, points: Floats) -> Floats:
        """The same for each vertex's contacts."""
        count = len(self._model.pins)
        active = collisions.touching()[:count] & collisions.world.mesh.movable[:count]
        return active * lengths(points[:count] - contact.resolved[:count]) / self._lag

    def leniency(self, iterations: int, collisions: Collisions) -> float:
        """A factor on what contact and motion may miss by. Friction need not converge at all, and
        the safe state is right whenever a step ends."""
        strict: float = STRICT_ITERATIONS
        if self._rigid_shares:
            touching = collisions.touching()
            resting = sum(share for span, share in self._rigid_shares if touching[span].any())
            strict += RIGID_ITERATIONS * resting
        return max(self._tolerance / USUAL_TOLERANCE * (iterations / strict) ** 2, 1.0)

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
            moved, affected = (
                float(weighted_sum(part.masses, dots(v, v))) for v in (moves[span], effect)
            )
            if moved > self._tolerance**2 * max(affected, part.masses.sum() * least**2):
                return False
        return True

    def disagreement(self, collisions: Collisions, points: Floats) -> float:
        """How far the solved `points` are from the safe state, as a multiple of what is allowed."""
        count = len(self._model.pins)
        lag = (lengths(points[:count] - collisions.safe[:count]) / self._lag).max()
        return max(float(lag), collisions.unmet(points))
