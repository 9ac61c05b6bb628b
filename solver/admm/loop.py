"""The one loop that serves every problem."""

from math import sqrt
from time import perf_counter

import numpy as np

from ..errors import InputError
from .anderson import Accelerator, Anderson
from .problem import Iterate, SplitProblem
from .records import History, Settings
from .splittings import SPLITTINGS, Relaxed, Splitting

RELAXATION = 1.7
"""Of the steps between extrapolations. The slowest modes fade that much faster; 2 may diverge."""


class Solver:
    """Safeguarded, accelerated ADMM on one problem, advanced a slice at a time.

    When to stop and when to change the penalty is the job's business: it looks at the problem
    between slices, and calls `restart` after changing it.
    The paper extrapolates on every step. With an `interval`, that many steps count as one, which
    divides the cost of extrapolating by as much. Douglas-Rachford's steps are then over-relaxed.
    """

    def __init__(
        self,
        problem: SplitProblem,
        settings: Settings | None = None,
        *,
        interval: int = 1,
        _splitting: Splitting | None = None,
        _accelerator: Accelerator | None = None,
    ) -> None:
        settings = settings or Settings()
        algorithm = settings.algorithm or problem.default_algorithm
        if obstacle := problem.obstacle(algorithm):
            raise InputError(f"the algorithm {algorithm} is not valid here: {obstacle}")
        self.problem = problem
        self.max_iterations = settings.max_iterations or problem.default_iterations
        if algorithm == "DOUGLAS_RACHFORD" and interval > 1:
            _splitting = Relaxed(problem, RELAXATION if settings.memory else 1.0)
        self._splitting = form = _splitting or SPLITTINGS[algorithm](problem)
        self._accelerator = _accelerator
        if settings.memory and not _accelerator:
            sizes = len(form.state), form.fitted * form.size
            self._accelerator = Anderson(*sizes, settings.memory, settings.mixing)
        self._interval = interval
        self._outset = np.zeros_like(form.state)
        """The state at which the present interval began."""
        self._rows: list[tuple[float, float, float, bool]] = []
        self.restart(problem.start())

    @property
    def iterations(self) -> int:
        """Accepted iterations so far."""
        return len(self._rows)

    @property
    def combined(self) -> float:
        """The latest normalised combined residual."""
        return self._rows[-1][0] if self._rows else np.inf

    @property
    def forward(self) -> float:
        """The latest normalised forward residual."""
        return self._rows[-1][1] if self._rows else np.inf

    def history(self) -> History:
        return History._of(self._rows)

    def iterate(self) -> Iterate:
        """A copy of the latest accepted point, to `restart` from. Valid after `advance`."""
        return self._splitting.iterate()

    def restart(self, iterate: Iterate, *, clear_history: bool = False) -> None:
        """Go on from `iterate`, after any change to the problem that keeps its size."""
        self._splitting.load(iterate)
        self._scale = self._splitting.scale()
        self._forget()
        self._has_image = False
        self._merit = np.inf
        if clear_history:
            self._rows = []

    def advance(self, iterations: int, *, tolerance: float = 0.0) -> bool:
        """Run up to `iterations` more, and say whether the combined residual is under `tolerance`.

        It always ends on an accepted step, so the problem's latest x and z are good ones.
        """
        form = self._splitting
        norm = 1 / (max(form.size, 1) * self.problem.length**2)
        began = perf_counter() - (self._rows[-1][2] if self._rows else 0.0)
        for _ in range(iterations):
            # Not at the end of a step, where a restart would waste it.
            accelerated = self._has_image and self._move_on()
            merit = form.probe(accelerated)
            rejected = accelerated and not merit < self._merit
            if rejected:
                form.follow()
                self._forget()
                merit = form.probe(False)
            form.complete()
            self.problem.accept()
            self._merit = merit
            self._has_image = True
            combined = sqrt(norm * (form.primal + form.change))
            forward = sqrt(norm * form.forward)
            self._rows.append((combined, forward, perf_counter() - began, rejected))
            if combined < tolerance:
                return True
        return False

    def _forget(self) -> None:
        """Let the acceleration begin anew at the present state."""
        self._steps = 0
        if self._accelerator:
            self._accelerator.reset()

    def _move_on(self) -> bool:
        """Set the state of the next step, and say whether it is other than the last one's image."""
        form = self._splitting
        self._steps += 1
        if not self._accelerator:
            form.follow()
            return False
        # The vectors change places, which costs less than copying them.
        if self._steps % self._interval:
            form.follow()
            if self._steps % self._interval == 1:
                form.image, self._outset = self._outset, form.image
            return False
        if self._interval > 1:
            form.state, self._outset = self._outset, form.state
        return self._accelerator.propose(form.state, form.image, self._scale)
