"""A generated figure that walks on the spot and turns, in a T-shirt and a skirt."""

from itertools import product
from typing import Any, NamedTuple

import bmesh
import bpy
import numpy as np
from bpy.types import Context, Object
from mathutils import Quaternion, Vector

from ...solver.arrays import Floats
from ..common.access import settings_of
from ..common.meshes import add_object, editable_collection, read_positions, select_only
from ..common.presets.applying import apply_preset
from ..common.presets.files import find_preset

Point = tuple[float, float, float]


class Limb(NamedTuple):
    """A bone, and the flesh around it, which tapers between two radii. In metres."""

    name: str
    parent: str
    head: Point
    tip: Point
    radii: tuple[float, float]
    breadth: float = 1.0
    """How much wider it is from side to side."""


def _side(name: str, x: float) -> list[Limb]:
    shoulder, elbow, wrist = (0.16 * x, 0, 1.39), (0.42 * x, 0, 1.26), (0.68 * x, 0, 1.13)
    hip, knee, ankle = (0.085 * x, 0, 0.9), (0.11 * x, 0, 0.5), (0.12 * x, 0, 0.06)
    return [
        Limb(f"Arm.{name}", "Chest", shoulder, elbow, (0.052, 0.038)),
        Limb(f"Forearm.{name}", f"Arm.{name}", elbow, wrist, (0.038, 0.028)),
        Limb(f"Thigh.{name}", "Hips", hip, knee, (0.078, 0.05)),
        Limb(f"Shin.{name}", f"Thigh.{name}", knee, ankle, (0.05, 0.036)),
        Limb(f"Foot.{name}", f"Shin.{name}", ankle, (0.12 * x, -0.13, 0.035), (0.04, 0.032)),
    ]


LIMBS = [
    Limb("Hips", "", (0, 0, 0.94), (0, 0, 1.1), (0.105, 0.085), 1.5),
    Limb("Chest", "Hips", (0, 0, 1.1), (0, 0, 1.36), (0.085, 0.105), 1.5),
    Limb("Neck", "Chest", (0, 0, 1.42), (0, 0, 1.56), (0.05, 0.042)),
    Limb("Head", "Neck", (0, -0.01, 1.6), (0, 0, 1.66), (0.075, 0.09), 0.9),
    *_side("L", 1),
    *_side("R", -1),
]
CELL = 0.02
"""Metres: the size of the faces."""
EASE = 0.02
"""Metres between the skin and the shirt."""
JOINT_BLEND = 0.012
"""Metres over which the skin passes from one bone to the next."""
STRIDE_FRAMES = 24
FRAMES = 250


def dressed_character(context: Context) -> Object:
    """Returns the skirt."""
    rig = walking_figure(context, context.scene.frame_start)
    skirt = _skirt(context)
    _bind(skirt, rig, {"Hips": np.ones(len(skirt.data.vertices))})
    shirt = _shirt(context)
    for obj, preset in (shirt, "jersey"), (skirt, "poplin"):
        apply_preset(obj, find_preset(preset), context.scene)
        obj.data.shade_smooth()
    settings_of(shirt).cloth.layer = 1
    settings_of(skirt).pin_group = "Waist"
    return skirt


def walking_figure(context: Context, first_frame: int) -> Object:
    """A collider that stands until `first_frame`. Returns its rig."""
    rig = _rig(context)
    _walk(rig, first_frame)
    body = _flesh(context, "Body", 0.0)
    _bind(body, rig, _bone_weights(read_positions(body.data)))
    apply_preset(body, find_preset("collider"), context.scene)
    body.data.shade_smooth()
    return rig


def _rig(context: Context) -> Object:
    armature = bpy.data.armatures.new("Rig")
    rig = bpy.data.objects.new("Rig", armature)
    editable_collection(context).objects.link(rig)
    select_only(context, rig)
    bpy.ops.object.mode_set(mode="EDIT")
    for limb in LIMBS:
        bone = armature.edit_bones.new(limb.name)
        bone.head, bone.tail = limb.head, limb.tip
        bone.parent = armature.edit_bones.get(limb.parent)
    bpy.ops.object.mode_set(mode="OBJECT")
    armature.display_type = "STICK"
    return rig


def _turns(strides: float) -> dict[str, Point]:
    """Each bone's turn, as a vector in radians, after that many `strides`."""
    phase = 2 * np.pi * strides
    turns: dict[str, Point] = {
        "Hips": (0, 0.05 * np.cos(phase), 0.9 * np.sin(phase / 3) + 0.12 * np.sin(phase)),
        "Chest": (0, -0.06 * np.cos(phase), -0.25 * np.sin(phase)),
    }
    for name, x in ("L", 1), ("R", -1):
        swing = x * np.sin(phase)
        turns[f"Thigh.{name}"] = (0.45 * swing - 0.15, 0, 0)
        turns[f"Shin.{name}"] = (0.45 - 0.4 * x * np.cos(phase + 0.5), 0, 0)
        turns[f"Arm.{name}"] = (-0.35 * swing, 0.5 * x, -0.2 * x * swing)
        turns[f"Forearm.{name}"] = (0, 0, -x * (0.5 + 0.25 * swing))
    return turns


