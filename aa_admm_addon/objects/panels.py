"""The top of the sidebar, with the role and the preset menu."""

from bpy.types import Context

from ..common.access import settings_of
from ..common.features import may_have_role
from ..common.panels import SidebarPanel, draw_legend, draw_text


class AA_ADMM_PT_object(SidebarPanel):
    bl_label = "AA-ADMM"
    bl_order = 0

    def draw(self, context: Context) -> None:
        column = self.column()
        column.operator_menu_enum("aa_admm.add_example", "example", icon="ADD")
        if not may_have_role(context.object):
            draw_text(column, context, "Select a mesh or a curve, or add an example.")
            return
        settings = settings_of(context.object)
        column.prop(settings, "role")
        chosen = settings.role != "NONE" and settings.preset_name
        column.menu("AA_ADMM_MT_presets", text=chosen or "Choose a Preset", icon="PRESET")
        draw_legend(column, context)


CLASSES = (AA_ADMM_PT_object,)
