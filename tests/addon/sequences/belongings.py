"""What belongs to the user in a scene, read with none of the add-on's code."""

import re

import bpy
import numpy as np
from bpy_extras.anim_utils import action_get_channelbag_for_slot

TOKEN = "token"
"""A custom property that tells an object through renaming, Undo and reopening."""
BAKED_KEY = re.compile(r"AA-ADMM -?\d+")
ADDED_MODIFIERS = ("AA-ADMM Bake", "AA-ADMM Settled", "AA-ADMM Preview")


def tracked():
    return {obj[TOKEN]: obj for obj in bpy.context.scene.objects if TOKEN in obj}


def belongings():
    """By token and aspect, and by "scene" and aspect."""
    scene = bpy.context.scene
    found = {
        ("scene", "frames"): (scene.frame_start, scene.frame_end),
        ("scene", "settings"): settings_in(scene.aa_admm),
    }
    for token, obj in tracked().items():
        keys = getattr(obj.data, "shape_keys", None)
        animated = {curve.data_path for curve in curves_of(obj)}
        aspects = {
            "name": (obj.name, obj.data.name),
            "points": points_of(obj.data),
            "shape keys": [
                (key.name, key.mute, [point.co[:] for point in key.data])
                for key in (keys.key_blocks if keys else ())
                if key.name != "Basis" and not BAKED_KEY.fullmatch(key.name)
            ],
            "keyframes": [_keyframes(obj), (keys and _keyframes(keys)) or []],
            "modifiers": [
                (each.name, each.show_viewport, each.show_render)
                for each in obj.modifiers
                if not each.name.startswith(ADDED_MODIFIERS)
            ],
            "vertex groups": obj.vertex_groups.keys(),
            "place": ("location" in animated or obj.location[:], obj.rotation_euler[:]),
            "properties": [name for name in obj.keys() if not name.startswith("aa_admm")],  # noqa: SIM118
            "bevel": getattr(obj.data, "bevel_depth", None),
            "settings": settings_in(obj.aa_admm, animated),
        }
        found |= {(token, aspect): value for aspect, value in aspects.items()}
    return found


def points_of(data):
    if isinstance(data, bpy.types.Curve):
        return [point.co[:] for spline in data.splines for point in spline.points]
    return [item.vector[:] for item in data.attributes["position"].data]


def curves_of(owner):
    animation = owner.animation_data
    if not animation:
        return []
    users = [animation, *(strip for track in animation.nla_tracks for strip in track.strips)]
    bags = [action_get_channelbag_for_slot(each.action, each.action_slot) for each in users]
    return [curve for bag in bags if bag for curve in bag.fcurves]


def is_baked(curve):
    in_group = curve.group and curve.group.name == "AA-ADMM Bake"
    return bool(in_group or BAKED_KEY.search(curve.data_path))


def _keyframes(owner):
    return sorted(
        (curve.data_path, curve.array_index, curve.mute, [p.co[:] for p in curve.keyframe_points])
        for curve in curves_of(owner)
        if not is_baked(curve)
    )


def settings_in(group, animated=(), path="aa_admm"):
    """Those that have been set, but for animated ones and the add-on's records of its runs."""
    records = {"report", "conversion", "heat_map", "format_version", "baked_fingerprint"}
    records.add("saved_state")
    found = {}
    for name in set(group.keys() if bpy.app.version < (5, 0) else _stored(group)) - records:
        value, here = getattr(group, name), f"{path}.{name}"
        if isinstance(value, bpy.types.PropertyGroup):
            found |= settings_in(value, animated, here)
        elif hasattr(value, "add"):
            for index, row in enumerate(value):
                found |= settings_in(row, animated, f"{here}[{index}]")
        elif here not in animated and value is not None:
            found[here] = getattr(value, "name", value)
    return found


def _stored(group):
    return (group.bl_system_properties_get() or {}).keys()


def shown_locally(obj):
    """(n, 3) the points that the object shows now, in its own space."""
    evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    geometry = evaluated.evaluated_geometry()
    return np.array(points_of(geometry.mesh or geometry.curves))
