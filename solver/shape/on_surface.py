"""The term that keeps vertices on a surface or on a polyline."""

import numpy as np

from ..arrays import Floats, Ints
from ..mesh.closest import ClosestPoints, Memory
from ..terms.term import stencil_operator
from .constraint import Projection


class OnSurface(Projection):
    """Each of `vertices` lies on the `cells` of (m, 3) `points`. See `ClosestPoints`."""

    name = "distance"

    def __init__(
        self, vertices: Ints, vertex_count: int, points: Floats, cells: Ints, reach: float
    ) -> None:
        super().__init__(stencil_operator(vertices[:, None], np.ones((1, 1)), vertex_count), 1)
        self.surface = ClosestPoints(points, cells, reach)
        self._memory = Memory.blank(len(vertices))

    def project(self, target: Floats, out: Floats) -> None:
        self.surface.track(target, self._memory, out)
