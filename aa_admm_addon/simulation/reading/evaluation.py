"""Getting Blender to evaluate exactly the meshes that a simulation takes as input."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import bpy
from bpy.types import Object, Scene

from ..storing import modifier_bake, shape_key_bake
from .cast import split_stack


def leave_edit_mode(objects: Iterable[Object]) -> None:
    """An edited mesh is out of date, and overwrites whatever is written to it."""
    if any(obj.mode == "EDIT" for obj in objects):
        bpy.ops.object.mode_set(mode="OBJECT")


def pace_of(scene: Scene) -> float:
    """Animation time for each frame: 1, unless the scene stretches time."""
    return scene.render.frame_map_old / scene.render.frame_map_new


@contextmanager
def frame_kept(scene: Scene) -> Iterator[None]:
    """Return to the current frame afterwards."""
    frame, subframe = scene.frame_current, scene.frame_subframe
    try:
        yield
    finally:
        with suppress(ReferenceError):
            scene.frame_set(frame, subframe=subframe)


@contextmanager
def evaluating(scene: Scene, objects: Sequence[Object]) -> Iterator[None]:
    """Have `objects` evaluated even if they are hidden, disabled or in an excluded collection.

    Blender evaluates whatever a visible object depends on, so a passing Empty depends on them.
    """
    anchor = bpy.data.objects.new("AA-ADMM Anchor", None)
    try:
        for obj in objects:
            needs = "COPY_LOCATION" if obj.type == "EMPTY" else "SHRINKWRAP"
            constraint: Any = anchor.constraints.new(needs)  # type: ignore[arg-type]
            constraint.target = obj
            constraint.influence = 0
        scene.collection.objects.link(anchor)
        yield
    finally:
        bpy.data.objects.remove(anchor)


@contextmanager
def showing_input(bodies: Sequence[Object]) -> Iterator[None]:
    """Switch off the earlier bake of each body, and the modifiers that follow the simulation.

    A job must not yield inside this: the user could save, or undo back to, the altered state.
    """
    with ExitStack() as restore:

        def switch(item: Any, name: str, value: bool) -> None:
            restore.callback(setattr, item, name, getattr(item, name))
            setattr(item, name, value)

        for obj in bodies:
            for modifier in [*modifier_bake.players(obj), *split_stack(obj)[1]]:
                switch(modifier, "show_viewport", False)
            for key in shape_key_bake.baked_keys(obj):
                switch(key, "mute", True)
        yield
