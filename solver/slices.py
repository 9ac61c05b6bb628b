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
