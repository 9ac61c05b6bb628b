"""A job is long work written as a generator, so that a button, a script and a terminal can run it.

It yields between slices of work: a `Progress`, or None if there is nothing new to say. To end it
early, `Stop` is raised at its `yield`; it may catch that to keep what it has and return as usual.
"""

import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TypeVar

from ...solver import InputError

T = TypeVar("T")

COMPILING = "Compiling the solver, on first use only"


@dataclass(frozen=True)
class Progress:
    """How far a job has come."""

    fraction: float
    text: str
    idle: bool = False
    """The job waits for the user, so it need not be resumed at once."""


@dataclass(frozen=True)
class Outcome:
    """What to tell the user when a job ends: one plain line, and a sentence for each shortfall."""

    summary: str
    warnings: tuple[str, ...] = ()
    missed: bool = False
    """A tolerance or a limit does not hold in the result."""

    def warning_also(self, *warnings: str) -> "Outcome":
        return replace(self, warnings=self.warnings + warnings)


class Stop(Exception):
    """The user asked for the job to end."""


Job = Generator[Progress | None, None, T]


def with_time_left(job: Job[None]) -> Job[None]:
    """`job`, with an estimate added to its progress.

    The clock starts when the job first reports headway, by when it has compiled what it needs.
    """
    start: tuple[float, float] | None = None
    for progress in job:
        if progress and progress.fraction and not start:
            start = time.monotonic(), progress.fraction
        elif progress and start and progress.fraction > start[1]:
            rate = (progress.fraction - start[1]) / max(time.monotonic() - start[0], 1e-9)
            minutes, seconds = divmod(round((1 - progress.fraction) / rate), 60)
            progress = replace(progress, text=f"{progress.text}, {minutes}:{seconds:02} left")
        yield progress


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Make sure that an error says which object or file it is about."""
    try:
        yield
    except InputError as error:
        if str(error).startswith((f"{name} ", f"{name}:", f"{name},")):
            raise
        raise InputError(f"{name}: {error}") from None
