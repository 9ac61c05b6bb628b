"""`obj.aa_admm.attachments`."""

from bpy.props import CollectionProperty
from bpy.types import PropertyGroup

from ...common.settings.generated import with_settings
from ...common.settings.properties import ObjectSettings
from .settings import SETTINGS


@with_settings(SETTINGS)
class AttachmentSettings(PropertyGroup):
    pass


CLASSES = (AttachmentSettings,)
ATTACHED = {
    ObjectSettings: {
        "attachments": CollectionProperty(
            type=AttachmentSettings, name="Attachments", description="What the object is tied to"
        )
    }
}
