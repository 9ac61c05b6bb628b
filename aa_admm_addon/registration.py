"""Finds the add-on's modules and registers what they declare.

A module whose name ends in one of the `LAYERS` may have any of these:

    CLASSES       Blender classes
    ATTACHED      {owner: {name: property}}, for properties that it adds to other classes
    HANDLERS      {name: functions}, for the lists in `bpy.app.handlers`
    register      a function that is called after all of that is done
    unregister    a function that is called before any of it is undone

A new module needs no entry anywhere.
"""

import atexit
import typing
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from types import ModuleType
from typing import Any

import bpy

from .common.features import modules_matching

LAYERS = ("properties", "operators", "panels")

_undo = ExitStack()


def register() -> None:
    unregister()
    modules = _modules()
    classes = [cls for module in modules for cls in getattr(module, "CLASSES", ())]
    for cls in classes:
        _register_class(cls, classes)
    for module in modules:
        for owner, properties in getattr(module, "ATTACHED", {}).items():
            for name, definition in properties.items():
                _allow_override(definition)
                _do(partial(setattr, owner, name, definition), partial(delattr, owner, name))
    for module in modules:
        for event, functions in getattr(module, "HANDLERS", {}).items():
            listed = getattr(bpy.app.handlers, event)
            for function in functions:
                _do(partial(listed.append, function), partial(listed.remove, function))
        if hasattr(module, "register"):
            module.register()
        if hasattr(module, "unregister"):
            _undo.callback(module.unregister)
    if not bpy.app.binary_path:
        atexit.unregister(_release_bpy)
        atexit.register(_release_bpy)


def unregister() -> None:
    _undo.close()


def _release_bpy() -> None:
    """Blender as a Python module shuts down once nothing refers to it, and may hang otherwise.

    Registered classes refer to it, and so can any annotation that `typing` has cached.
    """
    unregister()
    for clear_cache in getattr(typing, "_cleanups", ()):
        clear_cache()


def _do(action: Callable[[], object], reverse: Callable[[], object]) -> None:
    action()
    _undo.callback(reverse)


def _modules() -> list[ModuleType]:
    return [module for layer in LAYERS for module in modules_matching(f"**/*{layer}.py")]


def _register_class(cls: Any, classes: list[Any]) -> None:
    """Register `cls` after the property groups that it points to and after its parent panel."""
    if "bl_rna" in vars(cls):  # It is registered. A gizmo has no `is_registered`.
        return
    pointed_to = [getattr(p, "keywords", {}).get("type") for p in cls.__annotations__.values()]
    for other in classes:
        if other in pointed_to or other.__name__ == getattr(cls, "bl_parent_id", None):
            _register_class(other, classes)
    if issubclass(cls, bpy.types.PropertyGroup):
        for base in cls.__mro__:
            for definition in vars(base).get("__annotations__", {}).values():
                _allow_override(definition)
    _do(lambda: bpy.utils.register_class(cls), lambda: bpy.utils.unregister_class(cls))


def _allow_override(definition: Any) -> None:
    """Without this, a linked and overridden object forgets the property when its file closes."""
    if hasattr(definition, "keywords"):
        is_list = definition.function is bpy.props.CollectionProperty
        flags = {"LIBRARY_OVERRIDABLE", "USE_INSERTION"} if is_list else {"LIBRARY_OVERRIDABLE"}
        definition.keywords["override"] = flags
