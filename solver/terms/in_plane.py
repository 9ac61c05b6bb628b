"""Vertices that slide in a plane."""

import numpy as np

from ..arrays import Floats, Ints
from .constraint import Constraint
from .term import stencil_operator


class InPlane(Constraint):
    """Each of `vertices` lies in the plane through `origin` that has the unit `normal`."""

    name = "plane"

    def __init__(self, vertices: Ints, vertex_count: int, origin: Floats, normal: Floats) -> None:
        super().__init__(stencil_operator(vertices[:, None], np.ones((1, 1)), vertex_count), 1)
        self._origin = origin
        self._normal = normal

    def project(self, target: Floats, out: Floats) -> None:
        heights = (target - self._origin) @ self._normal
        np.subtract(target, heights[..., None] * self._normal, out=out)
