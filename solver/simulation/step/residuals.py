"""The one test that ends a step. Each residual is a multiple of what is allowed."""

from enum import Enum

import numpy as np

from ...admm import Iterate
from ...arrays import Floats
from ...kernels.rows import dots
from ...terms.term import Term
from ..bodies.part import Limit
from ..model import Model
from .integrator import Integrator
from .loads import Loads
from .problem import StepProblem

MARGIN = 0.8
"""The share of a limit's tolerance that a solve may use. The rest is for contact and rounding."""
REST = 0.02
"""A solid that is at rest is solved as exactly as if this share of gravity moved it. Cloth gets all
of gravity: what it gets away with would keep a solid rocking."""
RIGID = 0.5
"""A rigid body's share of the tolerance. In a stack, each one's error tilts all above it."""
SMALLEST, LARGEST = 1e-4, 0.1
"""In a body's edges and its sizes: the tolerance follows no slower or faster motion."""
GIVE = 0.2
"""Once a limit has given way, its error is solved to this share of the most that it gave."""
NEAR = 2.0
"""A primal residual that stalls under this is not worth halving a step for."""
PROGRESS = 0.75
"""A residual that falls to this share of its lowest has made progress."""


class Ending(Enum):
    """Why a step's solve ended."""

    CONVERGED = "the constraints held, and the motion had settled"
    RESTLESS = "the constraints held or nearly did, but the residual had stopped falling"
    STALLED = "the constraints' residual had stopped falling, far from its tolerance"
    OUT_OF_ITERATIONS = "it had taken the most iterations that it may"
    HALVED = "it had stalled or run out, and was taken again in halves"
    ASLEEP = "all was at rest, and nothing was solved"


FAILURES = {Ending.STALLED, Ending.OUT_OF_ITERATIONS}


def worst(residuals: dict[Term, Floats]) -> float:
    return max((float(each.max()) for each in residuals.values()), default=0.0)


class Residuals:
    def __init__(
        self, model: Model, problem: StepProblem, integrator: Integrator, tolerance: float
    ) -> None:
        self._integrator = integrator
        self._model = model
        self._problem = problem
        self._tolerance = tolerance * np.where([p.is_rigid for p in model.parts], RIGID, 1.0)
        self._rigid = np.flatnonzero([part.is_rigid for part in model.parts])
        self._firsts = [span.start for span in model.node_spans]
        self._counts = np.diff([*self._firsts, len(model.masses)])
        self._edges = np.array([part.edge for part in model.parts])
        self._most = LARGEST * np.array([part.size for part in model.parts])
        self._rest = np.array([REST if part.is_solid else 1.0 for part in model.parts])

    def begin(self, loads: Loads) -> None:
        self._inertial = loads.ahead.inertial
        self._travel = self._sizes(self._integrator.relative(self._inertial - loads.motion.nodes))
        fall = loads.gravity * float(loads.ahead.seconds.max()) ** 2
        self._least = np.maximum(self._rest * fall, SMALLEST * self._edges)

    def of_limits(self, iterate: Iterate) -> dict[Term, Floats]:
        """The primal residuals: how far each element is past where its force should let it be."""
        return {
            limit: self.of(limit, self._problem.part(iterate.primal, limit), iterate)[0]
            for limit in self._model.limits
        }

    def of(self, limit: Limit, values: Floats, iterate: Iterate) -> tuple[Floats, Floats]:
        """Each element's residual at these `values`, and the error at which that is 1."""
        excess, allowed = limit.error(values), MARGIN * limit.tolerance
        residuals, most = excess / allowed, np.full(len(excess), allowed)
        over = np.flatnonzero(residuals > 1)
        if len(over):
            duals = self._problem.part(iterate.dual, limit).take(over, axis=0)
            sizes = np.sqrt(np.einsum("krc,krc->k", duals, duals))
            given = limit.give(limit.weights[over] * sizes, over)
            allowed += GIVE * given.max()
            residuals[over] = np.maximum(excess[over] - given, 0) / allowed
            most[over] = given + allowed
        return residuals, most

    def dual(self, before: Floats, nodes: Floats) -> float:
        """How far a slice has moved the bodies from `before` to `nodes`, beside what the step does.

        That is a body's travel relative to its own centre or pins, or what its net forces add.
        """
        effects = np.minimum(
            np.maximum(self._sizes(nodes - self._inertial), self._travel), self._most
        )
        if len(self._rigid) > 2:
            # In a tumbling heap, the one box that lies still would keep all the others waiting.
            usual = np.sort(effects[self._rigid])[(len(self._rigid) - 1) // 2]
            effects[self._rigid] = np.maximum(effects[self._rigid], usual)
        allowed = self._tolerance * np.maximum(effects, self._least)
        return float((self._sizes(nodes - before) / (allowed + 1e-300)).max())

    def _sizes(self, vectors: Floats) -> Floats:
        """Each body's root mean square. A light corner shows as much as a heavy node does."""
        return np.sqrt(np.add.reduceat(dots(vectors, vectors), self._firsts) / self._counts)


class Verdict:
    """Follows the worst residual through a solve of at most so many iterations."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._best = np.inf
        self._best_at = 0

    def is_spent(self, iterations: int, patience: float) -> bool:
        """Whether the solve ends now, unless it has made progress."""
        return iterations >= min(self._most, self._best_at + patience)

    def __call__(
        self, primal: float, dual: float, iterations: int, patience: float
    ) -> Ending | None:
        """`patience` is in iterations without progress."""
        residual = max(primal, dual)
        if residual <= 1:
            return Ending.CONVERGED
        if iterations >= self._most:
            return Ending.OUT_OF_ITERATIONS
        if residual < PROGRESS * self._best:
            self._best, self._best_at = residual, iterations
        if not self.is_spent(iterations, patience):
            return None
        return Ending.STALLED if primal > NEAR else Ending.RESTLESS
