"""Driving the solver to the user's tolerance."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..admm import History, Settings
from ..arrays import Floats
from ..problem import Problem
from .analysis import Analysis, analyse
from .design import Design
from .layout import Layout
from .objective import Objective
from .polish import can_polish, is_quick, polish
from .rules import FOLDED, constraint_rules, guard_rules
from .schedule import Schedule

ITERATIONS = 3000
SLICE = 10
"""Iterations between looks at the errors."""
EASE = 0.1
"""Penalties only rise within a solve, so a warm start takes just this share of them."""
SETTLED = 0.03
"""The objective's relative change in a slice at which it counts as settled."""
SETTLED_SOME_SOFT = 3e-3
SETTLED_ALL_SOFT = 1e-4
"""Finer with soft constraints, which have no tolerance to stop on."""
NEARLY = 3.0
"""The objective is watched once the worst error is within this factor of the tolerance."""
COSTLY = 0.01
RESCUE_AT = 100.0
"""A small mesh is polished early once the objective for each vertex, in squared mean edges, and
the penalty are both above these."""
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
        self._guards = guard_rules(design)
        self._asked = constraint_rules(design)
        self._rules = self._asked + self._guards
        self._schedule = Schedule(self._asked, self._guards, self._objective, _penalty)
        self._layout: Layout | None = None
        self._spent: Problem | None = None
        self._polish: Iterator[Floats] = iter(())
        self._histories: list[History] = []
        self._best = self._take_over(warm) if warm else self._objective.start
        self._may_rescue = warm is None
        self._least_shortfall = np.inf
        self._waited = 0
        self._last_value = np.inf
        self._guard_held = True
        self._best_shortfall = np.inf
        self._measure(self._best)
        is_met = all(rule.strains.max() <= 1 for rule in self._rules)
        self._ceiling = np.inf if is_met else self._strain
        """A result whose worst error is above the start's is no result."""
        is_pulled = design.reference is not None or design.smoothing > 0
        self._done = bool((is_met and not is_pulled) or self._objective.pinned.all())

    @property
    def iterations(self) -> int:
        running = self._layout.solver.iterations if self._layout else 0
        return sum(map(len, self._histories)) + running

    @property
    def progress(self) -> float:
        """From 0 to 1: how much of the way to the tolerance, in digits, is behind."""
        strains = self._schedule.strains
        left = np.log(max(min(strains), 1)) / np.log(max(strains[0], 2))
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
            self._done = self._strain <= 1
            self._waited = 0
        return self._done

    def result(self) -> Result:
        """The best so far, measured."""
        analysis = analyse(self._design, self.positions)
        running = [self._layout.solver.history()] if self._layout else []
        history = _joined([*self._histories, *running])
        objective = self._value(self._best) / self._design._edge**2
        return Result(analysis.mesh.positions, analysis, history, objective, self._guard_held)

    @property
    def _strain(self) -> float:
        return self._schedule.strains[-1]

    def _take_over(self, warm: "Optimisation") -> Floats:
        """Inherit forces and penalties, and return the positions to start from."""
        warm._retire()
        warm._done = True
        self._spent = warm._spent
        for rule, old in zip(self._rules, warm._rules, strict=True):
            rule.take_over(old, EASE)
        moves = warm._best - warm._objective.start
        return self._objective.start + moves * ~self._objective.pinned[:, None]

    def _iterate(self) -> bool:
        layout = self._layout or Layout(
            self._objective, self._rules, self._positions, self._settings, self._spent
        )
        self._layout = layout
        self._spent = None
        most = self._settings.max_iterations or ITERATIONS
        layout.advance(min(SLICE, most - self.iterations))
        self._measure(layout.problem.positions)
        self._keep_if_best()
        is_settled = self._strain < NEARLY and self._has_settled()
        if (is_settled if self._strain <= 1 else self._is_hopeless()) or self.iterations >= most:
            return True
        self._adapt(layout)
        return False

    def _adapt(self, layout: Layout) -> None:
        schedule = self._schedule
        has_risen = schedule.rise()
        could_polish = has_risen and not self._is_rounding() and can_polish(self._rules)
        if could_polish and (schedule.calls_for_polish() or self._calls_for_rescue()):
            self._retire()
            self._may_rescue = False
            self._polish = polish(self._asked, self._guards, self._positions, self._objective)
        # A new layout also refits the rows to the present shape, which can end a long stall.
        elif (has_risen and self._waited % 8 == 7) or any(r.is_outgrown() for r in self._rules):
            self._retire()
        elif has_risen:
            layout.reweigh()

    def _calls_for_rescue(self) -> bool:
        """Rising penalties freeze the sliding that would keep a hard case near its design."""
        unit = self._objective.unit
        level = self._schedule.level
        if not (self._may_rescue and level > RESCUE_AT * unit and is_quick(self._rules)):
            return False
        scale = len(self._positions) * unit * self._design._edge**2
        return self._value(self._positions) > COSTLY * scale

    def _retire(self) -> None:
        """End the present layout, so that the next slice makes another."""
        if self._layout:
            self._layout.save_forces()
            self._histories.append(self._layout.solver.history())
            self._spent = self._layout.problem
            self._layout = None

    def _in_world(self, positions: Floats) -> Floats:
        # As a displacement, so that what has not moved keeps every bit.
        moves = positions - self._objective.start
        return self._design._stored(self._design.mesh.positions + moves)

    def _measure(self, positions: Floats) -> None:
        self._positions = positions
        stored = self._in_world(positions) - self._design._origin
        for rule in self._rules:
            rule.measure(stored)
        self._schedule.observe()

    def _keep_if_best(self) -> None:
        """Judge by digits out of tolerance, so that one hopeless element does not decide alone."""
        shortfall = sum(np.log(r.strains[r.strains > 1]).sum() for r in self._schedule.hard)
        is_better = shortfall < 0.98 * self._least_shortfall or self._strain <= 1
        self._waited = 0 if is_better else self._waited + 1
        self._least_shortfall = min(self._least_shortfall, shortfall)
        guard_strain = max((guard.strains.max() for guard in self._guards), default=0)
        is_usable = self._strain <= self._ceiling and guard_strain < FOLDED
        if shortfall <= self._best_shortfall and is_usable and np.isfinite(self._positions).all():
            self._best = self._positions
            self._best_shortfall = shortfall
            self._guard_held = bool(guard_strain <= 1)

    def _is_hopeless(self) -> bool:
        patience = PATIENCE // 6 if self._is_rounding() else PATIENCE
        return self._schedule.adapts and self._waited > patience

    def _is_rounding(self) -> bool:
        """Whether the worst error may be no more than that of the stored coordinates."""
        return self._strain * self._design.tolerance < 2 * self._design._resolution

    def _value(self, positions: Floats) -> float:
        return self._objective.value(positions, [r.term for r in self._rules if not r.term.hard])

    def _has_settled(self) -> bool:
        last = self._last_value
        self._last_value = self._value(self._positions)
        jitter = self._objective.unit * (self._design.tolerance / 10) ** 2
        hard = len(self._schedule.hard)
        share = SETTLED
        if hard < len(self._rules):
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
