"""The solver's stepped solves as jobs."""

from collections.abc import Generator
from typing import TYPE_CHECKING, TypeVar

from .jobs import Job, Progress

if TYPE_CHECKING:
    from ...solver.admm import Stepped

Result = TypeVar("Result")

MISSED = "It reached the iteration cap before it converged"


def stepped_job(solve: "Stepped[Result]", text: str) -> Job[Result]:
    return progress_of(solve.steps(), text)


def progress_of(steps: Generator[float, None, Result], text: str) -> Job[Result]:
    """The job of `steps` that yield the fraction done."""
    while True:
        try:
            fraction = next(steps)
        except StopIteration as end:
            return end.value
        yield Progress(fraction, text)
