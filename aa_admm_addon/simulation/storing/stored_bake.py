"""An object's bake, whichever way it is stored. It plays with the add-on absent."""

from typing import Any

import numpy as np
from bpy.types import Mesh, Object, Scene

from ....solver import InputError
from ....solver.arrays import Floats
from ...common.access import settings_of
from ...common.evaluation import leave_edit_mode
from ...common.reports.heat_map import hide_heat_map, show_heat_map
from ...common.reports.store import clear_report
from ..reading.cast import split_stack
from . import modifier_bake, shape_key_bake
from .recording import FORMAT, FORMAT_KEY, Recording

STRAIN_KEY = "aa_admm_strain"
STRAIN_TITLE = "Worst Stretch"


def holder(obj: Object) -> Any:
    """The shape keys or the node tree that hold the object's bake, or None."""
    trees = [modifier.node_group for modifier in modifier_bake.players(obj)]
    return trees[0] if trees else shape_key_bake.holder(obj)


def baked_objects(scene: Scene | None) -> list[Object]:
    """The objects whose bakes belong to this file."""
    return [obj for obj in scene.objects if not obj.library and holder(obj)]


def require_known_bake(obj: Object) -> None:
    """Refuse to replace or remove a bake that a later version wrote."""
    stored = holder(obj)
    if stored and stored[FORMAT_KEY] > FORMAT:
        raise InputError(f"{obj.name} has a bake of format {stored[FORMAT_KEY]}; update AA-ADMM")


def store_bake(obj: Object, recording: Recording, strain: Floats, surface: Mesh | None) -> str:
    """Replace the object's bake, and return the kind of storage that was chosen.

    `strain` is each vertex's worst stretch. `surface` is as in `modifier_bake.write`.
    """
    inputs, _ = split_stack(obj)
    remove_bake(obj)
    shared = obj.data.users - obj.data.use_fake_user > 1
    too_long = len(recording.positions) > shape_key_bake.MOST_FRAMES
    needs_modifier = inputs or obj.data.shape_keys or shared or too_long
    if needs_modifier:
        modifier_bake.write(obj, recording, len(inputs), surface)
    else:
        shape_key_bake.write(obj, recording)
    holder(obj)[STRAIN_KEY] = strain.astype(np.float32)
    return "MODIFIER" if needs_modifier else "SHAPE_KEYS"


def remove_bake(obj: Object) -> None:
    if settings_of(obj).heat_map.title == STRAIN_TITLE:
        hide_heat_map(obj)
    modifier_bake.remove(obj)
    shape_key_bake.remove(obj)


def free_bakes(scene: Scene | None) -> None:
    """Remove every bake in the scene, and the report with its plot."""
    objects = baked_objects(scene)
    for obj in objects:
        require_known_bake(obj)
    leave_edit_mode(objects)
    for obj in objects:
        remove_bake(obj)
    clear_report(settings_of(scene).report)
    settings_of(scene).baked_fingerprint = ""


def strain_obstacle(obj: Object | None) -> str | None:
    """Why `show_strain` cannot colour `obj`."""
    stored = obj and holder(obj)
    if not stored:
        return "The active object has no bake"
    if len(stored.get(STRAIN_KEY, ())) != len(obj.data.vertices):
        return "Other vertices were baked than the mesh has; apply the modifiers that add them"
    return None


def show_strain(obj: Object) -> None:
    """Colour each vertex by the worst stretch that it had in the bake."""
    leave_edit_mode([obj])
    strain = np.array(holder(obj)[STRAIN_KEY])
    top = max(strain.max(), 1e-4)
    show_heat_map(obj, strain, title=STRAIN_TITLE, top=top, label="{:.2%}".format)
