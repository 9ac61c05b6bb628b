"""The frames of the stored bake that a new one keeps."""

from bpy.types import Object, Scene

from ....solver import InputError
from ...common.access import settings_of
from ...common.units import pace_of
from ..storing import modifier_bake, stored_bake
from ..storing.recording import Timing
from .shot import Shot
from .simulating import Earlier


def unfinished_frame(scene: Scene, bodies: list[Object], digest: str) -> int | None:
    """The last frame of a bake that differs from what is now wanted only in ending sooner."""
    settings = settings_of(scene)
    last = settings.report.figures.get("last_frame", scene.frame_end)
    if settings.loop or last >= scene.frame_end or not all(map(stored_bake.own_holder, bodies)):
        return None
    if any(stored_bake.frame_count(obj) <= last - scene.frame_start for obj in bodies):
        return None
    return last if digest == settings.baked_fingerprint else None


def earlier_frames(scene: Scene, bodies: list[Object], shot: Shot, last: int) -> Earlier:
    """What is stored from the first frame to the `last`."""
    first = shot.kept_frames.start
    if shot.loop:
        raise InputError("A loop is baked as a whole; turn off Loop to go on from a frame")
    if last not in shot.kept_frames:
        raise InputError(f"Frame {last} is not from {first} to {shot.kept_frames[-1]}")
    earlier = []
    for obj, body, vertex_map in zip(bodies, shot.bodies, shot.vertex_maps, strict=True):
        if not stored_bake.holder(obj):
            raise InputError(f"{obj.name} has no bake to go on from; bake from the start")
        positions, strain = stored_bake.read(obj)
        if len(strain.worst) != len(vertex_map):
            raise InputError(f"{obj.name} has other vertices than were baked; bake from the start")
        timing = stored_bake.stored_timing(obj)
        if timing != Timing(first, pace_of(scene), timing.loop):
            raise InputError(f"The bake of {obj.name} has other frames; bake from the start")
        if last - first >= len(positions):
            raise InputError(f"The bake of {obj.name} ends at frame {first + len(positions) - 1}")
        strain.keep_first(last - first + 1)
        torn = modifier_bake.read_torn(obj)
        if torn:
            torn = torn.first(last - first + 1, len(body.positions))
        earlier.append((positions[: last - first + 1], strain, torn))
    return earlier
