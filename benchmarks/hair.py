"""Hair on a turning head, through Bake."""

from collections.abc import Iterator
from typing import Any

import bpy
import numpy as np

from aa_admm.aa_admm_addon.common.meshes import add_object, select_only

from .meshes import icosphere
from .timing import Case, Run, enabled, timed_bake

STRANDS = 1000
SCENE = f"hair, {STRANDS} strands"
POINTS = 16
HEAD_RADIUS = 0.1
LENGTH = 0.25
TURNS = {1: 0, 12: 1, 24: -1, 36: 1, 48: 0}
"""Radians about the vertical, by frame."""


def _strands() -> np.ndarray:
    """(strands, points, 3) standing out evenly from the upper half of the head."""
    heights = 1 - (np.arange(STRANDS) + 0.5) / STRANDS
    angles = np.arange(STRANDS) * np.pi * (3 - 5**0.5)
    radii = np.sqrt(1 - heights**2)
    outward = np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights])
    return outward[:, None] * np.linspace(HEAD_RADIUS, HEAD_RADIUS + LENGTH, POINTS)[:, None]


def _stage() -> Any:
    """The hair."""
    context = bpy.context
    context.scene.frame_end = max(TURNS)
    head = add_object(context, "Head", *icosphere(4, HEAD_RADIUS, (0, 0, 0)))
    for frame, angle in TURNS.items():
        head.rotation_euler.z = angle
        head.keyframe_insert("rotation_euler", frame=frame)
    curves: Any = bpy.data.hair_curves.new("Hair")
    curves.add_curves([POINTS] * STRANDS)
    curves.attributes["position"].data.foreach_set("vector", _strands().ravel())
    hair = bpy.data.objects.new("Hair", curves)
    hair.parent = head
    context.scene.collection.objects.link(hair)
    for obj, preset in (head, "collider"), (hair, "hair"):
        select_only(context, obj)
        bpy.ops.aa_admm.apply_preset(preset=preset)
    settings: Any = hair.aa_admm
    settings.rope.sag_free = False  # The strands start straight out, and have to fall.
    return hair


def _shown(hair: Any, frame: int) -> np.ndarray:
    bpy.context.scene.frame_set(frame)
    curves = hair.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    points = np.empty(STRANDS * POINTS * 3, np.float32)
    curves.attributes["position"].data.foreach_get("vector", points)
    return points.reshape(STRANDS, POINTS, 3)


def ours() -> Run:
    """With the preset's defaults, which leave self-collision off."""
    bpy.ops.wm.read_homefile(use_empty=True)
    with enabled():
        hair = _stage()
        seconds, iterations = timed_bake()
    frames = np.array([_shown(hair, frame) for frame in range(1, max(TURNS) + 1)])
    spans = np.linalg.norm(np.diff(frames, axis=2), axis=3)
    inside = np.count_nonzero(np.linalg.norm(frames[:, :, 1:], axis=3) < HEAD_RADIUS)
    notes = [
        f"{1e3 * seconds / (len(frames) - 1):.0f} ms a frame",
        f"stretch {(spans / spans[0]).max() - 1:.2%}",
        f"{inside} points inside the head",
    ]
    return Run(seconds, ", ".join(notes), iterations)


def rows() -> Iterator[Case]:
    yield Case(SCENE, "ours", ours, repeats=1)
