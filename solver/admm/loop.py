"""The one loop that serves every problem."""

from math import sqrt
from time import perf_counter

import numpy as np

from ..errors import InputError
from .anderson import Accelerator, Anderson
from .problem import Iterate, SplitProblem
from .records import History, Settings
from .splittings import SPLITTINGS, Relaxed, Splitting

RELAXATION = 1.9
"""Of every second step in a leap. It hurries the slow modes, and the others damp the fast."""


class Solver:
    """Safeguarded, accelerated ADMM on one problem, advanced a slice at a time.

    When to stop and when to change the penalty is the job's business: it looks at the problem
    between slices, and calls `restart` after changing it.
    The paper extrapolates on every step; an `interval` of a few steps makes an iteration cheaper.
    From the iteration `_leaps_from` on, each interval is one leap, of which Anderson sees only the
    ends. That is cheaper still, and lets the steps of Douglas-Rachford be over-relaxed.
    """

    def __init__(
        self,
        problem: SplitProblem,
        settings: Settings | None = None,
        *,
        interval: int = 1,
        _leaps_from: float | None = None,
        _splitting: Splitting | None = None,
        _accelerator: Accelerator | None = None,
    ) -> None:
        settings = settings or Settings()
        algorithm = settings.algorithm or problem.default_algorithm
        if obstacle := problem.obstacle(algorithm):
            raise InputError(f"the algorithm {algorithm} is not valid here: {obstacle}")
        self.problem = problem
        self.max_iterations = settings.max_iterations or problem.default_iterations
        self._leaps_from = np.inf
        if _leaps_from is not None and interval > 1:
            self._leaps_from = _leaps_from
            _splitting = Relaxed(problem) if algorithm == "DOUGLAS_RACHFORD" else None
        self._splitting = form = _splitting or SPLITTINGS[algorithm](problem)
        self._accelerator = _accelerator
        if settings.memory and not _accelerator:
            sizes = len(form.state), form.fitted * form.size
            self._accelerator = Anderson(*sizes, settings.memory, settings.mixing)
        self._interval = interval
        self._outset = np.zeros_like(form.state)
        """The state at which the present leap began."""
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
        self._has_image = False
        self._merit = np.inf
        if clear_history:
            self._rows = []
        self._forget()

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
        self._splitting.relaxation = 1.0
        if isinstance(self._accelerator, Anderson):
            self._accelerator.interval = self._interval if self.iterations < self._leaps_from else 1
        if self._accelerator:
            self._accelerator.reset()

    def _move_on(self) -> bool:
        """Set the state of the next step, and say whether it is other than the last one's image."""
        form, accelerator = self._splitting, self._accelerator
        if accelerator and self.iterations < self._leaps_from:
            return accelerator.propose(form.state, form.image, self._scale)
        if not accelerator or self.iterations == self._leaps_from:
            form.follow()
            self._forget()
            return False
        self._steps = (self._steps + 1) % self._interval
        form.relaxation = RELAXATION if self._steps % 2 else 1.0
        # The vectors change places, which costs less than copying them.
        if self._steps == 0:
            form.state, self._outset = self._outset, form.state
            return accelerator.propose(form.state, form.image, self._scale)
        form.follow()
        if self._steps == 1:
            form.image, self._outset = self._outset, form.image
        return False
