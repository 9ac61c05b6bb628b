"""The term that keeps points on a surface or on a polyline."""

from __future__ import annotations

from ..arrays import Floats
from ..late import sp
from ..mesh.closest import ClosestPoints, Memory
from .constraint import Projection


class OnSurface(Projection):
    """Each of the (count, n) `rows` makes a point of the vertices, which lies on the `surface`."""

    name = "distance"

    def __init__(self, rows: sp.spmatrix, surface: ClosestPoints) -> None:
        super().__init__(rows, 1)
        self.surface = surface
        self._memory = Memory.blank(self.shape[0])

    def project(self, target: Floats, out: Floats) -> None:
        self.surface.track(target, self._memory, out)
