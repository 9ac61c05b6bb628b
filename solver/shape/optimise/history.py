"""The record of a shape's solve, in which two methods take turns."""

from dataclasses import dataclass
from typing import NamedTuple

from ...admm import History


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


def joined(parts: list[History], descents: list[Descent]) -> ShapeHistory:
    rows: list[tuple[float, float, float, bool]] = []
    for part in parts:
        seconds = part.seconds + (rows[-1][2] if rows else 0.0)
        rows += zip(part.combined, part.forward, seconds, part.rejected, strict=True)
    return ShapeHistory(**vars(History._of(rows)), descents=tuple(descents))
