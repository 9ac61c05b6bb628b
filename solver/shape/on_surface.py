"""The term that keeps points on a surface or on a polyline."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from ..kernels.jit import kernel
from ..kernels.lanes import load3, store3
from ..kernels.points import dot, norm, row, set_row
from ..late import sp
from ..mesh.closest import ClosestPoints, Memory
from .constraint import Projection


class OnSurface(Projection):
    """Each of the (count, n) `rows` makes a point of the vertices, which lies on the `surface`."""

    name = "distance"

    def __init__(self, rows: sp.spmatrix, surface: ClosestPoints) -> None:
        super().__init__(rows, 1)
        self.surface = surface
        self.forget()

    def forget(self) -> None:
        """Which of two equally near triangles is found depends on what was found before."""
        self._memory = Memory.blank(self.shape[0])

    def project(self, target: Floats, out: Floats) -> None:
        self.surface.track(target, self._memory, out)


class OnTangents(Projection):
    """Stands in for an `OnSurface` of triangles, by a plane at each point's foot.

    Its step costs a tenth as much, and is right to second order in the way since `follow`.
    """

    name = "distance"

    def __init__(self, exact: OnSurface) -> None:
        super().__init__(exact.operator, 1)
        self.soften(exact.stiffness).weights = exact.weights
        self._exact = exact

    def follow(self, positions: Floats) -> None:
        """Take the planes from (n, 3) `positions`."""
        points = self.values(positions)
        feet = np.empty_like(points)
        self._exact.project(points, feet)
        self._planes = np.empty((len(points), 4))
        _planes_at(points, feet, self._exact._memory.balls, self._planes)

    def prox(self, target: Floats, out: Floats) -> None:
        _drop(target, self._planes, self.stiffness / (self.stiffness + self.weights[0]), out)

    def project(self, target: Floats, out: Floats) -> None:
        _drop(target, self._planes, 1.0, out)


@kernel
def _planes_at(points: Floats, feet: Floats, balls: Floats, planes: Floats) -> None:
    """A unit normal and an offset. A point that is on the surface takes its triangle's normal."""
    for k in range(len(points)):
        foot = row(feet, k)
        away = row(points, k) - foot
        normal = away / norm(away) if norm(away) > 1e-6 * norm(foot) else load3(balls, 8 * k + 4)
        store3(planes, 4 * k, normal)
        planes[k, 3] = dot(normal, foot)


@kernel
def _drop(target: Floats, planes: Floats, share: float, out: Floats) -> None:
    for k in range(len(target)):
        normal = load3(planes, 4 * k)
        point = row(target, k)
        set_row(out, k, point - share * (dot(normal, point) - planes[k, 3]) * normal)
