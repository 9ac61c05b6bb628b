"""A bake stored as one keyframed shape key for each frame."""

from typing import Any

import bpy
from bpy.types import Object

from .recording import FORMAT, FORMAT_KEY, Recording

PREFIX = "AA-ADMM "
# Blender finds a key's curve by searching all keys, so playback slows with the square of this.
MOST_FRAMES = 2000


def holder(obj: Object) -> Any:
    """The shape key datablock of `obj` if it holds a bake, or else None."""
    keys = obj.data.shape_keys if obj.type == "MESH" else None
    return keys if keys and keys.get(FORMAT_KEY) else None


def baked_keys(obj: Object) -> list[Any]:
    keys = holder(obj)
    return [key for key in keys.key_blocks if key.name.startswith(PREFIX)] if keys else []


def write(obj: Object, recording: Recording) -> None:
    """Store a bake on an object that has no shape keys."""
    add_keyframed_keys(obj, recording, PREFIX)
    keys: Any = obj.data.shape_keys
    keys[FORMAT_KEY] = FORMAT


def add_keyframed_keys(obj: Object, recording: Recording, prefix: str) -> None:
    """Each key fades in from the frame before and out to the frame after. The two ends hold."""
    obj.shape_key_add(name="Basis", from_mix=False)
    obj.show_only_shape_key = False
    keys: Any = obj.data.shape_keys
    action = keys.animation_data_create().action = bpy.data.actions.new(f"{obj.name} Bake")
    frames = range(recording.first_frame, recording.first_frame + len(recording.positions))
    for frame, positions in zip(frames, recording.positions, strict=True):
        key: Any = obj.shape_key_add(name=f"{prefix}{frame}", from_mix=False)
        key.points.foreach_set("co", positions.ravel())
        key.value = 0
        curve = action.fcurve_ensure_for_datablock(keys, key.path_from_id("value"))
        near = [other for other in (frame - 1, frame, frame + 1) if other in frames]
        curve.keyframe_points.add(len(near))
        for point, other in zip(curve.keyframe_points, near, strict=True):
            point.co = other * recording.pace, float(other == frame)
            point.interpolation = "LINEAR"
        curve.update()


def remove(obj: Object) -> None:
    """Remove the bake, but keep any keys and keyframes that the user has added to it since."""
    keys, baked = holder(obj), baked_keys(obj)
    if keys is None:
        return
    if keys.animation_data and keys.animation_data.action:
        _remove_curves(keys.animation_data)
    if len(keys.key_blocks) <= len(baked) + 1:
        obj.shape_key_clear()
    else:
        del keys[FORMAT_KEY]
        for key in reversed(baked):
            obj.shape_key_remove(key)
    obj.data.update()


def _remove_curves(animation: Any) -> None:
    action = animation.action
    lists = _curve_lists(action)
    baked = [
        (curves, curve)
        for curves in lists
        for curve in curves
        if curve.data_path.startswith(f'key_blocks["{PREFIX}')
    ]
    if baked and len(baked) == sum(len(curves) for curves in lists):
        animation.action = None
        if not action.users:
            bpy.data.actions.remove(action)
    elif action.users == 1:  # A duplicate of the object may share the action.
        for curves, curve in baked:
            curves.remove(curve)


def _curve_lists(action: Any) -> list[Any]:
    strips = [strip for layer in action.layers for strip in layer.strips]
    return [bag.fcurves for strip in strips for bag in strip.channelbags]
