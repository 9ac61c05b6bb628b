"""Solves that stop on their residual, and that a caller can run a step at a time."""

from abc import ABC, abstractmethod
from collections.abc import Generator
from math import log
from typing import Generic, TypeVar

from ..slices import finish
from .loop import Solver

Result = TypeVar("Result")


class Stepped(ABC, Generic[Result]):
    """A solve whose input has been checked."""

    @abstractmethod
    def steps(self) -> Generator[float, None, Result]:
        """Yield the fraction done after each short step, and return the result."""

    def solve(self) -> Result:
        """Run to the end."""
        return finish(self.steps())


def converge(
    solver: Solver, tolerance: float, span: tuple[float, float] = (0.0, 1.0)
) -> Generator[float, None, bool]:
    """Iterate until both residuals are within `tolerance`, or to the cap, and say which.

    Yields an estimate of the progress, which grows through `span`.
    """
    worst = done = 0.0
    while solver.iterations < solver.max_iterations:
        solver.advance(1)
        residual = max(solver.combined, solver.forward)
        if residual <= tolerance:
            return True
        worst = max(worst, residual)
        fallen = log(worst / residual) / log(worst / tolerance)
        done = max(done, fallen**2, solver.iterations / solver.max_iterations)
        yield span[0] + done * (span[1] - span[0])
    return False