def _walk(rig: Any, first: int) -> None:
    """The walk grows out of the rest pose, in which the clothes were made."""
    for frame in range(0, FRAMES + 1, 2):
        share = min(2 * frame / STRIDE_FRAMES, 1)
        for name, turn in _turns(frame / STRIDE_FRAMES).items():
            bone = rig.pose.bones[name]
            eased = Vector(turn) * share**2 * (3 - 2 * share)
            bone.rotation_quaternion = Quaternion(eased @ bone.bone.matrix_local.to_3x3())
            bone.keyframe_insert("rotation_quaternion", frame=first + frame)
    for bone in rig.pose.bones:
        bone.rotation_quaternion = Quaternion()


def _flesh(context: Context, name: str, ease: float) -> Object:
    """One closed surface around all limbs, `ease` outside the skin."""
    builder = bmesh.new()
    for limb in LIMBS:
        balls = [
            centre + _ball() * (radius * np.array([limb.breadth, 1, 1]) + ease)
            for centre, radius in zip((limb.head, limb.tip), limb.radii, strict=True)
        ]
        bmesh.ops.convex_hull(builder, input=[builder.verts.new(p) for p in np.vstack(balls)])
    obj = add_object(context, name, np.zeros((0, 3)), [])
    builder.to_mesh(obj.data)  # type: ignore[arg-type]
    fuse: Any = obj.modifiers.new("Fuse", "REMESH")
    fuse.voxel_size = CELL
    smooth: Any = obj.modifiers.new("Smooth", "SMOOTH")
    smooth.iterations = 3
    builder.clear()
    builder.from_object(obj, context.evaluated_depsgraph_get())
    obj.modifiers.clear()
    builder.to_mesh(obj.data)  # type: ignore[arg-type]
    builder.free()
    return obj


def _ball(count: int = 400) -> Floats:
    """(count, 3) points spread evenly on the unit sphere, along a golden spiral."""
    heights = np.linspace(-1, 1, count)
    ring = np.sqrt(1 - heights**2) * np.exp(1j * np.pi * (3 - 5**0.5) * np.arange(count))
    return np.column_stack([ring.real, ring.imag, heights])


def _shirt(context: Context) -> Object:
    shirt = _flesh(context, "Shirt", EASE)
    builder = bmesh.new()
    builder.from_mesh(shirt.data)  # type: ignore[arg-type]
    cuffs = [((0.36 * x, 0, 1.3), (x, 0, -0.3)) for x in (1, -1)]
    for place, outward in ((0, 0, 1.1), (0, 0, -1)), ((0, 0, 1.49), (0, 0, 1)), *cuffs:
        everything: Any = [*builder.verts, *builder.edges, *builder.faces]
        bmesh.ops.bisect_plane(
            builder, geom=everything, plane_co=place, plane_no=outward, clear_outer=True
        )
    bmesh.ops.remove_doubles(builder, verts=list(builder.verts), dist=0.3 * CELL)
    bmesh.ops.triangulate(builder, faces=list(builder.faces))
    layer = builder.loops.layers.uv.new("UVMap")
    for corner in (corner for face in builder.faces for corner in face.loops):
        corner[layer].uv = corner.vert.co.xz
    builder.to_mesh(shirt.data)  # type: ignore[arg-type]
    builder.free()
    return shirt


def _skirt(context: Context, rows: int = 28, columns: int = 72) -> Object:
    """A flared tube whose UVs are the sector that it is cut from."""
    down, around = np.mgrid[0 : 1 : rows * 1j, 0 : 2 * np.pi : (columns + 1) * 1j]
    flare = 0.22 * down**0.8
    x, y = (0.138 + flare) * np.cos(around), (0.097 + flare) * np.sin(around)
    points = np.dstack([x, y, 1.1 - 0.58 * down])[:, :-1]
    sector = (0.3 + 0.62 * down)[..., None] * np.dstack([np.sin(around / 3), np.cos(around / 3)])
    cells = np.array(list(product(range(rows - 1), range(columns))))
    halves = np.array([[(0, 0), (1, 0), (1, 1)], [(0, 0), (1, 1), (0, 1)]])
    i, j = (cells[:, None, None] + halves).reshape(-1, 3, 2).transpose(2, 0, 1)
    skirt = add_object(context, "Skirt", points.reshape(-1, 3), i * columns + j % columns)
    skirt.data.uv_layers.new().uv.foreach_set("vector", sector[i, j].ravel())
    skirt.vertex_groups.new(name="Waist").add(range(columns), 1.0, "REPLACE")
    return skirt


def _bone_weights(points: Floats) -> dict[str, Floats]:
    """Each vertex follows the limbs whose own flesh is nearest."""
    heights = []
    for limb in LIMBS:
        along = np.subtract(limb.tip, limb.head)
        shares = np.clip((points - limb.head) @ along / (along @ along), 0, 1)
        offsets = (points - limb.head - np.outer(shares, along)) / (limb.breadth, 1, 1)
        heights.append(np.linalg.norm(offsets, axis=1) - np.interp(shares, (0, 1), limb.radii))
    weights = np.exp(-np.array(heights) / JOINT_BLEND)
    return dict(zip((limb.name for limb in LIMBS), weights / weights.sum(axis=0), strict=True))


def _bind(obj: Object, rig: Object, weights: dict[str, Floats]) -> None:
    for bone, values in weights.items():
        group = obj.vertex_groups.new(name=bone)
        for vertex in np.flatnonzero(values > 0.01):
            group.add([int(vertex)], values[vertex], "REPLACE")
    armature: Any = obj.modifiers.new("Armature", "ARMATURE")
    armature.object = rig
