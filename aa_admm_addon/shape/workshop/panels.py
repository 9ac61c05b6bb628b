"""The sidebar for solids and workshop files."""

from bpy.types import Context

from ...common.access import settings_of
from ...common.panels import SidebarPanel, draw_job_button, draw_outcome, once_compiled
from ...common.settings.rows import draw_settings
from ..operators import active_object, is_shape
from .operators import SAMPLES
from .reading import source_of
from .settings import SOLIDS, STOCK


class AA_ADMM_PT_workshop(SidebarPanel):
    bl_label = "Workshop"
    bl_order = 50
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        obj = context.object
        return bool(obj and (is_shape(obj) or source_of(obj) != obj))

    def draw(self, context: Context) -> None:
        obj = active_object(context)
        source = source_of(obj)
        settings = settings_of(source)
        column = self.column()
        if source == obj:
            is_shown = bool(settings.shape.numbers)
            numbers = once_compiled(column, context, SAMPLES)
            numbers.operator("aa_admm.toggle_numbers", icon="LINENUMBERS_ON", depress=is_shown)
        else:
            column.label(text=f"Of {source.name}", translate=False)
            draw_outcome(column, context, settings_of(obj).report)
        draw_settings(column, source, settings.workshop, SOLIDS)
        draw_job_button(column, context, "aa_admm.build_panels", icon="MOD_SOLIDIFY")
        column.separator()
        draw_settings(column, source, settings.workshop, STOCK)
        files = once_compiled(column, context, SAMPLES)
        for label in (
            "Outlines .dxf",
            "Outlines .svg",
            "Panels .csv",
            "Members .csv",
            "Model .ifc",
            "Model .obj",
        ):
            export = files.operator("aa_admm.export_panels", text=label, icon="EXPORT")
            export.suffix = label[-4:]
            export.members = label.startswith("Members")
        files.separator()
        files.label(text="Earlier Schedule")
        files.prop(settings.workshop, "since", text="")
        files.operator("aa_admm.show_changes", icon="ARROW_LEFTRIGHT")


CLASSES = (AA_ADMM_PT_workshop,)
