"""Threads between vertices that may slacken but not stretch."""

import numpy as np

from ....arrays import Floats, Ints
from ....kernels.jit import kernel
from ....kernels.points import norm, row, set_row
from ....terms.term import GIVING, stencil_operator
from ..part import HARDENING, OUTLASTING, Limit, yielded

SLACK = 0.7
"""The share of its cap at which a thread takes up its play. With less, a tight garment's seams
would gape; with all of it, the solve would stall before it got there."""


class Threads(Limit):
    """Each of the (count, 2) `pairs` is at most its entry of `lengths` apart, in metres."""

    rank = OUTLASTING
    play = 0.0
    """Metres by which each gives under a lesser force than its cap."""

    def __init__(
        self, rest: Floats, pairs: Ints, weight: float, tolerance: float, edge: float, name: str
    ) -> None:
        operator = stencil_operator(pairs, np.array([[1.0, -1.0]]), len(rest))
        super().__init__(operator, 1, weight, tolerance, np.ones(len(pairs)))
        self.name, self.unit = name, edge
        self.lengths = np.linalg.norm(self.values(rest)[:, 0], axis=1)
        self.doublings = np.full(len(pairs), HARDENING * edge)
        """(count,) the excess in metres at which each pulls with twice its cap."""

    def prox(self, target: Floats, out: Floats) -> None:
        _shorten(target, self.lengths, self.caps / self.weights, self.doublings, self.play, out)

    def give(self, forces: Floats, elements: Ints) -> Floats:
        loads = forces / self.caps[elements]
        play = self.play * (loads > GIVING * SLACK)
        return play + self.doublings[elements] * np.maximum(loads - 1, 0)

    def error(self, values: Floats) -> Floats:
        """Excess length in metres."""
        return np.maximum(np.linalg.norm(values[:, 0], axis=1) - self.lengths, 0)


@kernel
def _shorten(
    target: Floats, lengths: Floats, holds: Floats, gives: Floats, play: float, out: Floats
) -> None:
    for index in range(len(lengths)):
        span = row(target, index)
        length = norm(span)
        excess = length - lengths[index]
        kept = lengths[index] + min(max(excess - SLACK * holds[index], 0.0), play)
        kept += yielded(excess - play, holds[index], gives[index])
        set_row(out, index, span * (kept / length if length > kept else 1.0))
