"""The Acceleration panel."""

from bpy.types import Context

from ..common.access import settings_of
from ..common.panels import SidebarPanel, draw_job_button, draw_report
from .operators import ROLES


class AA_ADMM_PT_compare(SidebarPanel):
    bl_label = "Acceleration"
    bl_order = 100
    bl_options = {"DEFAULT_CLOSED"}
    roles = ROLES

    def draw(self, context: Context) -> None:
        column, comparison = self.column(), settings_of(context.object).comparison
        draw_job_button(column, context, "aa_admm.compare", icon="GRAPH")
        draw_report(column, context, comparison.by_iteration)
        draw_report(column, context, comparison.by_time)


CLASSES = (AA_ADMM_PT_compare,)
