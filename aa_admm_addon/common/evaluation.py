"""Getting Blender to evaluate objects, and putting back what that changes."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import bpy
from bpy.types import Object, Scene


def leave_edit_mode(objects: Iterable[Object]) -> None:
    """An edited mesh is out of date, and overwrites whatever is written to it."""
    if any(obj.mode == "EDIT" for obj in objects):
        bpy.ops.object.mode_set(mode="OBJECT")


@contextmanager
def object_mode() -> Iterator[None]:
    """Leave Edit Mode for a while, since an edited mesh can be neither read nor written."""
    was_editing = bpy.context.mode == "EDIT_MESH"
    if was_editing:
        bpy.ops.object.mode_set(mode="OBJECT")
    try:
        yield
    finally:
        if was_editing:
            bpy.ops.object.mode_set(mode="EDIT")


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
    hidden = [obj for obj in objects if not obj.visible_get() or obj.animation_data]
    if not hidden:  # Then none can be keyed to hide either, and the scene is left alone.
        yield
        return
    anchor = bpy.data.objects.new("AA-ADMM Anchor", None)
    try:
        for obj in hidden:
            needs = "COPY_LOCATION" if obj.type == "EMPTY" else "SHRINKWRAP"
            constraint: Any = anchor.constraints.new(needs)  # type: ignore[arg-type]
            constraint.target = obj
            constraint.influence = 0
        scene.collection.objects.link(anchor)
        yield
    finally:
        bpy.data.objects.remove(anchor)


def switch(restore: ExitStack, item: Any, name: str, value: object) -> None:
    """Give a property this `value` until `restore` closes."""
    if getattr(item, name) != value:
        restore.callback(setattr, item, name, getattr(item, name))
        setattr(item, name, value)
