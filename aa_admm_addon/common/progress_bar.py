"""Running a job under a progress bar."""

import sys
from typing import TypeVar

from tqdm import tqdm

from .jobs import Job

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
