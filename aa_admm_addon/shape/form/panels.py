"""The sidebar for Find Form."""

from bpy.types import Context

from ...common.access import settings_of
from ...common.panels import SidebarPanel, draw_job_button
from .operators import may_have_form


class AA_ADMM_PT_form(SidebarPanel):
    bl_label = "Find Form"
    bl_order = 15
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        return may_have_form(context)

    def draw(self, context: Context) -> None:
        settings = settings_of(context.object)
        form = settings.form
        column = self.column()
        column.prop(form, "kind", text="")
        is_loaded = form.kind == "VAULT" or form.rise
        numbers = column.column(align=True)
        for name in ("rise", *(["weight"] if is_loaded else ["prestress", "ratio"]), "sag"):
            numbers.prop(form, name)
        column.prop_search(settings, "pin_group", context.object, "vertex_groups")  # type: ignore[arg-type]
        draw_job_button(column, context, "aa_admm.find_form", icon="PLAY")


CLASSES = (AA_ADMM_PT_form,)
