"""The list of attachments in the sidebar, and their lines in the viewport."""

import gpu
from bpy.types import Context, Gizmo, GizmoGroup
from gpu_extras.batch import batch_for_shader

from ...common.access import settings_of
from ...common.panels import SidebarPanel
from ...common.settings.rows import draw_settings
from ..reading.participants import SIMULATED
from .lines import forget_lines, lines_of
from .settings import SETTINGS

COLOUR = (1.0, 0.2, 0.75, 1.0)
DOT_PIXELS = 7


class AA_ADMM_PT_attachments(SidebarPanel):
    bl_label = "Attachments"
    bl_order = 11
    bl_options = {"DEFAULT_CLOSED"}
    roles = SIMULATED

    def draw(self, context: Context) -> None:
        column = self.column()
        for index, row in enumerate(settings_of(context.object).attachments):
            box = column.box().column()
            top = box.row()
            top.alert = row.target is None
            top.prop(row, "target", text="")
            top.operator("aa_admm.detach", text="", icon="X", emboss=False).index = index
            others = {name: each for name, each in SETTINGS.items() if name != "target"}
            draw_settings(box, context.object, row, others)
        column.operator("aa_admm.attach", icon="LINKED")


class AA_ADMM_GT_attachments(Gizmo):
    bl_idname = "AA_ADMM_GT_attachments"

    def draw(self, context: Context) -> None:
        ends = lines_of(context.object, context.evaluated_depsgraph_get())
        shader = gpu.shader.from_builtin("UNIFORM_COLOR")
        shader.uniform_float("color", COLOUR)
        batch_for_shader(shader, "LINES", {"pos": ends}).draw(shader)
        shader = gpu.shader.from_builtin("POINT_UNIFORM_COLOR")
        shader.uniform_float("color", COLOUR)
        gpu.state.point_size_set(DOT_PIXELS)
        batch_for_shader(shader, "POINTS", {"pos": ends[::2]}).draw(shader)


class AA_ADMM_GGT_attachments(GizmoGroup):
    bl_label = "AA-ADMM Attachments"
    bl_space_type = "VIEW_3D"
    bl_region_type = "WINDOW"
    bl_options = {"3D", "PERSISTENT", "SHOW_MODAL_ALL"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        settings = context.object and settings_of(context.object)
        is_tied = settings and settings.role in SIMULATED and len(settings.attachments)
        return bool(is_tied and context.mode == "OBJECT")

    def setup(self, context: Context) -> None:
        self.gizmos.new(AA_ADMM_GT_attachments.bl_idname).hide_select = True


CLASSES = (AA_ADMM_PT_attachments, AA_ADMM_GT_attachments, AA_ADMM_GGT_attachments)
HANDLERS = {
    event: [forget_lines] for event in ("depsgraph_update_post", "frame_change_post", "load_post")
}
