"""Examples of simulation for the Add Example menu."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import bmesh
import bpy
import numpy as np
from bpy.types import Context, Object
from mathutils import Matrix
from mathutils.noise import noise

from ..common.access import settings_of
from ..common.features import Example
from ..common.meshes import add_object, editable_collection, read_positions
from ..common.presets.applying import apply_preset
from ..common.presets.files import find_preset
from ..common.units import metres_per_unit
from .dressed_character import dressed_character
from .storing.keyframes import add_curve


def _add(context: Context, name: str, preset: str, make: Callable[[Any], object]) -> Object:
    """An object with a preset, whose mesh `make` builds in a bmesh."""
    obj = add_object(context, name, np.zeros((0, 3)), [])
    builder = bmesh.new()
    builder.loops.layers.uv.new("UVMap")
    make(builder)
    builder.to_mesh(obj.data)  # type: ignore[arg-type]
    builder.free()
    apply_preset(obj, find_preset(preset), context.scene)
    return obj


def _smooth(obj: Object) -> Object:
    obj.data.shade_smooth()
    subdivision: Any = obj.modifiers.new("Subdivision", "SUBSURF")
    subdivision.boundary_smooth = "PRESERVE_CORNERS"
    return obj


def _sheet(columns: int, rows: int, spacing: float, place: Matrix) -> Callable[[Any], object]:
    matrix = place @ Matrix.Diagonal((columns * spacing / 2, rows * spacing / 2, 1, 1))
    return lambda builder: bmesh.ops.create_grid(
        builder, x_segments=columns, y_segments=rows, size=1, matrix=matrix, calc_uvs=True
    )


def _floor(context: Context) -> None:
    _add(context, "Floor", "collider", _sheet(1, 1, 10, Matrix()))


def _flag(context: Context) -> Object:
    upright = Matrix.Translation((0.79, 0, 2.45)) @ Matrix.Rotation(math.pi / 2, 4, "X")
    flag = _smooth(_add(context, "Flag", "flag", _sheet(36, 24, 1 / 24, upright)))
    across = read_positions(flag.data)[:, 0]
    hoist = np.flatnonzero(across < across.min() + 1e-4)
    flag.vertex_groups.new(name="Hoist").add(hoist.tolist(), 1.0, "REPLACE")
    settings_of(flag).pin_group = "Hoist"

    _pole(context, 0)
    _wind(context, (-1, 0, 2.4), (0, 1.45, 0.15))
    return flag


def _pole(context: Context, x: float) -> None:
    def pole(builder: Any) -> None:
        up = Matrix.Translation((x, 0, 1.5))
        bmesh.ops.create_cone(
            builder, cap_ends=True, segments=12, radius1=0.025, radius2=0.025, depth=3, matrix=up
        )

    _add(context, "Pole", "collider", pole)


def _wind(context: Context, location: Sequence[float], rotation: Sequence[float]) -> None:
    bpy.ops.object.effector_add(type="WIND", location=location, rotation=rotation)
    wind: Any = context.view_layer.objects.active
    wind.empty_display_size = 0.3
    wind.field.strength, wind.field.noise = 8, 3
    wind.field.seed = 1  # Blender would take it from the clock.
    # Out of reach of examples that are added beside this one.
    wind.field.use_max_distance = True
    wind.field.distance_max = 3 / metres_per_unit(context.scene)


def _ball(context: Context, name: str, radius: float, subdivisions: int) -> Object:
    """A collider on an empty, which places it however it is animated."""

    def ball(builder: Any) -> None:
        bmesh.ops.create_icosphere(builder, subdivisions=subdivisions, radius=radius)

    obj = _add(context, name, "collider", ball)
    obj.data.shade_smooth()
    obj.parent = bpy.data.objects.new(f"{name} Place", None)
    obj.parent.empty_display_size = 0.1
    editable_collection(context).objects.link(obj.parent)
    return obj


def _torn_flag(context: Context) -> Object:
    upright = Matrix.Translation((0.79, 0, 2.45)) @ Matrix.Rotation(math.pi / 2, 4, "X")
    flag = _smooth(_add(context, "Flag", "flag", _sheet(42, 28, 1 / 28, upright)))
    flag.modifiers[-1].boundary_smooth = "ALL"  # type: ignore[attr-defined]
    x, _, z = abs(read_positions(flag.data) - np.array(upright.translation)).T
    for name, members in ("Ends", x > 0.749), ("Hem", (x > 0.65) | (z > 0.35)):
        flag.vertex_groups.new(name=name).add(np.flatnonzero(members).tolist(), 1.0, "REPLACE")
    settings = settings_of(flag)
    settings.pin_group = "Ends"
    settings.cloth.tear_strain, settings.cloth.self_collision = 0.07, True
    settings.cloth.tear_group, settings.cloth.tear_factor = "Hem", 10
    for x in 0, 1.58:
        _pole(context, x)
    ball = _ball(context, "Ball", 0.15, 4)
    ball.parent.location = 0.75, 0, 2.42
    add_curve(ball, "location", context.scene.frame_start + np.array([0, 24]), (2, -4), index=1)
    _wind(context, (0.79, 1, 2.45), (math.pi / 2, 0, 0.3))
    return flag


def _crumpled_paper(context: Context) -> Object:
    _floor(context)
    tilted = Matrix.Translation((0, 0, 0.16)) @ Matrix.Rotation(0.3, 4, (1, 0.6, 0.3))
    paper = _add(context, "Paper", "paper", _sheet(22, 30, 0.0098, tilted))
    # A sheet that is quite flat would roll up neatly.
    for vertex in paper.data.vertices:
        vertex.co.z += 0.006 * noise(25 * vertex.co)
    fist = _ball(context, "Fist", 0.21, 2)
    fist.data.flip_normals()
    fist.display_type, fist.hide_render = "WIRE", True
    fist.parent.location.z = 0.16
    frames = context.scene.frame_start + np.array([0, 24, 27, 36])
    for axis in range(3):
        add_curve(fist, "scale", frames, (1, 0.32, 0.32, 1.5), index=axis)
    return paper


def _drape(context: Context) -> Object:
    def ball(builder: Any) -> None:
        up = Matrix.Translation((0, 0, 0.5))
        bmesh.ops.create_icosphere(builder, subdivisions=4, radius=0.5, matrix=up)

    _floor(context)
    _add(context, "Ball", "collider", ball).data.shade_smooth()
    above = Matrix.Translation((0, 0, 1.1))
    cloth = _smooth(_add(context, "Drape", "cotton", _sheet(40, 40, 0.045, above)))
    settings_of(cloth).cloth.self_collision = True
    return cloth


def _soft_body(context: Context) -> Object:
    def monkey(builder: Any) -> None:
        place = Matrix.Translation((0, 0, 1)) @ Matrix.Rotation(0.4, 4, "Y") @ Matrix.Scale(0.4, 4)
        bmesh.ops.create_monkey(builder, matrix=place, calc_uvs=True)

    _floor(context)
    return _smooth(_add(context, "Soft Body", "soft_rubber", monkey))


def _hammock(context: Context) -> Object:
    _floor(context)
    posts = _add(context, "Posts", "collider", _posts)
    columns, rows = 24, 12
    cloth = _smooth(_add(context, "Hammock", "cotton", _sheet(columns, rows, 0.075, Matrix())))
    for vertex in cloth.data.vertices:
        x, y = vertex.co.x, vertex.co.y
        vertex.co.z = 0.65 + 0.3 * x**2 + 0.8 * y**2
    settings_of(cloth).cloth.self_collision = True
    ends = read_positions(cloth.data).reshape(rows + 1, columns + 1, 3)[::2, [0, -1]]

    curve: Any = bpy.data.curves.new("Cords", "CURVE")
    curve.dimensions = "3D"
    curve.bevel_depth = 0.005
    for end in ends.reshape(-1, 3):
        start = np.sign(end[0]) * 1.55, end[1] / 10, 1.55
        points = curve.splines.new("POLY").points
        points.add(5)
        points.foreach_set("co", np.linspace([*start, 1], [*end, 1], len(points)).ravel())
    cords = bpy.data.objects.new("Cords", curve)
    editable_collection(context).objects.link(cords)
    apply_preset(cords, find_preset("rope"), context.scene)
    for group, target in ("Start", posts), ("End", cloth):
        attachment = settings_of(cords).attachments.add()
        attachment.vertex_group = group
        attachment.target = target

    crate = _add(context, "Crate", "wood", lambda builder: bmesh.ops.create_cube(builder, size=0.2))
    crate.location = 0.15, 0, 0.95
    crate.rotation_euler = 0.1, 0.3, 0.4
    return cloth


def _posts(builder: Any) -> None:
    for x in -1.61, 1.61:
        place = Matrix.Translation((x, 0, 0.85)) @ Matrix.Diagonal((0.12, 0.12, 1.7, 1))
        bmesh.ops.create_cube(builder, size=1, matrix=place)


def _sewn_dress(context: Context) -> Object:
    from .garments.dress import sewn_dress

    return sewn_dress(context)


EXAMPLES = (
    Example("FLAG", "Flag", "A flag on a pole in a gusty wind; press Bake", _flag, 0),
    Example("DRAPE", "Drape", "A cotton sheet that falls over a ball; press Bake", _drape, 1),
    Example("SOFT_BODY", "Soft Body", "A rubber monkey that drops; press Bake", _soft_body, 2),
    Example(
        "DRESSED_CHARACTER",
        "Dressed Character",
        "A walking figure in a T-shirt and a skirt; press Bake",
        dressed_character,
        10,
    ),
    Example(
        "SEWN_DRESS", "Sewn Dress", "A dress's pattern round a figure; press Bake", _sewn_dress, 12
    ),
    Example(
        "HAMMOCK", "Hammock", "A crate drops into a hammock on cords; press Bake", _hammock, 11
    ),
    Example("TORN_FLAG", "Torn Flag", "A ball tears through a flag; press Bake", _torn_flag, 15),
    Example(
        "CRUMPLED_PAPER",
        "Crumpled Paper",
        "A sheet is crumpled and dropped; press Bake",
        _crumpled_paper,
        16,
    ),
)
