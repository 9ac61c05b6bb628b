"""Threads between vertices that may slacken but not stretch: seams, for one."""

import numpy as np

from ....arrays import Floats, Ints
from ....kernels.jit import kernel
from ....kernels.points import norm, row, set_row
from ....terms.term import stencil_operator
from ..part import HARDENING, OUTLASTING, Limit, yielded


class Threads(Limit):
    """Each of the (count, 2) `pairs` is at most its entry of `lengths` apart, in metres."""

    rank = OUTLASTING

    def __init__(
        self, rest: Floats, pairs: Ints, weight: float, tolerance: float, name: str = "seam"
    ) -> None:
        operator = stencil_operator(pairs, np.array([[1.0, -1.0]]), len(rest))
        super().__init__(operator, 1, weight, tolerance, np.ones(len(pairs)))
        self.name = name
        self.lengths = self._full = np.linalg.norm(self.values(rest)[:, 0], axis=1)

    def draw_in(self, share: float) -> None:
        """Take `share` of their first length off the threads, easing in and out."""
        self.lengths = self._full * (1 - share**2 * (3 - 2 * share))

    def prox(self, target: Floats, out: Floats) -> None:
        _shorten(target, self.lengths, self.caps / self.weights, HARDENING * self.unit, out)

    def error(self, values: Floats) -> Floats:
        """Excess length in metres."""
        return np.maximum(np.linalg.norm(values[:, 0], axis=1) - self.lengths, 0)


@kernel
def _shorten(target: Floats, lengths: Floats, holds: Floats, give: float, out: Floats) -> None:
    for index in range(len(lengths)):
        span = row(target, index)
        length = norm(span)
        kept = lengths[index] + yielded(length - lengths[index], holds[index], give)
        set_row(out, index, span * (kept / length if length > kept else 1.0))
