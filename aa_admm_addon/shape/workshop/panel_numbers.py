"""An object's panels, and their numbers as lettering on the model."""

from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Object
from mathutils import Matrix

from ....solver import InputError
from ....solver.arrays import Floats, Ints
from ....solver.panels import Panels
from ...common.access import settings_of
from ...common.meshes import read_positions, read_triangles, world_matrix
from ...common.units import metres_per_unit
from .reading import Parts

MOST_NUMBERS = 20_000
DIGIT_WIDTH = 0.55
"""Of Blender's built-in font at size 1."""


def show_numbers(context: Context, obj: Object) -> None:
    """Letter each panel's front with its number, in a child object."""
    if len(obj.data.polygons) > MOST_NUMBERS:
        raise InputError(f"{obj.name} has over {MOST_NUMBERS:,} panels, too many to show numbers")
    parts = Parts(context, obj, join=settings_of(obj).workshop.join)
    points, triangles = _lettering(parts.panels, metres_per_unit(context.scene))
    parts.issue()
    hide_numbers(obj)
    mesh = bpy.data.meshes.new(f"{obj.name} Numbers")
    mesh.from_pydata(points.tolist(), [], triangles.tolist())
    ink = bpy.data.materials.get("AA-ADMM Ink") or bpy.data.materials.new("AA-ADMM Ink")
    ink.diffuse_color = (0.01, 0.01, 0.01, 1)
    mesh.materials.append(ink)
    numbers = bpy.data.objects.new(mesh.name, mesh)
    numbers.parent = obj
    numbers.hide_select = True
    numbers.matrix_parent_inverse = Matrix(np.linalg.inv(world_matrix(obj)).tolist())
    context.collection.objects.link(numbers)
    settings_of(obj).shape.numbers = numbers


def hide_numbers(obj: Object) -> None:
    shape = settings_of(obj).shape
    numbers = shape.numbers
    shape.numbers = None
    # A duplicate points at the numbers of its original.
    if numbers and numbers.parent == obj:
        bpy.data.batch_remove([numbers, *([numbers.data] * (numbers.data.users == 1))])


def refresh_numbers(context: Context, obj: Object) -> None:
    numbers = settings_of(obj).shape.numbers
    if numbers and numbers.users_scene and len(obj.data.polygons) <= MOST_NUMBERS:
        try:
            show_numbers(context, obj)
        except InputError:  # The job that moved the mesh has succeeded, so it must not fail now.
            hide_numbers(obj)


def _lettering(panels: Panels, metres: float) -> tuple[Floats, Ints]:
    glyphs = {digit: _glyph(digit) for digit in "0123456789"}
    points = []
    triangles = []
    count = 0
    for face, outline in enumerate(panels.outlines):
        text = str(panels.numbers[face])
        size = np.ptp(outline, axis=0).min() * min(0.45, 1.1 / len(text))
        lift = panels.warps[face] + size / 100
        axes = _upright(panels.axes[face, 2])
        for place, digit in enumerate(text):
            corners, faces = glyphs[digit]
            flat = size * (corners + np.array([DIGIT_WIDTH * (place - (len(text) - 1) / 2), 0, 0]))
            flat[:, 2] = lift
            points.append(panels.centres[face] + flat @ axes / (1000 * metres))
            triangles.append(faces + count)
            count += len(corners)
    return np.vstack(points), np.vstack(triangles)


def _upright(normal: Floats) -> Floats:
    """(3, 3) axes for lettering that stands uphill, or on a level panel towards Y."""
    right = np.cross((0, 0, 1) if abs(normal[2]) < 0.99 else (0, 1, 0), normal)
    right /= np.linalg.norm(right)
    return np.array([right, np.cross(normal, right), normal])


def _glyph(digit: str) -> tuple[Floats, Ints]:
    curve: Any = bpy.data.curves.new("AA-ADMM Digit", "FONT")
    curve.body = digit
    curve.align_x = "CENTER"
    curve.align_y = "CENTER"
    curve.resolution_u = 2
    holder = bpy.data.objects.new(curve.name, curve)
    try:
        mesh = holder.to_mesh()
        return read_positions(mesh), read_triangles(mesh)
    finally:
        bpy.data.batch_remove([holder, curve])
