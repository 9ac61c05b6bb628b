"""Nodes that stay on the reference's rim, creases, marked seams and levels."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Flags, Floats, Ints, as_elements, lengths, listing
from ...errors import InputError
from ...late import spatial
from ...mesh.closest import ClosestPoints
from ...settings import Choice, Setting
from ...terms.term import vertex_rows
from ..constraint import Batch, Constraint, Site
from ..on_surface import OnSurface
from ..surface.cutting import with_levels
from ..surface.surface import Surface, tidy_surface
from .near_reference import NearSurface
from .on_plane import InPlane

LOST = 0.5
"""In mean edges. A node that is further from every curve has lost its own, and is left free."""
AT_CORNER = 0.15
"""The node nearest a corner of the curves stays in it, if it is this near."""
MOST_LEVELS = 1000


@dataclass(frozen=True, kw_only=True, eq=False)
class KeptJoints(Constraint):
    """Each vertex slides on the nearest curve of the reference, or stays in a corner of it."""

    kind = Choice(
        "KEPT_JOINTS", "Kept Joints", "Nodes stay on the reference's rim, creases and seams", 14
    )
    state = "Joints kept to"
    target = "SEAMS"
    needs_vertices = True

    levels: float = Setting(
        "Levels",
        "Level planes this far apart, from the reference's lowest point, are joints too; 0 is none",
        0.0,
        (0, 1e12),
        "LENGTH",
        digits=3,
    ).field()
    floors: bool = Setting(
        "Floors", "A level joint keeps its height, but may leave its line in plan", False
    ).field()
    allowance: float = Setting(
        "Allowance", "How far a node may leave its line sideways", 0.0, (0, 1e9), "LENGTH", digits=5
    ).field()
    seams: ArrayLike = ()
    """(k, 2) the marked edges of the reference."""

    def _batches(self, site: Site) -> list[Batch]:
        surface = self._surface(site)
        ids, sides, _ = self._feet(site, surface)
        if not len(ids):
            return []
        points = surface.points * site.edge
        edges = surface.edges(surface.curve_sides)
        is_level = surface.is_level[sides]
        corners = points[surface.corners & (surface.curve_valences > 0)]
        in_corner = _nearest_to(corners, site.positions[ids], AT_CORNER * site.edge)
        is_floor = self._floors(surface)
        if self.floors:
            steep = edges[~is_floor]
            in_corner &= _distances(points, steep, site.positions[ids]) < AT_CORNER * site.edge
        heights = points[edges[sides[is_level], :1]]
        on_line = ~in_corner & ~is_floor[sides]
        places = np.arange(len(corners), dtype=np.int64).repeat(2).reshape(-1, 2)
        return [
            (ids[is_level], InPlane(ids[is_level], site.vertex_count, heights, np.eye(3)[2])),
            *self._on(site, ids[on_line], points, edges),
            *self._on(site, ids[in_corner], corners, places),
        ]

    def _floors(self, surface: Surface) -> Flags:
        """Which `curve_sides` are free in plan. A tower's two ends are, and a roof's eaves not."""
        on_rim = surface.twins[surface.curve_sides] < 0
        heights = surface.points[surface.starts[surface.curve_sides[on_rim & surface.is_level]], 2]
        is_tower = len(heights) > 0 and np.ptp(heights) > LOST
        return surface.is_level & (~on_rim | is_tower) & self.floors

    def _remark(self, site: Site) -> str:
        if not len(lost := self._feet(site, self._surface(site))[2]):
            return ""
        nodes = listing(site.mesh.node_numbers[lost])
        return f"Kept Joints finds no rim, crease or seam near nodes {nodes}"

    def _surface(self, site: Site) -> Surface:
        """In mean edges. The site keeps it, since it is dear to make."""
        if self not in site.notes:
            given = site.surface
            marked = given._leaders[as_elements(self.seams, 2, len(given.positions), "the seams")]
            points = (given.positions - site.origin) / site.edge
            surface = tidy_surface(points, given._triangles(), marked)
            if self.levels:
                if np.ptp(given.positions[:, 2]) > MOST_LEVELS * self.levels:
                    raise InputError(f"there would be over {MOST_LEVELS:,} levels")
                surface = with_levels(surface, self.levels / site.edge)
            site.notes[self] = surface
        return site.notes[self]

    def _feet(self, site: Site, surface: Surface) -> tuple[Ints, Ints, Ints]:
        """The nodes that have a curve, the places of their edges in its sides, and the others."""
        ids = np.flatnonzero(site.chosen)
        if not len(surface.curve_sides):
            return ids[:0], ids[:0], ids
        sides, away = surface.nearest_curves(site.positions[ids] / site.edge)
        return ids[away < LOST], sides[away < LOST], ids[away >= LOST]

    def _on(self, site: Site, ids: Ints, points: Floats, segments: Ints) -> list[Batch]:
        if not len(ids):
            return []
        curves = ClosestPoints(points, segments, site.edge)
        if self.allowance:
            return [(ids, NearSurface(ids, site.vertex_count, curves, self.allowance))]
        return [(ids, OnSurface(vertex_rows(ids, site.vertex_count), curves))]


def _nearest_to(corners: Floats, nodes: Floats, reach: float) -> Flags:
    away, nearest = spatial.KDTree(nodes).query(corners)
    return np.isin(np.arange(len(nodes)), nearest[away < reach])


def _distances(points: Floats, segments: Ints, nodes: Floats) -> Floats:
    if not len(segments):
        return np.full(len(nodes), np.inf)
    return lengths(ClosestPoints(points, segments).nearest(nodes) - nodes)
