"""Vertices that slide in a plane."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats, Ints
from ...settings import Choice
from ...terms.term import vertex_rows
from ..constraint import Batch, Constraint, Projection, Site


@dataclass(frozen=True, kw_only=True, eq=False)
class OnPlane(Constraint):
    """Vertices slide in the plane through `point` that has this `normal`."""

    kind = Choice("ON_PLANE", "On Plane", "Vertices slide in the XY plane of an object", 6)
    state = "In the plane to"
    target = "PLANE"
    needs_vertices = True

    point: ArrayLike = (0.0, 0.0, 0.0)
    normal: ArrayLike = (0.0, 0.0, 1.0)

    def _batches(self, site: Site) -> list[Batch]:
        point, normal = site.plane(self.point, self.normal)
        ids = np.flatnonzero(site.chosen)
        return [(ids, InPlane(ids, site.vertex_count, point, normal))]


class InPlane(Projection):
    """Each of `vertices` lies in the plane through `origin` that has the unit `normal`.

    An `origin` of shape (count, 1, 3) gives each its own.
    """

    name = "plane"

    def __init__(self, vertices: Ints, vertex_count: int, origin: Floats, normal: Floats) -> None:
        super().__init__(vertex_rows(vertices, vertex_count), 1)
        self._origin = origin
        self._normal = normal

    def project(self, target: Floats, out: Floats) -> None:
        heights = (target - self._origin) @ self._normal
        np.subtract(target, heights[..., None] * self._normal, out=out)
