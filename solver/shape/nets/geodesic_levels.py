"""One family of geodesics across a piece of membrane, as the levels of a function."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ...arrays import Complex, Floats, lengths, units
from ...errors import InputError
from ..layout.grid.field import field_near
from ..surface.surface import Surface
from .lath_map import Aims, LathMap
from .planks import STRAIGHTNESS, STRAY

ACROSS = 12
"""Lines across the piece, in whose spacing the map is worked out."""
BINS = 240
FIRM = 1.0
"""The weight of a radian off the warp."""
THINNEST = 0.4
"""The least density of lines that is aimed at, against the mean."""


class Levels(NamedTuple):
    values: Floats
    """(n,) at the vertices, and NaN at those of no triangle."""
    period: float
    """After which the values repeat round a tent; otherwise more than twice their range."""
    is_round: bool
    marks: Floats
    """Values from the lowest to the highest."""
    widths: Floats
    """At each of those, the sum so far of the widest gaps between levels."""

    def dividing(self, strips: int) -> Floats:
        """The levels between that many `strips`, which are all as wide at their widest."""
        shares = np.arange(not self.is_round, strips) / strips
        return np.interp(shares * self.widths[-1], self.widths, self.marks)

    def heights(self, level: float) -> Floats:
        """(n,) over a `level`, the nearer way round."""
        return (self.values - level + self.period / 2) % self.period - self.period / 2


def geodesic_levels(piece: Surface, courses: Floats, turn: float) -> Generator[None, None, Levels]:
    """They run about along the triangles' (t, 3) `courses`, turned by `turn` radians, and
    gather where those are longer."""
    unit = np.sqrt(piece.areas.sum()) / ACROSS
    used, triangles = np.unique(piece.starts, return_inverse=True)
    surface = Surface(piece.points[used] / unit, triangles.reshape(-1, 3), piece.kept[:0])

    def pulls(axes: Floats, _: Floats) -> Complex:
        along = (axes @ units(courses)[:, :, None])[:, :, 0] @ [1, 1j]
        return 1j * np.exp(1j * turn) * along * surface.areas

    count = len(surface.areas)
    densities = lengths(courses) / np.average(lengths(courses), weights=surface.areas)
    slopes = np.outer(np.maximum(densities, THINNEST), [1, 1j])
    aims = Aims(slopes, np.full(count, FIRM), (STRAIGHTNESS * ACROSS, 0))
    lines = LathMap(surface, field_near(surface, pulls, 1), aims)
    yield from lines.fit()
    yield from lines.close()
    if np.average(lines.slopes[:, 0].real <= 0, weights=surface.areas) > STRAY:
        raise InputError(
            "geodesic seams would run into each other. First mark a seam between any two masts "
            "or humps, or try another Turn"
        )
    corners = lines.corners[:, 0]
    values = np.full(len(piece.points), np.nan)
    values[piece.starts] = corners
    jump = np.round(abs(corners - values[piece.starts]).max())
    period = jump or 3 * np.ptp(corners)
    marks = corners.min() + np.linspace(0, jump or np.ptp(corners), BINS + 1)
    places = ((corners - marks[0]) / (marks[1] - marks[0])).astype(np.int64).reshape(-1, 3)
    widest = np.zeros(BINS)
    gaps = unit / np.maximum(abs(lines.slopes[:, 0]), 1 / ACROSS)
    for low, high, gap in zip(places.min(axis=1), places.max(axis=1), gaps, strict=True):
        bins = np.arange(low, high + 1) % BINS if jump else slice(low, high + 1)
        widest[bins] = np.maximum(widest[bins], gap)
    widths = np.append(0, (widest * np.diff(marks)).cumsum())
    return Levels(values, period, bool(jump), marks, widths)
