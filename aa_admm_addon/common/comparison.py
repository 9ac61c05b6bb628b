"""What a role hands to Compare: one problem, solved with and without acceleration."""

from dataclasses import dataclass, replace

from ...solver.admm import History, Settings


@dataclass(frozen=True, eq=False)
class Trial:
    history: History
    iterations: int | None
    """To the goal; None if it was not reached."""
    descents: tuple[tuple[int, float], ...] = ()
    """For each Levenberg-Marquardt step, which is no ADMM and is not accelerated: how many
    iterations came before it, and its seconds."""


@dataclass(frozen=True, eq=False)
class Comparison:
    goal: str
    """In words, such as "To the tolerance"."""
    accelerated: Trial
    plain: Trial


def with_and_without_acceleration(settings: Settings) -> list[Settings]:
    return [replace(settings, memory=m) for m in (settings.memory or Settings().memory, 0)]
