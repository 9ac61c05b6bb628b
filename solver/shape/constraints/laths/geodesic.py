"""Laths that do not bend sideways, so that straight planks can lie flat."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Floats, Ints, dots, lengths, units
from ....settings import Choice
from ....terms.term import stencil_operator
from ...constraint import Batch, Constraint, Projection, Site


@dataclass(frozen=True, kw_only=True, eq=False)
class Geodesic(Constraint):
    """At each inner vertex that has four faces, both lines bend only along the net's normal."""

    kind = Choice("GEODESIC", "Geodesic", "Straight planks can lie flat along the mesh's lines", 20)
    state = "Geodesic to"

    def _batches(self, site: Site) -> list[Batch]:
        stars = site.mesh._topology.stars
        stars = stars[site.chosen[stars[:, 0]]]
        return [(stars[:, 0], StraightCrossing(stars, site.vertex_count))]


class StraightCrossing(Projection):
    """At each of the (count, 5) `stars`, both lines look straight from along the normal.

    The rows are the four edges that leave the vertex. The normal is that of the two circles through
    it and its opposite neighbours. The error is the vertex's way sideways from their chord.
    """

    name = "geodesic laths"

    def __init__(self, stars: Ints, vertex_count: int) -> None:
        edges = np.column_stack([-np.ones(4), np.eye(4)])
        super().__init__(stencil_operator(stars, edges, vertex_count), 4)

    def error(self, values: Floats) -> Floats:
        ahead, back, sideways = _lines(values)
        offsets = dots(ahead, sideways) * lengths(back) + dots(back, sideways) * lengths(ahead)
        return abs(offsets / (lengths(ahead) + lengths(back) + 1e-100)).reshape(-1, 2).max(axis=1)

    def project(self, target: Floats, out: Floats) -> None:
        """Drop each line's two edges onto the nearest plane that holds the normal."""
        ahead, back, sideways = _lines(target)
        for half, arms in enumerate((ahead, back)):
            dropped = arms - dots(arms, sideways)[:, None] * sideways
            out[:, 2 * half : 2 * half + 2] = dropped.reshape(-1, 2, 3)


def _lines(arms: Floats) -> tuple[Floats, Floats, Floats]:
    """Each (2 count, 3): a line's two edges, and the normal of its plane."""
    ahead, back = arms[:, :2].reshape(-1, 3), arms[:, 2:].reshape(-1, 3)
    tangents = units(ahead * dots(back, back)[:, None] - back * dots(ahead, ahead)[:, None])
    normals = np.cross(tangents[::2], tangents[1::2]).repeat(2, axis=0)
    chords = ahead * lengths(ahead)[:, None] - back * lengths(back)[:, None]
    return ahead, back, units(np.cross(normals, chords))
