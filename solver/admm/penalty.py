"""Choosing one penalty for a problem of unknown units.

The rule is the spectral radius approximation of Lozenski, McCann and Wohlberg: how far the
multiplier moves over how far the primal variable moves. That has the units of a penalty, so it
follows any change of scale.
"""

from heapq import heappop, heappush

import numpy as np

from ..arrays import Floats
from .loop import Solver
from .problem import Iterate
from .records import Settings
from .supplied import SuppliedProblem

DECADES = 40
"""The search covers penalties from 10 ** -DECADES to 10 ** DECADES."""
ROUNDING = 1e-13
DRIFT = 1e4
"""Adaptation stays within this factor of the first choice."""


def imbalance(before: Iterate, after: Iterate, limit: float) -> float:
    """The factor on the penalty that would make u and Bz move equally far, up to `limit`."""
    dual = float(np.linalg.norm(after.dual - before.dual))
    primal = float(np.linalg.norm(after.primal - before.primal))
    if max(dual, primal) <= 1e-14 * np.linalg.norm(after):
        return 1.0
    return limit if dual >= limit * primal else max(dual / primal, 1 / limit)


class _Trials:
    """Four plain iterations from the start, at penalties that are powers of ten."""

    def __init__(self, problem: SuppliedProblem) -> None:
        self._problem = problem
        self._solver = Solver(problem, Settings(algorithm="XZU", memory=0))
        self._results: dict[int, tuple[Floats, float]] = {}

    def run(self, decade: int) -> tuple[Floats, float]:
        """The last iterate as one vector, and the imbalance since the first."""
        if decade not in self._results:
            self._results = {k: kept for k, kept in self._results.items() if abs(k - decade) < 3}
            self._problem.set_penalty(10.0**decade)
            self._solver.restart(self._problem.start())
            self._solver.advance(1)
            first = self._solver.iterate()
            self._solver.advance(3)
            last = self._solver.iterate()
            self._results[decade] = np.concatenate(last), imbalance(first, last, 3.0)
        return self._results[decade]

    def advice(self, decade: int) -> tuple[float | None, float]:
        """A factor on the penalty, from 1/3 to 3, or None; and the variation, if it is far off.

        Far from the problem's own scale a part of the problem is ignored, so that the balance
        says nothing. There the outcome, or its product with the penalty, hardly varies, and what
        variation is left grows tenfold with each decade towards that scale, or is rounding.
        """
        low, middle, high = (self.run(decade + step)[0] for step in (-1, 0, 1))
        for ratio in (1, 10):
            below = middle - low / ratio
            above = high * ratio - middle
            lower, upper, size = (float(np.linalg.norm(v)) for v in (below, above, middle))
            if max(lower, upper) <= 0.01 * size:
                variation = max((lower + upper) / (size or 1), ROUNDING)
                if np.linalg.norm(above - 10 * below) < upper / 2 - ROUNDING * size:
                    return 3.0, variation
                if np.linalg.norm(below - 10 * above) < lower / 2 - ROUNDING * size:
                    return 1 / 3, variation
                return None, variation
        return self.run(decade)[1], 0.0


def calibrate(problem: SuppliedProblem) -> float:
    """A penalty at which the first iterations are balanced."""
    trials = _Trials(problem)
    # If nothing moves the start may be the solution, and extremes would only upset the updates.
    reach = 8 if trials.run(0)[1] == 1 else 24
    decade = 0
    factor, far = trials.advice(0)
    frontier = [(0.0, 2, -2), (0.0, 2, 2)]
    while factor is None:
        if not frontier:
            return 1.0
        # Rounding grows away from the problem's scale, so look further where there is least.
        _, distance, decade = heappop(frontier)
        factor, far = trials.advice(decade)
        if distance < reach:
            heappush(frontier, (far, distance + 2, decade + 2 * decade // distance))
    step, extreme = (1, 3.0) if factor > 1 else (-1, 1 / 3)
    while factor == extreme and abs(decade) < DECADES:
        decade += step
        advice, still_far = trials.advice(decade)
        # No advice: either still on the way in, or out at the other side with no balance found.
        factor = advice or (extreme if far else 1.0)
        far = still_far
    return 10.0**decade * factor


class Adaptation:
    """Revises the penalty ever more rarely, since ADMM is only sure to converge once that ends."""

    def __init__(self, solver: Solver, problem: SuppliedProblem) -> None:
        self._solver = solver
        self._problem = problem
        self._lowest = problem.penalty / DRIFT
        self._highest = problem.penalty * DRIFT
        self._mark()

    def _mark(self) -> None:
        solver = self._solver
        self._before = solver.iterate()
        self.due = solver.iterations + max(10, solver.iterations // 4)
        """The iteration at which to `revise`."""

    def revise(self) -> None:
        """Change the penalty if the latest iterations call for it, and run one more."""
        solver = self._solver
        old = self._problem.penalty
        now = solver.iterate()
        new = min(max(old * imbalance(self._before, now, 10.0), self._lowest), self._highest)
        # A change costs the acceleration its history, and the caller a factorisation.
        if not old / 2 < new < 2 * old:
            self._problem.set_penalty(new)
            solver.restart(Iterate(now.primal, now.dual * (old / new)))
        solver.advance(1)
        self._mark()
