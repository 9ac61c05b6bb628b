"""Solving a design to its tolerance."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...admm import Settings
from ...arrays import Flags, Floats
from ..analysis import Analysis, analyse
from ..design import Design
from ..record import Record
from .attempt import Attempt, Ending
from .changes import held_vertices
from .conflicts import conflicts
from .history import Log, ShapeHistory
from .stages import grouped, in_stages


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
    ending: Ending = Ending.SOLVED
    record: Record | None = None
    """For the `Design` of the next solve of these `positions`."""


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
        self._penalty = _penalty
        self._log = Log()
        self._warm = warm and warm._attempt
        self._work = self._tries()
        self._done = False
        if warm:
            warm._done = True
        next(self._work)

    def _tries(self) -> Iterator[None]:
        design, most = self._design, self._settings.max_iterations
        for held in [design._pins == 1] if self._warm else held_vertices(design):
            is_met = yield from in_stages(design, partial(self._solved, held), self._log, most)
            if is_met or self.steps >= (most or np.inf):
                return

    def _solved(self, held: Flags, stage: Design, start: Floats) -> Generator[None, None, Attempt]:
        """It yields once before the first step, when the input has been checked."""
        self._attempt = attempt = Attempt(stage, start, held, self._penalty)
        if self._warm:
            attempt.take_over(self._warm)
            self._warm = None
        yield
        is_pulled = stage.reference is not None or stage.smoothing > 0
        yield from attempt.steps(self._settings, self._log, is_pulled=is_pulled)
        return attempt

    @property
    def iterations(self) -> int:
        return self._log.iterations

    @property
    def steps(self) -> int:
        """ADMM's iterations and the Levenberg-Marquardt steps."""
        return self._log.steps

    @property
    def progress(self) -> float:
        """From 0 to 1: how much of the way to the tolerance, in digits, is behind."""
        errors = self._attempt.errors or [np.inf]
        left = np.log(np.clip(min(errors), 1, 1e300)) / np.log(np.clip(errors[0], 2, 1e300))
        return 1.0 if self._done else float(1 - left)

    @property
    def positions(self) -> Floats:
        """(n, 3) the best so far."""
        return self._design.mesh.moved(self._attempt.in_world(self._attempt.best)).positions

    def advance(self) -> bool:
        """Run one slice of the work, and say whether the solve has ended."""
        self._done = self._done or bool(next(self._work, True))
        return self._done

    def result(self) -> Result:
        """The best so far, measured."""
        attempt = self._attempt
        analysis = analyse(grouped(self._design, self.positions), self.positions)
        return Result(
            analysis.mesh.positions,
            analysis,
            self._log.history(),
            float(attempt.energies(attempt.best)[0]) / self._design._edge**2,
            attempt.guard_held,
            () if analysis.met else conflicts(attempt, analysis),
            attempt.ending or Ending.SPENT,
            self._design._record_of(analysis.mesh.positions, analysis.met),
        )


def optimise(design: Design, settings: Settings | None = None) -> Result:
    """Solve a design to its end."""
    optimisation = Optimisation(design, settings)
    while not optimisation.advance():
        pass
    return optimisation.result()
