"""Laths that do not bend out of the surface, so that straight planks can stand on edge."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Floats, Ints
from ....mesh.planes import flattened
from ....settings import Choice
from ....terms.term import stencil_operator
from ...constraint import Batch, Constraint, Projection, Site


@dataclass(frozen=True, kw_only=True, eq=False)
class Asymptotic(Constraint):
    """Each inner vertex that has four faces lies in one plane with its four neighbours."""

    kind = Choice(
        "ASYMPTOTIC", "Asymptotic", "Straight planks can stand on edge along the mesh's lines", 21
    )
    state = "Asymptotic to"

    def _batches(self, site: Site) -> list[Batch]:
        stars = site.mesh._topology.stars
        stars = stars[site.chosen[stars[:, 0]]]
        return [(stars[:, 0], FlatStar(stars, site.vertex_count))]


class FlatStar(Projection):
    """The rows are the vertices of the (count, 5) `stars`, less their mean."""

    name = "asymptotic laths"

    def __init__(self, stars: Ints, vertex_count: int) -> None:
        super().__init__(stencil_operator(stars, np.eye(5) - 1 / 5, vertex_count), 5)

    def error(self, values: Floats) -> Floats:
        """The furthest of the five from their best-fit plane."""
        return np.linalg.norm(values - flattened(values), axis=2).max(axis=1)

    def project(self, target: Floats, out: Floats) -> None:
        out[:] = flattened(target)
