"""Running a job under a progress bar."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeVar

from tqdm import tqdm

from .jobs import Job, Stop

T = TypeVar("T")


def say(text: str) -> None:
    """Write a line to standard error, above any bar."""
    tqdm.write(text, file=sys.stderr)


def run_with_bar(job: Job[T]) -> T:
    """Run `job` to its end. The bar goes to standard error, and seldom redraws in a log."""
    look = "{percentage:3.0f}%|{bar:20}| {elapsed} {desc}"
    pause = 0.1 if sys.stderr.isatty() else 10
    with tqdm(total=1.0, bar_format=look, mininterval=pause, miniters=0, leave=False) as bar:
        while True:
            try:
                progress = next(job)
            except StopIteration as end:
                return end.value
            if progress:
                bar.set_description_str(progress.text, refresh=False)
                bar.update(min(progress.fraction, 1) - bar.n)


@contextmanager
def catching_signals() -> Iterator[list[int]]:
    """Within it, Ctrl-C and a request to terminate are only added to a list, the first time."""
    caught: list[int] = []

    def catch(number: int, frame: object) -> None:
        if number in caught:
            raise KeyboardInterrupt
        caught.append(number)

    numbers = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, n)]
    try:
        handlers = {number: signal.signal(number, catch) for number in numbers}
    except ValueError:  # Only the main thread gets signals.
        handlers = {}
    try:
        yield caught
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler or signal.SIG_DFL)


def stopped_by(caught: list[int], job: Job[T]) -> Job[T]:
    """`job`, which is told to stop, as by Esc, once a signal has been `caught`."""
    is_told = False
    try:
        while True:
            if caught and not is_told:
                is_told = True
                yield job.throw(Stop())
            yield next(job)
    except StopIteration as end:
        return end.value
    except Stop:
        raise KeyboardInterrupt from None
