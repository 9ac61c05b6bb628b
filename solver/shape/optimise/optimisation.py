"""Driving the solver to the user's tolerance."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...admm import History, Settings
from ...arrays import Floats
from ...problem import Problem
from ..analysis import Analysis, analyse
from ..design import Design
from .blocks import FOLDED, constraint_blocks, guard_blocks
from .conflicts import conflicts
from .history import Descent, ShapeHistory, joined
from .objective import Objective
from .polish import can_polish, is_quick, must_polish, polish
from .schedule import Schedule
from .stages import CAUTION, MOST_SETBACKS, STAGE, stage_of, types_to_go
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
SOFT_SHARE = 0.1
"""Beside hard ones, soft constraints with less of the objective are not waited for."""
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
WORTH_A_ROUND = 0.9
"""Rising penalties freeze the objective, so a met solve goes round again from low ones, until a
round leaves over this share of it."""
MOST_ROUNDS = 6
ROUND_BUDGET = 1e6
"""Vertices times iterations, about a second's work, after which no new round begins."""
SUNK = 0.5
"""A vault under this share of its height is on its way to a floor, which is flat but no result."""
PATIENCE = 30
"""Slices without a better result after which the tolerance is taken to be out of reach."""


@dataclass(frozen=True, eq=False)
class Result:
    positions: Floats
    """(n, 3) where the tolerance was met and the objective settled, or else the best seen."""
    analysis: Analysis
    history: ShapeHistory
    objective: float
    """In squared mean edges."""
    guard_held: bool
    """False if an edge ended at under half its length, or a corner all but folded."""
    conflicts: tuple[str, ...] = ()
    """If the tolerance was missed, the names of the limits that pull against each other."""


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
        self._goal = design
        self._settings = settings or Settings()
        self._penalty = _penalty
        self._objective = Objective(design)
        self._histories: list[History] = []
        self._descents: list[Descent] = []
        self._subproblem: Subproblem | None = None
        self._reached: Floats | None = None
        """The result of the last stage that was met, on the way to the goal."""
        self._jams = np.zeros(len(design.mesh.positions), np.int64)
        self._setbacks = 0
        self._begin(stage_of(design, design.mesh.positions), warm)
        self._first_to_go = types_to_go(self._design, design)

    def _begin(self, design: Design, warm: "Optimisation | None" = None) -> None:
        self._design = design
        self._guards = guard_blocks(design)
        self._asked = constraint_blocks(design)
        self._blocks = self._asked + self._guards
        self._schedule = Schedule(self._asked, self._guards, self._objective, self._penalty)
        self._old_problem: Problem | None = None
        self._polish: Iterator[Floats] = iter(())
        start = self._objective.start if self._reached is None else self._reached
        self._best = self._take_over(warm) if warm else start
        self._may_polish_early = warm is None
        self._least_shortfall = np.inf
        self._waited = 0
        self._last_value = np.inf
        self._guard_held = True
        self._best_shortfall = np.inf
        self._measure(self._best)
        is_met = all(block.violations.max() <= 1 for block in self._blocks)
        self._ceilings = np.maximum(self._worst_of_each(), 1) + (np.inf if is_met else 0)
        """A result in which any constraint is worse than at the start is no result."""
        self._only_descends = must_polish(self._asked)
        has_rounds = warm is None and self._schedule.adapts and not self._only_descends
        self._rounds_left = MOST_ROUNDS if has_rounds and design is self._goal else 1
        if self._only_descends:
            self._polish = polish(self._asked, self._guards, self._positions, self._objective)
        self._met_value = np.inf
        """The objective at the end of the best round so far."""
        self._deadline = self._settings.max_iterations or self.steps + ITERATIONS
        is_pulled = design.reference is not None or design.smoothing > 0
        is_enough = is_met or (design is not self._goal and analyse(design).met)
        has_work = not is_enough or is_pulled or types_to_go(design, self._goal)
        self._done = bool(not has_work or self._objective.pinned.all())

    @property
    def iterations(self) -> int:
        running = self._subproblem.solver.iterations if self._subproblem else 0
        return sum(map(len, self._histories)) + running

    @property
    def steps(self) -> int:
        """ADMM's iterations and the Levenberg-Marquardt steps."""
        return self.iterations + len(self._descents)

    @property
    def progress(self) -> float:
        """From 0 to 1: how much of the way to the tolerance, in digits, is behind."""
        violations = self._schedule.violations
        left = np.log(max(min(violations), 1)) / np.log(max(violations[0], 2))
        if self._first_to_go:
            left = types_to_go(self._design, self._goal) / self._first_to_go
        return 1.0 if self._done else float(1 - left)

    @property
    def positions(self) -> Floats:
        """(n, 3) the best so far."""
        return self._design.mesh.moved(self._in_world(self._best)).positions

    def advance(self) -> bool:
        """Run one slice of the work, and say whether the solve has ended."""
        if self._done:
            return True
        began = time.perf_counter()
        if (polished := next(self._polish, None)) is None:
            has_ended = self._only_descends or self._iterate()
        else:
            has_ended = self._take_descent(polished, time.perf_counter() - began)
        self._done = has_ended and not self._go_round_again() and not self._go_to_next_stage()
        return self._done

    def result(self) -> Result:
        """The best so far, measured."""
        analysis = analyse(stage_of(self._goal, self.positions, share=0), self.positions)
        running = [self._subproblem.solver.history()] if self._subproblem else []
        history = joined([*self._histories, *running], self._descents)
        objective = self._value(self._best) / self._design._edge**2
        conflicts = () if analysis.met else self._conflicts(analysis)
        positions = analysis.mesh.positions
        return Result(positions, analysis, history, objective, self._guard_held, conflicts)

    def _conflicts(self, analysis: Analysis) -> tuple[str, ...]:
        if self._subproblem:
            self._subproblem.save_forces()
        return conflicts(self._design, analysis, self._asked, self._guards)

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

    def _take_descent(self, positions: Floats, seconds: float) -> bool:
        move = np.linalg.norm(positions - self._positions) / len(positions) ** 0.5
        self._descents.append(Descent(self.iterations, float(move / self._design._edge), seconds))
        self._measure(positions)
        start = self._objective.start
        if self._only_descends and np.ptp(positions[:, 2]) < SUNK * np.ptp(start[:, 2]):
            self._best = start
            self._best_shortfall = np.inf
            return True
        self._keep_if_best()
        self._waited = 0
        if not self._only_descends:
            return self._violation <= 1
        return (self._violation <= 1 and self._has_settled()) or self.steps >= self._deadline

    def _iterate(self) -> bool:
        subproblem = self._subproblem or Subproblem(
            self._objective, self._blocks, self._positions, self._settings, self._old_problem
        )
        self._subproblem = subproblem
        self._old_problem = None
        most = self._deadline
        subproblem.advance(min(SLICE, most - self.iterations))
        self._measure(subproblem.problem.positions)
        self._keep_if_best()
        is_settled = self._violation < NEARLY and self._has_settled()
        if (is_settled if self._violation <= 1 else self._has_stalled()) or self.iterations >= most:
            return True
        self._adapt(subproblem)
        return False

    def _go_round_again(self) -> bool:
        if self._violation > 1 or not self._schedule.has_constraints:
            return False
        value = self._value(self._positions)
        has_gained = value < WORTH_A_ROUND * self._met_value
        is_felt = value > len(self._best) * self._objective.unit * self._design.tolerance**2
        if self._met_value == np.inf:
            self._deadline = min(self._deadline, (MOST_ROUNDS + 1) * max(self.iterations, SLICE))
        self._met_value = min(self._met_value, value)
        self._rounds_left -= 1
        has_time = self.iterations < min(self._deadline, ROUND_BUDGET / len(self._best))
        if not (has_gained and is_felt and has_time and self._rounds_left):
            return False
        self._end_subproblem()
        self._schedule.start_again()
        self._polish = iter(())
        self._may_polish_early = False
        self._least_shortfall = self._last_value = np.inf
        return True

    def _go_to_next_stage(self) -> bool:
        """Merge more types, or after a stage that failed, go back and merge others."""
        if self._design is self._goal:
            return False
        if self._best_shortfall > 0:
            self._jams += np.any([block.vertices_over() for block in self._blocks], axis=0)
            self._best = self._best if self._reached is None else self._reached
        elif analyse(stage_of(self._goal, self.positions, share=0), self.positions).met:
            return False
        else:
            self._reached = self._best
        cap = self._settings.max_iterations or np.inf
        if self._reached is None or self.steps >= cap:
            return False
        share = STAGE ** (CAUTION**self._setbacks)
        stage = stage_of(self._goal, self.positions, share, self._jams)
        self._setbacks += types_to_go(stage, self._goal) >= types_to_go(self._design, self._goal)
        if self._setbacks > MOST_SETBACKS:
            return False
        self._end_subproblem()
        self._begin(stage)
        return not self._done

    def _worst_of_each(self) -> Floats:
        """The worst violation of each of the design's hard constraints."""
        worst = np.zeros(len(self._design._constraints))
        for block in self._asked:
            if block.stiffness is None:
                worst[block.owner] = max(worst[block.owner], block.violations.max())
        return worst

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
        is_usable = (self._worst_of_each() <= self._ceilings).all() and guard_violation < FOLDED
        if self._met_value < np.inf:
            is_usable = self._violation <= 1 and self._value(self._positions) < self._value(
                self._best
            )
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
        if hard < len(self._blocks) and not self._schedule.has_constraints:
            share = SETTLED_ALL_SOFT
        elif hard < len(self._blocks):
            of_soft = self._last_value - self._objective.value(self._positions, [])
            share = SETTLED_SOME_SOFT if of_soft > SOFT_SHARE * self._last_value else SETTLED
        return abs(last - self._last_value) <= share * (self._last_value + len(self._best) * jitter)


def optimise(design: Design, settings: Settings | None = None) -> Result:
    """Solve a design to its end."""
    optimisation = Optimisation(design, settings)
    while not optimisation.advance():
        pass
    return optimisation.result()
