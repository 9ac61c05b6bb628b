"""Noticing that a bake no longer matches the scene. The panel asks at every redraw."""

import hashlib
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from bpy.types import Object, Scene
from bpy_extras.anim_utils import action_get_channelbag_for_slot

from ..common.access import settings_of
from ..common.meshes import read_array, read_positions
from ..common.presets.applying import role_values
from ..common.units import metres_per_unit
from .reading.cast import SIMULATED
from .storing import modifier_bake, shape_key_bake

FIELD_SETTINGS = (
    "strength",
    "noise",
    "size",
    "seed",
    "falloff_power",
    "use_min_distance",
    "distance_min",
    "use_max_distance",
    "distance_max",
)
SAMPLES = 2000
"""Weights are read one vertex at a time, so on a large mesh only this many are compared."""


def is_stale(scene: Scene) -> bool:
    baked = settings_of(scene).baked_fingerprint
    # The vertices of a mesh in Edit Mode cannot be read, so there is no telling.
    if not baked or any(obj.mode == "EDIT" for obj in scene.objects):
        return False
    return baked != fingerprint(scene)


def fingerprint(scene: Scene) -> str:
    """A digest of what a bake depends on, but for modifier values, drivers and NLA strips.

    It leaves out names. Of whatever is animated it takes the keyframes, not the current values.
    """
    settings, render = settings_of(scene), scene.render
    cast = [obj for obj in scene.objects if _takes_part(obj) or _has_field(obj)]
    facts = [
        (scene.frame_start, scene.frame_end, settings.preroll, settings.substeps),
        (render.fps, render.fps_base, render.frame_map_old, render.frame_map_new),
        (settings.solver.algorithm, settings.solver.memory, settings.solver.max_iterations),
        metres_per_unit(scene),
        _keyframes(scene) or (scene.use_gravity, scene.gravity[:]),
        sorted(repr(_object_facts(obj, scene)) for obj in cast),
        sorted(repr(_motion(obj)) for obj in _with_movers(cast)),
    ]
    return hashlib.sha256(repr(facts).encode()).hexdigest()


def _takes_part(obj: Object) -> bool:
    return obj.type == "MESH" and settings_of(obj).role in (*SIMULATED, "COLLIDER")


def _has_field(obj: Object) -> bool:
    return bool(obj.field) and obj.field.type != "NONE"


def _object_facts(obj: Any, scene: Scene) -> list[Any]:
    settings = settings_of(obj)
    facts: list[Any] = []
    if _takes_part(obj):
        facts += [
            role_values(obj, scene),
            [_weights(obj, name) for name in (settings.pin_group, settings.cloth.stiffness_group)],
            settings.simulate_after,
            [modifier.type for modifier in obj.modifiers if not modifier_bake.plays_bake(modifier)],
            zlib.crc32(read_positions(obj.data).tobytes()),
            None if shape_key_bake.holder(obj) else _keyframes(obj.data.shape_keys),
        ]
    if _has_field(obj):
        values = _keyframes(obj) or [getattr(obj.field, name) for name in FIELD_SETTINGS]
        facts += [obj.field.type, values]
    return facts


def _weights(obj: Any, name: str) -> list[tuple[int, float]] | str:
    if name not in obj.vertex_groups:
        return name
    vertices, index = obj.data.vertices, obj.vertex_groups[name].index
    sample = range(0, len(vertices), len(vertices) // SAMPLES + 1)
    return [(i, each.weight) for i in sample for each in vertices[i].groups if each.group == index]


def _with_movers(cast: list[Object]) -> set[Object]:
    """The `cast`, and the objects that move it, directly or through others."""
    found, waiting = set(cast), list(cast)
    while waiting:
        for mover in _movers(waiting.pop()):
            if isinstance(mover, Object) and mover not in found:
                found.add(mover)
                waiting.append(mover)
    return found


def _movers(obj: Any) -> Iterator[Any]:
    yield obj.parent
    yield from (getattr(constraint, "target", None) for constraint in obj.constraints)
    yield from (getattr(modifier, "object", None) for modifier in obj.modifiers)


def _motion(obj: Object) -> object:
    turns = obj.rotation_euler[:], obj.rotation_quaternion[:], obj.rotation_axis_angle[:]
    return _keyframes(obj) or (obj.location[:], turns, obj.scale[:])


def _keyframes(owner: Any) -> list[int] | None:
    """A checksum of the owner's keyframes, or None if nothing animates it."""
    animation = owner and owner.animation_data
    if not (animation and (animation.action or animation.drivers or animation.nla_tracks)):
        return None
    bag: Any = action_get_channelbag_for_slot(animation.action, animation.action_slot)
    points = (curve.keyframe_points for curve in (bag.fcurves if bag else ()))
    return [zlib.crc32(b"".join(read_array(p, "co", np.float32, 2).tobytes() for p in points))]
