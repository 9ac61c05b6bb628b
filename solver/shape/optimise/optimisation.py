"""Driving the solver to the user's tolerance."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...admm import History, Settings
from ...arrays import Floats
from ...problem import Problem
from ..analysis import Analysis, analyse
from ..design import Design
from .blocks import FOLDED, constraint_blocks, guard_blocks
from .objective import Objective
from .polish import can_polish, is_quick, polish
from .schedule import Schedule
from .subproblem import Subproblem

ITERATIONS = 3000
SLICE = 10
"""Iterations between looks at the errors."""
EASE = 0.1
"""Penalties only rise within a solve, so a warm start takes just this share of them."""
SETTLED = 0.03
"""The objective's relative change in a slice at which it counts as settled."""
SETTLED_SOME_SOFT = 3e-3
SETTLED_ALL_SOFT = 1e-4
"""Both are finer, since soft constraints have no tolerance to stop on."""
NEARLY = 3.0
"""The objective is watched once the worst error is within this factor of the tolerance."""
COSTLY = 0.01
EARLY_POLISH_AT = 100.0
"""A small mesh is polished early once the objective for each vertex, in squared mean edges, and
the penalty are both above these."""
BETTER = 0.98
"""The share of the least shortfall so far under which a slice counts as progress."""
REFIT_EVERY = 8
"""Slices without progress after which the rows are fitted to the present shape again."""
PATIENCE = 30
"""Slices without a better result after which the tolerance is taken to be out of reach."""


@dataclass(frozen=True, eq=False)
class Result:
    positions: Floats
    """(n, 3) where the tolerance was met and the objective settled, or else the best seen."""
    analysis: Analysis
    history: History
    objective: float
    """In squared mean edges."""
    guard_held: bool
    """False if an edge ended at under half its length, or a corner all but folded."""


