"""The panel that offers to convert Blender's physics, and lists what that left out."""

from bpy.types import Context

from ...common.access import scene_of, settings_of
from ...common.panels import SidebarPanel, draw_outcome
from .scene import has_blender_physics


class AA_ADMM_PT_convert(SidebarPanel):
    bl_label = "Blender's Physics"
    bl_order = 4

    @classmethod
    def poll(cls, context: Context) -> bool:
        scene = scene_of(context)
        return bool(settings_of(scene).conversion.summary) or has_blender_physics(scene)

    def draw(self, context: Context) -> None:
        scene = scene_of(context)
        column = self.column()
        if has_blender_physics(scene):
            column.operator("aa_admm.convert_physics", icon="PHYSICS")
        draw_outcome(column, context, settings_of(scene).conversion)


CLASSES = (AA_ADMM_PT_convert,)
