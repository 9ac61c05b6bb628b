"""`obj.aa_admm.comparison`: what Compare found when this object was active."""

from bpy.props import PointerProperty
from bpy.types import PropertyGroup

from ..common.reports.properties import Report
from ..objects.properties import ObjectSettings


class Comparison(PropertyGroup):
    by_iteration: PointerProperty(type=Report)
    by_time: PointerProperty(type=Report)


CLASSES = (Comparison,)


def register() -> None:
    ObjectSettings.comparison = PointerProperty(type=Comparison)  # type: ignore[attr-defined]


def unregister() -> None:
    del ObjectSettings.comparison  # type: ignore[attr-defined]