class Optimisation:
    """One design's solve, advanced a slice at a time.

    `warm` is the optimisation of another design from the same `Drag`: that one ends, and this goes
    on from it. `_penalty` fixes the penalty of the hard constraints, for the benchmarks.
    """

    def __init__(
        self,
        design: Design,
        settings: Settings | None = None,
        *,
        warm: "Optimisation | None" = None,
        _penalty: float | None = None,
    ) -> None:
        self._design = design
        self._settings = settings or Settings()
        self._objective = Objective(design)
        self._guards = guard_blocks(design)
        self._asked = constraint_blocks(design)
        self._blocks = self._asked + self._guards
        self._schedule = Schedule(self._asked, self._guards, self._objective, _penalty)
        self._subproblem: Subproblem | None = None
        self._old_problem: Problem | None = None
        self._polish: Iterator[Floats] = iter(())
        self._histories: list[History] = []
        self._best = self._take_over(warm) if warm else self._objective.start
        self._may_polish_early = warm is None
        self._least_shortfall = np.inf
        self._waited = 0
        self._last_value = np.inf
        self._guard_held = True
        self._best_shortfall = np.inf
        self._measure(self._best)
        is_met = all(block.violations.max() <= 1 for block in self._blocks)
        self._ceiling = np.inf if is_met else self._violation
        """A result whose worst error is above the start's is no result."""
        is_pulled = design.reference is not None or design.smoothing > 0
        self._done = bool((is_met and not is_pulled) or self._objective.pinned.all())

    @property
    def iterations(self) -> int:
        running = self._subproblem.solver.iterations if self._subproblem else 0
        return sum(map(len, self._histories)) + running

    @property
    def progress(self) -> float:
        """From 0 to 1: how much of the way to the tolerance, in digits, is behind."""
        violations = self._schedule.violations
        left = np.log(max(min(violations), 1)) / np.log(max(violations[0], 2))
        return 1.0 if self._done else float(1 - left)

    @property
    def positions(self) -> Floats:
        """(n, 3) the best so far."""
        return self._design.mesh.moved(self._in_world(self._best)).positions

    def advance(self) -> bool:
        """Run one slice of the work, and say whether the solve has ended."""
        if self._done:
            return True
        if (polished := next(self._polish, None)) is None:
            self._done = self._iterate()
        else:
            self._measure(polished)
            self._keep_if_best()
            self._done = self._violation <= 1
            self._waited = 0
        return self._done

    def result(self) -> Result:
        """The best so far, measured."""
        analysis = analyse(self._design, self.positions)
        running = [self._subproblem.solver.history()] if self._subproblem else []
        history = _joined([*self._histories, *running])
        objective = self._value(self._best) / self._design._edge**2
        return Result(analysis.mesh.positions, analysis, history, objective, self._guard_held)

    @property
    def _violation(self) -> float:
        return self._schedule.violations[-1]

    def _take_over(self, warm: "Optimisation") -> Floats:
        """Inherit forces and penalties, and return the positions to start from."""
        warm._end_subproblem()
        warm._done = True
        self._old_problem = warm._old_problem
        for block, old in zip(self._blocks, warm._blocks, strict=True):
            block.take_over(old, EASE)
        moves = warm._best - warm._objective.start
        return self._objective.start + moves * ~self._objective.pinned[:, None]

    def _iterate(self) -> bool:
        subproblem = self._subproblem or Subproblem(
            self._objective, self._blocks, self._positions, self._settings, self._old_problem
        )
        self._subproblem = subproblem
        self._old_problem = None
        most = self._settings.max_iterations or ITERATIONS
        subproblem.advance(min(SLICE, most - self.iterations))
        self._measure(subproblem.problem.positions)
        self._keep_if_best()
        is_settled = self._violation < NEARLY and self._has_settled()
        if (is_settled if self._violation <= 1 else self._has_stalled()) or self.iterations >= most:
            return True
        self._adapt(subproblem)
        return False

    def _adapt(self, subproblem: Subproblem) -> None:
        schedule = self._schedule
        has_risen = schedule.rise()
        could_polish = has_risen and not self._is_rounding() and can_polish(self._blocks)
        if could_polish and (schedule.calls_for_polish() or self._calls_for_early_polish()):
            self._end_subproblem()
            self._may_polish_early = False
            self._polish = polish(self._asked, self._guards, self._positions, self._objective)
        # A new subproblem also refits the rows to the present shape, which can end a long stall.
        elif (has_risen and (self._waited + 1) % REFIT_EVERY == 0) or any(
            r.needs_activating() for r in self._blocks
        ):
            self._end_subproblem()
        elif has_risen:
            subproblem.reweigh()

    def _calls_for_early_polish(self) -> bool:
        """Rising penalties freeze the sliding that would keep a hard case near its design."""
        unit = self._objective.unit
        level = self._schedule.level
        if not (
            self._may_polish_early and level > EARLY_POLISH_AT * unit and is_quick(self._blocks)
        ):
            return False
        scale = len(self._positions) * unit * self._design._edge**2
        return self._value(self._positions) > COSTLY * scale

    def _end_subproblem(self) -> None:
        """End the present subproblem, so that the next slice makes another."""
        if self._subproblem:
            self._subproblem.save_forces()
            self._histories.append(self._subproblem.solver.history())
            self._old_problem = self._subproblem.problem
            self._subproblem = None

    def _in_world(self, positions: Floats) -> Floats:
        # As a displacement, so that what has not moved keeps every bit.
        moves = positions - self._objective.start
        return self._design._stored(self._design.mesh.positions + moves)

    def _measure(self, positions: Floats) -> None:
        self._positions = positions
        stored = self._in_world(positions) - self._design._origin
        for block in self._blocks:
            block.measure(stored)
        self._schedule.observe()

    def _keep_if_best(self) -> None:
        """Judge by digits out of tolerance, so that one hopeless element does not decide alone."""
        shortfall = sum(np.log(r.violations[r.violations > 1]).sum() for r in self._schedule.hard)
        is_better = shortfall < BETTER * self._least_shortfall or self._violation <= 1
        self._waited = 0 if is_better else self._waited + 1
        self._least_shortfall = min(self._least_shortfall, shortfall)
        guard_violation = max((guard.violations.max() for guard in self._guards), default=0)
        is_usable = self._violation <= self._ceiling and guard_violation < FOLDED
        if shortfall <= self._best_shortfall and is_usable and np.isfinite(self._positions).all():
            self._best = self._positions
            self._best_shortfall = shortfall
            self._guard_held = bool(guard_violation <= 1)

    def _has_stalled(self) -> bool:
        patience = PATIENCE // 6 if self._is_rounding() else PATIENCE
        return self._schedule.adapts and self._waited > patience

    def _is_rounding(self) -> bool:
        """Whether the worst error may be no more than that of the stored coordinates."""
        return self._violation * self._design.tolerance < 2 * self._design._resolution

    def _value(self, positions: Floats) -> float:
        return self._objective.value(positions, [r.term for r in self._blocks if not r.term.hard])

    def _has_settled(self) -> bool:
        last = self._last_value
        self._last_value = self._value(self._positions)
        jitter = self._objective.unit * (self._design.tolerance / 10) ** 2
        hard = len(self._schedule.hard)
        share = SETTLED
        if hard < len(self._blocks):
            share = SETTLED_SOME_SOFT if hard > len(self._guards) else SETTLED_ALL_SOFT
        return abs(last - self._last_value) <= share * (self._last_value + len(self._best) * jitter)


def optimise(design: Design, settings: Settings | None = None) -> Result:
    """Solve a design to its end."""
    optimisation = Optimisation(design, settings)
    while not optimisation.advance():
        pass
    return optimisation.result()


def _joined(parts: list[History]) -> History:
    rows: list[tuple[float, float, float, bool]] = []
    for part in parts:
        seconds = part.seconds + (rows[-1][2] if rows else 0.0)
        rows += zip(part.combined, part.forward, seconds, part.rejected, strict=True)
    return History._of(rows)
