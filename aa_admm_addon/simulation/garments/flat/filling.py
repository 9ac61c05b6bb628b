"""Even triangles inside given border vertices: a lattice, eased and refined near the border."""

from collections.abc import Sequence

import numpy as np
from mathutils.geometry import delaunay_2d_cdt
from scipy.spatial import KDTree

from .....solver import InputError
from .....solver.arrays import Complex, Ints, pair_keys
from .....solver.mesh.triangles import components, paired_sides, sides
from .outlines import as_rows, crossings, is_inside, middle_of

ROUNDS = 6
"""Of refining. Each can halve the edges beside a fine stretch of border."""
SHARPEST = np.radians(28)
WIDEST = 0.78
"""In edges: the circumradius of a triangle that gets a vertex. An equilateral one has 0.58."""
CLEARANCE = 0.6
"""In edges, between the border and a vertex inside."""


def filled(loops: Sequence[Complex], size: float) -> tuple[Complex, Ints]:
    """Points, of which the `loops` are the first, and (t, 3) anticlockwise triangles.

    The cloth lies to the left of each loop.
    """
    centre = middle_of(loops[0])
    loops = [(loop - centre) / size for loop in loops]
    border = _Border(loops)
    points = np.append(border.points, _lattice(border))
    triangles = border.triangulated(points)
    for _ in range(ROUNDS):
        points = _eased(points, triangles, len(border.points))
        added = _refinements(points, triangles, border)
        points = np.append(points, added)
        triangles = border.triangulated(points)
        if not len(added):
            break
    used, triangles = np.unique(triangles, return_inverse=True)
    return centre + size * points[used], triangles.reshape(-1, 3).astype(np.int64)


class _Border:
    """The edges that the triangles must have, in units of the edge length."""

    def __init__(self, loops: Sequence[Complex]) -> None:
        self.loops = loops
        self.points = np.concatenate(loops)
        ahead = np.concatenate([np.roll(loop, -1) for loop in loops])
        behind = np.concatenate([np.roll(loop, 1) for loop in loops])
        self.middles, self.lengths = (self.points + ahead) / 2, abs(ahead - self.points)
        numbers = np.arange(len(ahead), dtype=np.int64)
        each = np.split(numbers, np.cumsum([len(loop) for loop in loops])[:-1])
        self.edges = np.column_stack([numbers, np.concatenate([np.roll(n, -1) for n in each])])
        # A step into the cloth parts the two sides of a slit, which would be merged.
        self._inward = 1e-3j * (ahead - behind)

    def triangulated(self, points: Complex) -> Ints:
        """The constrained Delaunay triangles that lie in the cloth."""
        parted = np.append(self.points + self._inward, points[len(self.points) :])
        _, _, faces, sources, *_ = delaunay_2d_cdt(
            as_rows(parted).tolist(), self.edges.tolist(), [], 0, 1e-6
        )
        originals = np.array([min(source, default=-1) for source in sources], np.int64)
        triangles = originals[np.array(faces, np.int64).reshape(-1, 3)]
        keys, own = pair_keys(*sides(triangles).T), pair_keys(*self.edges.T)
        if (originals >= 0).all() and np.isin(own, keys).all():
            hinges = paired_sides(triangles)
            hinges = hinges[~np.isin(keys[hinges], own).any(axis=1)]
            regions = components(hinges // 3, len(triangles)).repeat(3)
            inside = np.isin(regions, regions[np.isin(keys, own)])
            if not np.isin(keys[inside], pair_keys(*self.edges.T[::-1])).any():
                return np.asarray(triangles[inside[::3]])
        raise InputError(
            "its outline crosses itself or a hole, or is too narrow for this Edge Length"
        )


def _lattice(border: _Border) -> Complex:
    rise = np.sqrt(3) / 2
    top = int(border.points.imag.max() / rise)
    rows = [np.zeros(0, complex)]
    for row in range(-top, top + 1):
        shift = row % 2 / 2
        for left, right in crossings(border.loops, row * rise).reshape(-1, 2):
            rows.append(
                np.arange(np.ceil(left - shift), right - shift) + complex(shift, row * rise)
            )
    points = np.concatenate(rows)
    rim = KDTree(as_rows(np.append(border.points, border.middles)))
    return np.asarray(points[rim.query(as_rows(points))[0] > CLEARANCE])


def _eased(points: Complex, triangles: Ints, fixed: int) -> Complex:
    """All but the first `fixed` points drawn towards the middle of their neighbours."""
    start, end = sides(triangles).T
    counts = np.bincount(start, minlength=len(points))
    free = np.flatnonzero(counts[fixed:]) + fixed
    points = points.copy()
    for _ in range(4):
        x, y = (np.bincount(start, part[end], len(points)) for part in (points.real, points.imag))
        points[free] += 0.7 * ((x + 1j * y)[free] / counts[free] - points[free])
    return points


def _refinements(points: Complex, triangles: Ints, border: _Border) -> Complex:
    """The circumcentres of triangles that are sharp or large, where there is room for them."""
    origin = points[triangles[:, 0]]
    a, b = points[triangles[:, 1]] - origin, points[triangles[:, 2]] - origin
    offsets = 1j * (a * abs(b) ** 2 - b * abs(a) ** 2) / (2 * (a.conj() * b).imag + 1e-12)
    shortest = abs(np.array([a, b, a - b])).min(axis=0)
    radii = abs(offsets)
    poor = (radii > WIDEST) | (shortest < 2 * radii * np.sin(SHARPEST))
    # Beside a short edge, no farther out than makes a good triangle on it (Üngör's off-centre).
    corners = points[triangles[poor]]
    steps = np.roll(corners, -1, axis=1) - corners
    side = np.arange(len(corners)), abs(steps).argmin(axis=1)
    middles = corners[side] + steps[side] / 2
    heights = np.minimum(abs((origin + offsets)[poor] - middles), 1.3 * shortest[poor])
    wanted = middles + 1j * steps[side] / shortest[poor] * heights
    rooms = np.hypot(heights, shortest[poor] / 2)
    chosen = np.zeros(0, complex)
    for index in np.argsort(rooms, kind="stable"):
        point = wanted[index]
        is_clear = (abs(border.middles - point) > CLEARANCE * border.lengths).all()
        if is_clear and (abs(chosen - point) > 0.8 * rooms[index]).all():
            chosen = np.append(chosen, point)
    return np.asarray(chosen[is_inside(chosen, border.loops)])
