"""Corners whose angle stays in a range."""

from dataclasses import dataclass
from math import atan2, cos, sin

import numpy as np

from ...arrays import Floats, Ints, require_range
from ...kernels.jit import inline, kernel
from ...kernels.lanes import Lanes, lane, point
from ...kernels.points import clamp, cross, dot, norm, row, set_row
from ...settings import Choice, Setting
from ...terms.constraint import Range
from ...terms.term import stencil_operator
from ..constraint import HALF_TURN, Batch, Constraint, Site


@dataclass(frozen=True, kw_only=True, eq=False)
class AngleRange(Constraint):
    """Face corners open from `smallest` to `largest` radians."""

    kind = Choice("ANGLE_RANGE", "Angle Range", "Face corners stay between two angles", 3)
    state = "Angles in range to"
    domain = "CORNER"
    is_angle = True
    stored_as = {"smallest": "smallest_angle", "largest": "largest_angle"}

    smallest: float = Setting(
        "Smallest",
        "No corner is sharper",
        np.pi / 4,
        (0, np.pi),
        "ROTATION",
        accepts=HALF_TURN,
        digits=1,
    ).field()
    largest: float = Setting(
        "Largest",
        "No corner is blunter",
        3 * np.pi / 4,
        (0, np.pi),
        "ROTATION",
        accepts=HALF_TURN,
        digits=1,
    ).field()

    def _batches(self, site: Site) -> list[Batch]:
        smallest, largest = np.degrees([self.smallest, self.largest])
        require_range("the largest angle in degrees", largest, smallest)
        wedges = site.mesh._topology.wedges
        ids = site.within(wedges)
        ids = ids[(wedges[ids, 0] != wedges[ids, 1]) & (wedges[ids, 1] != wedges[ids, 2])]
        return [(ids, CornerAngle(wedges[ids], site.vertex_count, self.smallest, self.largest))]


class CornerAngle(Range):
    """Each of the (count, 3) `corners`, its tip in the middle, opens from `low` to `high` radians.

    Its two rows are the sides that leave the tip. Given a quad's four vertices it has a third, the
    diagonal, and the angle is taken in the plane of both diagonals. That tells inside from
    outside: a folded corner measures under 0 or over pi.
    """

    name = "corner angle"

    def __init__(
        self, corners: Ints, vertex_count: int, low: Floats | float, high: Floats | float
    ) -> None:
        spokes = np.insert(np.eye(corners.shape[1] - 1), 1, -1.0, axis=1)
        super().__init__(stencil_operator(corners, spokes, vertex_count), len(spokes), low, high)

    def measure(self, values: Floats) -> Floats:
        sines, cosines = np.empty((2, len(values)))
        _products(values, sines, cosines)
        angles = np.arctan2(sines, cosines)
        angles[angles < -np.pi / 2] += 2 * np.pi
        return angles

    def project(self, target: Floats, out: Floats) -> None:
        np.copyto(out, target)
        _project(self.measure(target), self.low, self.high, out)


@inline
def _in_plane(values: Floats, corner: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The unit normal of the corner's plane, its two sides in that plane, and their lift off it."""
    first = values.shape[1] * corner
    u, v = row(values, first), row(values, first + 1)
    normal = cross(row(values, first + 2), v - u) if values.shape[1] == 3 else cross(u, v)
    if dot(normal, normal) <= 1e-24 * dot(u, u) * dot(v, v):  # in line, so any plane will do
        is_off_x = lane(u, 0) ** 2 < 0.5 * dot(u, u)
        normal = cross(u, point(1.0, 0.0, 0.0) if is_off_x else point(0.0, 1.0, 0.0))
    normal = normal * (1 / (norm(normal) + 1e-300))
    lift = dot(u, normal) * normal
    return normal, u - lift, v - lift, lift


@kernel
def _products(values: Floats, sines: Floats, cosines: Floats) -> None:
    for corner in range(len(values)):
        normal, u, v, _ = _in_plane(values, corner)
        sines[corner] = dot(cross(u, v), normal)
        cosines[corner] = dot(u, v)


@kernel
def _project(angles: Floats, low: Floats, high: Floats, values: Floats) -> None:
    """Turn the sides in their plane, the shorter one more, and drop each onto its new line."""
    for corner in range(len(values)):
        opening = clamp(angles[corner], low[corner], high[corner]) - angles[corner]
        if opening == 0:
            continue
        normal, u, v, lift = _in_plane(values, corner)
        first = values.shape[1] * corner
        uu = dot(u, u)
        vv = dot(v, v)
        by_u = 0.5 * atan2(vv * sin(2 * opening), uu + vv * cos(2 * opening))
        if abs(opening) > 0.5 * np.pi:  # the shorter side does best to vanish
            by_u = opening if uu < vv else 0.0
        set_row(values, first, lift + _dropped(u, normal, -by_u))
        set_row(values, first + 1, lift + _dropped(v, normal, opening - by_u))


@inline
def _dropped(side: Lanes, normal: Lanes, turn: float) -> Lanes:
    """The nearest point to `side` of the ray that is turned from it by `turn` about `normal`."""
    return max(cos(turn), 0.0) * (cos(turn) * side + sin(turn) * cross(normal, side))
