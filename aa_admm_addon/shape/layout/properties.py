"""`obj.aa_admm.panelise`."""

from bpy.props import PointerProperty
from bpy.types import Object, PropertyGroup

from ...common.settings.generated import with_settings
from ...common.settings.properties import ObjectSettings
from .settings import PANELISE


@with_settings(PANELISE)
class PaneliseSettings(PropertyGroup):
    guide: PointerProperty(
        name="Guide", description="A curve that one family of joints follows", type=Object
    )
    irregular: PointerProperty(
        name="Irregular Nodes",
        description="A mesh whose vertices, or an Empty that with its children, marks where other "
        "than four panels meet",
        type=Object,
    )
    directions: PointerProperty(
        name="Directions",
        description="The object that shows where joints will run",
        type=Object,
        options={"HIDDEN"},
    )


CLASSES = (PaneliseSettings,)
ATTACHED = {ObjectSettings: {"panelise": PointerProperty(type=PaneliseSettings)}}
