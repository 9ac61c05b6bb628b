"""Keeping cloth near its animated pose."""

import numpy as np

from ....arrays import Floats, Ints, lengths
from ....terms.term import vertex_rows
from ..part import Limit


class Leash(Limit):
    """Each of the `vertices` is at most its entry of `reaches` from its target, in metres."""

    name = "maximum distance"

    def __init__(self, vertices: Ints, count: int, reaches: Floats, tolerance: float) -> None:
        super().__init__(vertex_rows(vertices, count), 1, 1.0, tolerance, np.ones(len(vertices)))
        self.vertices = vertices
        self._reaches = reaches
        self.anchors = np.zeros((len(vertices), 3))

    def prox(self, target: Floats, out: Floats) -> None:
        offsets = target[:, 0] - self.anchors
        distances = lengths(offsets) + 1e-300
        pulls = self.pulls(np.maximum(distances - self._reaches, 0))
        out[:, 0] = target[:, 0] - (pulls / distances)[:, None] * offsets

    def error(self, values: Floats) -> Floats:
        """Excess distance in metres."""
        return np.maximum(lengths(values[:, 0] - self.anchors) - self._reaches, 0)
