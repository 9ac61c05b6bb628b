"""What a layout is asked for, worked out from the user's surface and marks. In panel sizes."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Ints
from ..surface.cutting import with_levels
from ..surface.surface import Surface, tidy_surface
from ..surface.symmetry import Symmetry, find_symmetry
from ..surface.welding import gaps_in, welded
from .grid.steering import Steering
from .revolved import can_revolve

SLIT = 0.2
"""A gap that is left open and is narrower than this is reported."""


@dataclass(frozen=True, eq=False)
class Brief:
    surface: Surface
    """Welded, and with every curve that is to be a joint."""
    steering: Steering
    symmetry: Symmetry
    welded: float
    """The length of the gaps that were closed."""

    @property
    def is_revolved(self) -> bool:
        """Whether rings and meridians serve."""
        steering = self.steering
        is_steered = len(steering.guide) or len(steering.irregular) or steering.is_hexagons
        return can_revolve(self.surface, self.symmetry) and not is_steered

    @property
    def slit(self) -> float:
        """The width of a narrow gap that is left, or 0."""
        widths = gaps_in(self.surface, SLIT).widths
        return float(np.median(widths)) if len(widths) > 2 else 0.0


def brief_of(
    points: Floats,
    triangles: Ints,
    marks: Ints,
    steering: Steering,
    *,
    levels: float,
    weld: float,
    has_symmetry: bool,
) -> Brief:
    """The (k, 2) edges `marks` and the `levels` become the seams of the `steering`."""
    given = tidy_surface(points, triangles, marks, creases=False)
    whole = welded(given, weld)
    surface = tidy_surface(whole.points, whole.triangles, whole.kept)
    closed = (_rim_length(given) - _rim_length(surface)) / 2
    steering = replace(steering, seams=points[marks])
    lines = [steering.guide, steering.seams, np.stack([steering.irregular] * 2, axis=1)]
    symmetry = find_symmetry(surface, lines) if has_symmetry else Symmetry()
    if levels:
        surface = with_levels(surface, levels)
    if levels or _has_floors(surface, steering):
        floors = surface.points[surface.edges(surface.curve_sides[surface.is_level])]
        steering = replace(steering, seams=np.vstack([steering.seams, floors]), has_floors=True)
    return Brief(surface, steering, symmetry, closed)


def _rim_length(surface: Surface) -> float:
    return float(surface.side_lengths[surface.twins < 0].sum())


def _has_floors(surface: Surface, steering: Steering) -> bool:
    """Whether level seams are marked at several heights."""
    side = surface.curve_sides[steering.on_seam(surface) & surface.is_level]
    side = side[surface.twins[side] >= 0]
    return bool(len(side) and np.ptp(surface.points[surface.starts[side], 2]) > SLIT)
