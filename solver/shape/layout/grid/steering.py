"""What a layout is asked to follow, beside the curvature. Lengths are in panel sizes."""

from dataclasses import dataclass, field

import numpy as np

from ....arrays import Flags, Floats, Ints, lengths
from ....mesh.closest import ClosestPoints
from ...surface.cutting import ON_PLANE
from ...surface.remesh import CURVE_ERROR
from ...surface.surface import Surface


def _no_lines() -> Floats:
    return np.zeros((0, 2, 3))


@dataclass(frozen=True, eq=False)
class Steering:
    guide: Floats = field(default_factory=_no_lines)
    """(k, 2, 3) segments that the first family of lines follows."""
    seams: Floats = field(default_factory=_no_lines)
    """(k, 2, 3) segments of the surface's curves that are to be lines of the grid."""
    mirrors: list[tuple[Floats, float]] = field(default_factory=list)
    """Planes, each a normal and an offset. So is a rim that lies in one."""
    irregular: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    """(k, 3) places for the irregular nodes."""
    has_floors: bool = False
    """The seams are storeys, so the other lines have to bend to them however that spaces them."""
    is_hexagons: bool = False
    turns: int = 1
    centre: complex | None = None
    """The order and the x + i y of a symmetry that the grid is to have without mirror joints."""

    def on_seam(self, surface: Surface) -> Flags:
        """For each of the surface's `curve_sides`. It is the same along a run."""
        edges = surface.edges(surface.curve_sides)
        if not len(self.seams) or not len(edges):
            return np.zeros(len(edges), bool)
        cells: Ints = np.arange(2 * len(self.seams), dtype=np.int64).reshape(-1, 2)
        middles = surface.points[edges].mean(axis=1)
        away = lengths(ClosestPoints(self.seams.reshape(-1, 3), cells).nearest(middles) - middles)
        is_on = away < 3 * CURVE_ERROR
        return (np.bincount(surface.runs, is_on - 0.5) > 0)[surface.runs]

    def on_mirror(self, surface: Surface) -> Flags:
        ends = surface.points[surface.edges(surface.curve_sides)]
        is_on = np.zeros(len(ends), bool)
        for normal, offset in self.mirrors:
            is_on |= (abs(ends @ normal - offset) < ON_PLANE).all(axis=1)
        return is_on
