"""A sewing pattern: flat pieces, where they are in space, and the seams between them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .....solver.arrays import Complex, Floats
from .outlines import Outline, as_rows

MOST_PIECES = 1000
UPRIGHT = np.array([(1.0, 0, 0), (0, 0, 1), (0, 0, 0)])
"""The placement of a piece that stands at the origin and faces -Y."""


@dataclass(frozen=True, eq=False)
class Piece:
    """One piece of cloth as seen from outside, with its grain along y."""

    name: str
    outlines: Sequence[Outline]
    """The outer one, anticlockwise, and then the holes, clockwise."""
    placement: Floats = field(default_factory=UPRIGHT.copy)
    """(3, 3) what its x axis, its y axis and its origin are in space."""

    def placed(self, points: Complex) -> Floats:
        return as_rows(points) @ self.placement[:2] + self.placement[2]


class Span(NamedTuple):
    """The part of an outline between two stations. It runs backwards if `end` is the lower."""

    outline: Outline
    start: float
    end: float


Seam = tuple[Span, Span]
"""Start is sewn to start, end to end, and what lies between in proportion."""


class Pattern(NamedTuple):
    pieces: Sequence[Piece]
    seams: Sequence[Seam] = ()
    warnings: tuple[str, ...] = ()
    """About what its source had that it does not."""


def side_by_side(pieces: Sequence[Piece]) -> Complex:
    """A shift for each piece that lays them in rows, about square in all, up from the origin."""
    boxes = [as_rows(piece.outlines[0].points) for piece in pieces]
    sizes = np.array([np.ptp(box, axis=0) for box in boxes])
    sizes += 0.05 * np.sqrt(sizes.prod(axis=1).sum()) / len(pieces) ** 0.25
    width = max(1.2 * np.sqrt(sizes.prod(axis=1).sum()), sizes[:, 0].max())
    shifts = np.zeros(len(pieces), complex)
    x = y = top = 0.0
    for index in np.argsort(-sizes[:, 1], kind="stable"):
        if x + sizes[index, 0] > width:
            x, y = 0.0, top
        shifts[index] = complex(x, y) - complex(*boxes[index].min(axis=0))
        x, top = x + sizes[index, 0], max(top, y + sizes[index, 1])
    return shifts
