"""What a benchmark case is, and what one run of it reports."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Run:
    seconds: float
    """From the button to the result, the solver's set-up included."""
    quality: str
    iterations: int = 0


@dataclass(frozen=True)
class Case:
    scene: str
    solver: str
    run: Callable[[], Run]
    repeats: int = 3
    """Timed runs. With more than one, an untimed run loads the kernels first."""
    threads: int | None = None
    """For our kernels. None is all cores."""
