"""Vertices that slide along a curve."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import as_elements, as_points
from ...errors import InputError
from ...mesh.closest import ClosestPoints
from ...settings import Choice
from ...terms.term import vertex_rows
from ..constraint import Batch, Constraint, Site
from ..on_surface import OnSurface


@dataclass(frozen=True, kw_only=True, eq=False)
class OnCurve(Constraint):
    """Vertices slide on the (k, 2) `segments` of (m, 3) `points`; by default, on their polyline."""

    kind = Choice(
        "ON_CURVE", "On Curve", "Vertices slide along a curve, or along the edges of a mesh", 5
    )
    state = "On the curve to"
    target = "CURVE"
    needs_vertices = True

    points: ArrayLike
    segments: ArrayLike | None = None

    def _batches(self, site: Site) -> list[Batch]:
        points = as_points(self.points, "the curve") - site.origin
        in_order = np.arange(len(points) - 1)[:, None] + [0, 1]
        given = in_order if self.segments is None else self.segments
        segments = as_elements(given, 2, len(points), "the curve's segments")
        if not len(segments):
            raise InputError("the curve to slide on has no segments")
        ids = np.flatnonzero(site.chosen)
        curve = ClosestPoints(points, segments, site.edge)
        return [(ids, OnSurface(vertex_rows(ids, site.vertex_count), curve))]
