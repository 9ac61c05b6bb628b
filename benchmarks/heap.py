"""Wooden boxes fall in a heap, through Bake and beside Blender's Rigid Body."""

import time
from collections.abc import Iterator
from typing import Any

import bpy
import numpy as np
from scipy.spatial.transform import Rotation

from aa_admm.aa_admm_addon.common.meshes import add_object, select_only

from .meshes import sheet
from .timing import Case, Run, enabled, timed_bake

BOXES = 90
SIDE = 0.1
APART = 0.18
FRAMES = 72
SCENE = f"heap, {BOXES} boxes"


def _stage() -> tuple[Any, list[Any]]:
    """The floor, and the boxes in layers of 3 x 3, each turned at random."""
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.context.scene.frame_end = FRAMES
    boxes = []
    for index, turn in enumerate(Rotation.random(BOXES, 0).as_euler("xyz")):
        place = APART * np.array([index % 3 - 1, index // 3 % 3 - 1, index // 9 + 1])
        bpy.ops.mesh.primitive_cube_add(size=SIDE, location=place, rotation=turn)
        boxes.append(bpy.context.object)
    return add_object(bpy.context, "Floor", *sheet(2, 20.0)), boxes


def _quality(boxes: list[Any]) -> str:
    """Of the last frame."""
    bpy.context.scene.frame_set(FRAMES)
    shown = [box.evaluated_get(bpy.context.evaluated_depsgraph_get()) for box in boxes]
    heights = [(box.matrix_world @ vertex.co).z for box in shown for vertex in box.data.vertices]
    return f"ends {max(heights):.2f} m high, with its lowest corner at {1e3 * min(heights):.1f} mm"


def ours() -> Run:
    floor, boxes = _stage()
    with enabled():
        for obj in floor, *boxes:
            select_only(bpy.context, obj)
            bpy.ops.aa_admm.apply_preset(preset="collider" if obj is floor else "wood")
        seconds, iterations = timed_bake()
    return Run(seconds, _quality(boxes), iterations)


def blenders() -> Run:
    floor, boxes = _stage()
    for obj in floor, *boxes:
        select_only(bpy.context, obj)
        bpy.ops.rigidbody.object_add(type="PASSIVE" if obj is floor else "ACTIVE")
    began = time.perf_counter()
    for frame in range(1, FRAMES + 1):
        bpy.context.scene.frame_set(frame)
    return Run(time.perf_counter() - began, _quality(boxes))


def rows() -> Iterator[Case]:
    yield Case(SCENE, "ours", ours, repeats=1)
    yield Case(SCENE, "Blender Rigid Body", blenders)
