"""Keyframes on the playback speed.

The stored frame that shows is the integral of the speed, which no node or driver can take. So it
is worked out here whenever the keyframes change, and stored as keyframes that play by themselves.
"""

import zlib
from math import ceil, floor

import numpy as np
from bpy.types import FCurve, Object

from ...common.meshes import read_array
from ..playback import PLAYBACK
from .keyframes import curves_in_strips, own_curves
from .recording import Schedule, Timing

PATH = "aa_admm.playback.speed"
GAUSS_POINTS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
"""In a frame. Their mean is exact for a cubic, and so for steps, ramps and eased keyframes."""


def speed_curve(obj: Object) -> FCurve | None:
    curves = own_curves(obj)
    curve = curves.find(PATH) if curves else None
    return curve if curve and curve.keyframe_points and not curve.mute else None


def is_out_of_reach(obj: Object) -> bool:
    """Whether the speed is animated in a way that `schedule` cannot follow."""
    drivers = obj.animation_data.drivers if obj.animation_data else ()
    return any(curve.data_path == PATH for curve in (*drivers, *curves_in_strips(obj)))


def digest(obj: Object) -> str:
    """Of what `schedule` reads. It is empty while the speed has no keyframes."""
    curve = speed_curve(obj)
    if not curve:
        return ""
    points = curve.keyframe_points
    arrays = [read_array(points, n, np.float32, 2) for n in ("co", "handle_left", "handle_right")]
    arrays += [read_array(points, name, np.int32) for name in ("interpolation", "easing")]
    modifiers = [
        str(np.array(getattr(modifier, name)))
        for modifier in curve.modifiers
        for name, prop in modifier.bl_rna.properties.items()
        if prop.type not in ("POINTER", "COLLECTION")
    ]
    facts = repr((curve.extrapolation, modifiers, _scene_range(obj))).encode()
    return f"{zlib.crc32(b''.join([facts, *(each.tobytes() for each in arrays)])):08x}"


def schedule(obj: Object, timing: Timing, count: int) -> Schedule | None:
    """For a bake of `count` frames. None if it plays at an even speed."""
    begin = timing.first_frame + timing.offset
    curve = speed_curve(obj)
    if not curve:
        return None if timing.speed else Schedule(np.array([begin * timing.pace]), np.zeros(1))
    first, last = _scene_range(obj)
    last_key = curve.keyframe_points[-1].co.x / timing.pace
    frames = np.arange(floor(min(first, begin)) - 1, ceil(max(last, last_key, begin)) + 2.0)
    times = (frames[:-1, None] + GAUSS_POINTS) * timing.pace
    speeds = np.reshape([curve.evaluate(time) for time in times.ravel()], (-1, 2))
    speeds = np.clip(speeds, *PLAYBACK["speed"].limits or ()).mean(axis=1)
    places = np.append(0, np.cumsum(speeds))
    places -= np.interp(begin, frames, places)
    if not timing.loop:
        if speeds[-1]:
            rest = np.arange(floor(places[-1]) + 1, count)
            frames = np.append(frames, frames[-1] + (rest - places[-1]) / speeds[-1])
            places = np.append(places, rest)
        places = np.clip(places, 0, count - 1)
    return Schedule(frames * timing.pace, places)


def _scene_range(obj: Object) -> tuple[int, int]:
    scenes = obj.users_scene
    first = min((scene.frame_start for scene in scenes), default=0)
    return first, max((scene.frame_end for scene in scenes), default=0)
