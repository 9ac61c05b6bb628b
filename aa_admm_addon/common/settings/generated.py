"""Blender's properties, made from `Setting`s."""

from collections.abc import Callable
from typing import Any, TypeVar

import bpy
from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from ....solver.settings import Setting
from .tables import Table

Declaring = TypeVar("Declaring", bound=type)

DATABLOCKS = {"OBJECT": bpy.types.Object, "COLLECTION": bpy.types.Collection}
SUBTYPES = {"LENGTH": "DISTANCE", "ROTATION": "ANGLE", "NONE": "NONE"}


def blender_property(setting: Setting, **more: Any) -> Any:
    """The property of `setting`, for an annotation. `more` are arguments of Blender's own."""
    shared = {
        "name": setting.label,
        "description": setting.description,
        "options": {"ANIMATABLE"} if setting.keyable else set(),
        "update": _announce,
        **more,
    }
    if setting.refers_to in DATABLOCKS:
        return PointerProperty(type=DATABLOCKS[setting.refers_to], **shared)
    if setting.choices:
        items: Any = [tuple(choice) for choice in setting.choices]  # Blender takes no subclass.
        return EnumProperty(items=items, default=str(setting.default), **shared)
    if isinstance(setting.default, str):
        return StringProperty(default=setting.default, **shared)
    if isinstance(setting.default, bool):
        return BoolProperty(default=setting.default, **shared)
    if setting.limits:
        shared["min"], shared["max"] = setting.limits
    if isinstance(setting.default, int):
        return IntProperty(default=setting.default, **shared)
    return FloatProperty(default=setting.default, **(_look(setting) | shared))


def _announce(owner: Any, _context: Any) -> None:
    """Blender does not count a change to an add-on's property as a change to the scene."""
    if isinstance(owner, bpy.types.PropertyGroup):
        owner.id_data.update_tag()


def _look(setting: Setting) -> dict[str, Any]:
    is_share = setting.limits == (0, 1) and setting.unit == "NONE"
    return {
        "subtype": "FACTOR" if is_share else SUBTYPES[setting.unit],
        "unit": setting.unit,
        "precision": setting.digits,
        # In hundredths. A click on an arrow changes the last digit but one.
        "step": 1000 / 10**setting.digits,
    }


def with_settings(table: Table) -> Callable[[Declaring], Declaring]:
    """Give a property group or an operator a property for each setting directly in `table`."""

    def decorate(cls: Declaring) -> Declaring:
        own = vars(cls).get("__annotations__", {})
        generated = {
            name: blender_property(entry)
            for name, entry in table.items()
            if isinstance(entry, Setting)
        }
        cls.__annotations__ = generated | own
        return cls

    return decorate
