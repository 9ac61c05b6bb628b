"""The add-on's entry in Edit > Preferences."""

from contextlib import suppress

import bpy
from bpy.props import IntProperty
from bpy.types import AddonPreferences, Context

from ...solver import set_threads, warming

PACKAGE = __name__.removesuffix(".aa_admm_addon.preferences.properties")


class AA_ADMM_Preferences(AddonPreferences):
    bl_idname = PACKAGE

    threads: IntProperty(
        name="Threads",
        description="How many cores the solver uses; 0 is all. It changes no result",
        min=0,
        max=256,
        update=lambda self, context: set_threads(self.threads),
    )

    def draw(self, context: Context) -> None:
        self.layout.use_property_split = True
        self.layout.prop(self, "threads")


CLASSES = (AA_ADMM_Preferences,)


def register() -> None:
    if addon := bpy.context.preferences.addons.get(PACKAGE):
        set_threads(addon.preferences.threads)
    with suppress(ValueError):  # The pip package is no extension, and has no such folder.
        warming.keep_in(bpy.utils.extension_path_user(PACKAGE, path="kernels"))
