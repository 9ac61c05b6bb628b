"""Looking at a result: its heat map and its plot."""

from typing import Any

import bpy
from bpy.props import StringProperty
from bpy.types import Context

from ....solver import InputError
from ..access import settings_of
from ..operators import Command
from .heat_map import hide_heat_map


class AA_ADMM_OT_hide_heat_map(Command):
    """Remove the heat map's colours from the active object"""

    bl_idname = "aa_admm.hide_heat_map"
    bl_label = "Hide Heat Map"

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        if not (context.object and settings_of(context.object).heat_map.title):
            return "The active object shows no heat map"
        return None

    def run(self, context: Context) -> None:
        hide_heat_map(context.object)  # type: ignore[arg-type]


class AA_ADMM_OT_enlarge_plot(Command):
    """Show the plot in a window of its own"""

    bl_idname = "aa_admm.enlarge_plot"
    bl_label = "Enlarge"
    bl_options = {"INTERNAL"}

    image: StringProperty(name="Image", description="The plot's name")

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        return "There is no window in background mode" if bpy.app.background else None

    def run(self, context: Any) -> None:
        if self.image not in bpy.data.images:
            raise InputError(f"There is no image '{self.image}'")
        bpy.ops.wm.window_new()
        area = context.window_manager.windows[-1].screen.areas[0]
        area.type = "IMAGE_EDITOR"
        area.spaces.active.image = bpy.data.images[self.image]


CLASSES = (AA_ADMM_OT_hide_heat_map, AA_ADMM_OT_enlarge_plot)
