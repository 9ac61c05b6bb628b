"""The Geodesic Distance panel."""

from bpy.types import Context

from ..common.access import settings_of
from ..common.panels import SidebarPanel, draw_job_button, draw_report, draw_text


class AA_ADMM_PT_geodesic(SidebarPanel):
    bl_label = "Geodesic Distance"
    bl_order = 110
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        return bool(context.object and context.object.type == "MESH")

    def draw(self, context: Context) -> None:
        settings = settings_of(context.object).geodesic
        column = self.column()
        draw_text(column, context, "From the selected vertices.")
        column.prop(settings, "vertex_group", icon="GROUP_VERTEX")
        column.prop(settings, "show")
        draw_job_button(column, context, "aa_admm.geodesic_distance", icon="DRIVER_DISTANCE")
        draw_report(column, context, settings.report)


CLASSES = (AA_ADMM_PT_geodesic,)
