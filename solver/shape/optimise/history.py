"""The record of a shape's solve, in which two methods take turns."""

from dataclasses import dataclass
from typing import NamedTuple

from ...admm import History, Solver


class Descent(NamedTuple):
    """One Levenberg-Marquardt step."""

    after: int
    """How many ADMM iterations came before it."""
    move: float
    """The root mean square of the vertices' moves, in mean edges. It is 0 if none helped."""
    seconds: float


@dataclass(frozen=True, eq=False)
class ShapeHistory(History):
    """Its length, its residuals and its `seconds` are those of ADMM alone."""

    descents: tuple[Descent, ...] = ()

    @property
    def descent_share(self) -> float:
        """Of the time that the two methods took."""
        own = sum(each.seconds for each in self.descents)
        return float(own / (own + self.seconds.max(initial=0))) if own else 0.0


class Log:
    """The steps of a solve so far, over all its attempts."""

    def __init__(self) -> None:
        self._parts: list[History] = []
        self._running: Solver | None = None
        self._descents: list[Descent] = []

    @property
    def iterations(self) -> int:
        return sum(map(len, self._parts)) + (self._running.iterations if self._running else 0)

    @property
    def steps(self) -> int:
        return self.iterations + len(self._descents)

    def follow(self, solver: Solver) -> None:
        """The last solver has ended, and this one runs."""
        self._parts += [self._running.history()] if self._running else []
        self._running = solver

    def add_descent(self, move: float, seconds: float) -> None:
        self._descents.append(Descent(self.iterations, move, seconds))

    def history(self) -> ShapeHistory:
        rows: list[tuple[float, float, float, bool]] = []
        for part in self._parts + ([self._running.history()] if self._running else []):
            seconds = part.seconds + (rows[-1][2] if rows else 0.0)
            rows += zip(part.combined, part.forward, seconds, part.rejected, strict=True)
        return ShapeHistory(**vars(History._of(rows)), descents=tuple(self._descents))
