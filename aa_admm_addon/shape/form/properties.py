"""`obj.aa_admm.form`."""

from bpy.props import BoolProperty, PointerProperty
from bpy.types import PropertyGroup

from ...common.settings.generated import with_settings
from ...common.settings.properties import ObjectSettings
from .settings import FORM


@with_settings(FORM)
class FormSettings(PropertyGroup):
    is_current: BoolProperty(
        description="Find Form came after any Solve, so Live goes on with it", options={"HIDDEN"}
    )


CLASSES = (FormSettings,)
ATTACHED = {ObjectSettings: {"form": PointerProperty(type=FormSettings)}}
