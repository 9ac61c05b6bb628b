"""Operators whose arguments are also settings in the sidebar, which serve where none is given."""

from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any

from bpy.types import Context, Operator

from ....solver.settings import Setting
from ..units import metres_per_unit
from .generated import Declaring, blender_property


def with_arguments(table: Mapping[str, Setting]) -> Callable[[Declaring], Declaring]:
    """Give an operator a property for each setting, which it forgets between calls."""

    def decorate(cls: Declaring) -> Declaring:
        own = vars(cls).get("__annotations__", {})
        made = {name: blender_property(each, options={"SKIP_SAVE"}) for name, each in table.items()}
        cls.__annotations__ = made | own
        return cls

    return decorate


def arguments_of(
    operator: Operator | None, stored: Any, table: Mapping[str, Setting], context: Context
) -> SimpleNamespace:
    """Each setting as it was passed, or else as `stored`. A default length is in metres."""

    def value(name: str, setting: Setting) -> Any:
        if operator and operator.properties.is_property_set(name):
            return getattr(operator, name)
        if setting.unit == "LENGTH" and not stored.is_property_set(name):
            return float(setting.default) / metres_per_unit(context.scene)
        return getattr(stored, name)

    return SimpleNamespace(**{name: value(name, setting) for name, setting in table.items()})
