"""`obj.aa_admm.workshop`."""

from bpy.props import PointerProperty, StringProperty
from bpy.types import Object, PropertyGroup

from ...common.settings.generated import with_settings
from ...common.settings.properties import ObjectSettings
from .settings import WORKSHOP


@with_settings(WORKSHOP)
class WorkshopSettings(PropertyGroup):
    since: StringProperty(
        name="Earlier Schedule",
        description="A .csv file of the panels, with which Show Changes and the next one compare",
        subtype="FILE_PATH",
    )
    source: PointerProperty(
        name="Source",
        description="The mesh that these solids were built from",
        type=Object,
        options={"HIDDEN"},
    )


CLASSES = (WorkshopSettings,)
ATTACHED = {ObjectSettings: {"workshop": PointerProperty(type=WorkshopSettings)}}
