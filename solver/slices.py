"""Long work is a generator that yields between slices, so that a caller needs no thread."""

from collections.abc import Generator
from typing import TypeVar

Result = TypeVar("Result")


def finish(steps: Generator[object, None, Result]) -> Result:
    """Run `steps` to their end."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


def counting(
    work: Generator[None, None, Result], first: float, last: float
) -> Generator[float, None, Result]:
    """Progress from `first` towards `last`, for work whose length is not known."""
    while True:
        try:
            next(work)
        except StopIteration as end:
            return end.value
        first += (last - first) / 15
        yield first
