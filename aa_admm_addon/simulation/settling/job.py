"""Settle. Nothing is stored until the end."""

import time
from collections.abc import Sequence
from contextlib import suppress

from bpy.types import Context, Object

from ...common.access import scene_of
from ...common.evaluation import frame_kept
from ...common.jobs import Job, Outcome, Progress, Stop
from ..baking.shot import Shot
from ..baking.simulating import local_positions
from ..reading.scene import SceneReader
from ..reading.strands import is_bevelled
from ..storing import settled_pose
from ..storing.preview import previewing
from ..storing.stack import place_of_result
from ..storing.stored_bake import own_holder, remove_bake
from .resting import LONGEST_SECONDS, Resting

LOOK_SECONDS = 0.2
"""How often the scene is read for what the user has moved."""
WAIT_SECONDS = 60.0
"""How long a body at rest waits to be dragged."""


def settle(context: Context, objects: Sequence[Object], *, watched: bool = False) -> Job[Outcome]:
    """If it is `watched`, the viewport shows it, and it follows what the user moves."""
    with frame_kept(scene_of(context)):
        reader = SceneReader(context, objects)
        shot = yield from reader.read_shot(reader.start_frame)
        resting = Resting(shot)
        if watched:
            with suppress(Stop):
                yield from _watch(reader, shot, resting)
            while resting.is_being_dragged:
                yield from resting.step()
        else:
            while not resting.is_done:
                yield Progress(resting.seconds / LONGEST_SECONDS, "Settling")
                yield from resting.step()
        warnings = shot.warnings + list(resting.warnings)
        warnings += _store(reader, shot, resting)
    warnings += [
        f"{obj.name} has a bevel, so it shows its settled pose only once it is baked"
        for obj in objects
        if is_bevelled(obj)
    ]
    names = ", ".join(obj.name for obj in objects)
    if not resting.is_at_rest:
        warnings.insert(0, f"{names} had not come to rest; Settle again goes on from here")
    summary = f"Settled {names}" + "".join(f"; {each} broke" for each in resting.broken)
    return Outcome(summary, tuple(warnings), missed=not resting.is_at_rest)


def _watch(reader: SceneReader, shot: Shot, resting: Resting) -> Job[None]:
    looked_at = busy_at = time.monotonic()
    with previewing(reader.scene, reader.bodies) as show:
        while not resting.is_done or time.monotonic() < busy_at + WAIT_SECONDS:
            if resting.is_done:
                yield Progress(
                    1, "At rest. Move a collider or a hook, or stop to keep it", idle=True
                )
            else:
                yield Progress(max(resting.seconds / LONGEST_SECONDS, 0.01), "Settling")
                yield from resting.step()
                busy_at = time.monotonic()
            if time.monotonic() > looked_at + LOOK_SECONDS:
                resting.drag_to(reader.read_again())
                looked_at = time.monotonic()
            show(shot.start_frame, local_positions(shot, resting.frame, resting.positions))


def _store(reader: SceneReader, shot: Shot, resting: Resting) -> list[str]:
    reader.read_again()  # Refuses a mesh that has been changed meanwhile.
    settled = local_positions(shot, resting.frame, resting.positions)
    freed = [
        f"The earlier bake of {obj.name} was freed" for obj in reader.bodies if own_holder(obj)
    ]
    for index, obj in enumerate(reader.bodies):
        vertex_map = shot.vertex_maps[index]
        given = resting.frame.bodies[index].local[vertex_map]
        unstressed = shot.frames[shot.start_frame].bodies[index].local[vertex_map].astype(float)
        earlier = settled_pose.read(obj)
        if earlier and len(earlier.rest) == len(given):
            unstressed += earlier.rest
        offsets = settled_pose.Offsets(settled[index] - given, unstressed - given)
        settled_pose.write(obj, offsets, place_of_result(obj))
        remove_bake(obj)
    return freed
