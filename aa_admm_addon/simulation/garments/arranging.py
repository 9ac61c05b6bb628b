"""Putting a piece of a garment in front of, behind or round a part of a body.

The body stands up Z and faces -Y, as Blender's Front view expects.
"""

from typing import Any, NamedTuple

import numpy as np
from bpy.types import Depsgraph, Object
from mathutils.bvhtree import BVHTree

from ....solver import InputError
from ....solver.arrays import Complex, Flags, Floats, units
from ...common.meshes import (
    read_positions,
    read_triangles,
    read_weights,
    transformed,
    world_matrix,
    write_positions,
)
from .border import Border
from .flat.outlines import middle_of
from .record import free_motion
from .remeshing import flat_areas, true_flat

FRONT, UP = np.array([0.0, -1, 0]), np.array([0.0, 0, 1])
GAP = 0.03
"""Metres between the body and a piece."""
UPRIGHT = np.cos(np.radians(20))
"""A part whose axis is nearer to Z than this is taken to be upright, as a trunk or a leg is."""
MOST_OF_A_TURN = 0.9
"""A piece that goes round leaves a gap for its seam."""
RAYS = np.exp(2j * np.pi * np.arange(16) / 16)


class Part(NamedTuple):
    """A place in a trunk or a limb."""

    centre: Floats
    axis: Floats
    """Along it, and upwards, or else inwards."""


class Figure:
    """A body's surface in the world, as it is now posed."""

    def __init__(self, obj: Object, depsgraph: Depsgraph) -> None:
        self._obj = obj.evaluated_get(depsgraph)
        self.points = transformed(world_matrix(obj), read_positions(self._obj.data))
        triangles = read_triangles(self._obj.data)
        if not len(triangles):
            raise InputError(f"{obj.name} has no faces to arrange a piece round")
        self._size = np.ptp(self.points, axis=0).max()
        self._tree: Any = BVHTree.FromPolygons(self.points.tolist(), triangles.tolist())

    def part_named(self, group: str) -> Part:
        """At the middle of a vertex group, or of the whole body for no name."""
        members = read_weights(self._obj, group) if group else np.ones(len(self.points))
        if not members.any():
            raise InputError(f"The vertex group '{group}' of {self._obj.name} is empty")
        own = self.points[members >= members.max() / 2]
        return self._part((own.min(axis=0) + own.max(axis=0)) / 2)

    def part_under(self, spot: Floats) -> Part:
        """Under a `spot` on the skin."""
        spot, normal = map(np.array, self._tree.find_nearest(spot)[:2])
        step = 1e-4 * self._size * normal
        for way in -1, 1:  # The normals may point inwards.
            beyond = self._tree.ray_cast(spot + way * step, way * normal)[0]
            if beyond is not None:
                return self._part((spot + beyond) / 2)
        raise InputError(f"{self._obj.name} has no thickness there")

    def _part(self, inside: Floats) -> Part:
        """Its axis is across the smallest section through a point `inside`."""
        heights = (np.arange(300) + 0.5) / 300
        ring = np.sqrt(1 - heights**2) * np.exp(1j * np.pi * (3 - 5**0.5) * np.arange(300))
        axes = np.vstack([UP, np.column_stack([ring.real, ring.imag, heights])])
        part = Part(inside, UP)
        for _ in range(2):
            axis = min(axes, key=lambda axis: abs(self.section(Part(part.centre, axis))).mean())
            if axis[2] > UPRIGHT:
                axis = UP
            elif axis[2] < 0.2 and axis @ (inside - self.points.mean(axis=0)) > 0:
                axis = -axis
            middle = middle_of(self.section(Part(part.centre, axis)))
            right, front = _across(axis)
            part = Part(part.centre + middle.real * right + middle.imag * front, axis)
        return part

    def section(self, part: Part) -> Complex:
        """The skin round the part, to its right and to its front."""
        right, front = _across(part.axis)
        rays = np.outer(RAYS.real, right) + np.outer(RAYS.imag, front)
        found = [self._tree.ray_cast(part.centre, ray)[3] for ray in rays.tolist()]
        reaches = np.array([self._size if reach is None else reach for reach in found])
        # A ray may run on down a limb that branches off.
        return np.asarray(RAYS * np.minimum(reaches, 2 * np.median(reaches)))


def _across(axis: Floats) -> tuple[Floats, Floats]:
    """Unit vectors across `axis`: to the right as seen from the front, and to the front."""
    right = np.cross(axis, FRONT if abs(axis[1]) < 0.95 else UP)
    right /= np.linalg.norm(right)
    return right, np.cross(right, axis)


def arrange(
    obj: Any,
    border: Border,
    moving: Flags,
    figure: Figure,
    part: Part,
    side: str,
    metres: float,
    held: int | None = None,
) -> None:
    """Put the `moving` vertices on that `side` of `part`, face outwards and grain along it.

    The vertex `held`, or else their middle, comes level with the part's centre.
    """
    flat = true_flat(obj, border)[0]
    faces = read_triangles(obj.data)
    if flat_areas(flat, faces[moving[faces[:, 0]]]).sum() * np.linalg.det(world_matrix(obj)) < 0:
        flat = -flat.conj()
    middle = middle_of(flat[moving])
    own = flat[moving] - complex(middle.real, middle.imag if held is None else flat[held].imag)
    gap = GAP / metres
    if side == "ROUND":
        placed = _round(own, figure, part, gap)
    else:
        placed = _flat(own, figure, part, 1 if side == "FRONT" else -1, gap, border.points[~moving])
    free_motion(obj)
    positions = read_positions(obj.data)
    positions[moving] = transformed(np.linalg.inv(world_matrix(obj)), placed)
    write_positions(obj.data, positions)


def _flat(own: Complex, figure: Figure, part: Part, way: int, gap: float, rest: Floats) -> Floats:
    """Clear of the body, and of the `rest` of the garment."""
    right, outward = (way * each for each in _across(part.axis))

    def depths(points: Floats) -> Floats:
        """Of those that the piece would cover."""
        x, y, depth = ((points - part.centre) @ np.array([right, part.axis, outward]).T).T
        is_beside = (x < own.real.min()) | (x > own.real.max())
        return np.sort(depth[~is_beside & (y > own.imag.min()) & (y < own.imag.max())])

    depth = gap + depths(figure.points).max(initial=(way * figure.section(part).imag).max())
    for other in depths(rest):
        if abs(other - depth) < gap / 3:
            depth = other + gap / 3
    return part.centre + depth * outward + np.outer(own.real, right) + np.outer(own.imag, part.axis)


def _round(own: Complex, figure: Figure, part: Part, gap: float) -> Floats:
    """On a cylinder, which opens at the back of an upright part, and under any other."""
    levels = np.linspace(own.imag.min(), own.imag.max(), 7)
    reach = abs(figure.section(part)).max()
    others = [
        abs(figure.section(Part(part.centre + y * part.axis, part.axis))).max() for y in levels
    ]
    # Far wider sections are of the trunk beyond a limb, or of the air beyond its end.
    reach = max([reach, *(other for other in others if other < 2 * reach)])
    radius = max(reach + gap, np.ptp(own.real) / (2 * np.pi * MOST_OF_A_TURN))
    is_upright = part.axis[2] > UPRIGHT
    outward = FRONT if is_upright else units((UP - part.axis[2] * part.axis)[None])[0]
    angles = own.real / radius
    around = np.outer(np.cos(angles), outward) + np.outer(
        np.sin(angles), np.cross(part.axis, outward)
    )
    return part.centre + radius * around + np.outer(own.imag, part.axis)
