"""`obj.aa_admm.workshop`."""

from bpy.props import PointerProperty
from bpy.types import Object, PropertyGroup

from ...common.settings.generated import with_settings
from ...common.settings.properties import ObjectSettings
from .settings import WORKSHOP


@with_settings(WORKSHOP)
class WorkshopSettings(PropertyGroup):
    source: PointerProperty(
        name="Source",
        description="The mesh that these solids were built from",
        type=Object,
        options={"HIDDEN"},
    )


CLASSES = (WorkshopSettings,)
ATTACHED = {ObjectSettings: {"workshop": PointerProperty(type=WorkshopSettings)}}
