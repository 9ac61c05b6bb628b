"""`obj.aa_admm.panelise`, `.net` and `.seams`."""

from bpy.props import PointerProperty
from bpy.types import Object, PropertyGroup

from ...common.settings.generated import with_settings
from ...common.settings.properties import ObjectSettings
from .settings import NET, PANELISE, SEAMS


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


@with_settings(NET)
class NetSettings(PropertyGroup):
    pass


@with_settings(SEAMS)
class SeamSettings(PropertyGroup):
    pass


CLASSES = (PaneliseSettings, NetSettings, SeamSettings)
ATTACHED = {
    ObjectSettings: {
        "panelise": PointerProperty(type=PaneliseSettings),
        "net": PointerProperty(type=NetSettings),
        "seams": PointerProperty(type=SeamSettings),
    }
}
