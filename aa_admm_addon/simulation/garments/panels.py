"""The Pattern section of the sidebar, and the gizmo that shows seams."""

from contextlib import suppress

from bpy.types import Context, Gizmo, GizmoGroup

from ....solver import InputError
from ...common.access import settings_of
from ...common.operators import JobOperator
from ...common.panels import SidebarPanel
from ..storing.stored_bake import holder
from .operators import selected_curves
from .overlay import draw_seams, forget_borders, shown_border
from .record import is_garment
from .tools.piece_operators import SIDES


class AA_ADMM_PT_pattern(SidebarPanel):
    bl_label = "Pattern"
    bl_order = 3
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        return not (context.object and settings_of(context.object).role == "SHAPE")

    def draw(self, context: Context) -> None:
        obj = context.object
        column = self.column()
        column.prop(settings_of(context.scene).pattern, "size")
        column.operator("aa_admm.import_pattern", icon="IMPORT")
        if is_garment(obj) and not selected_curves(context):
            column.operator("aa_admm.remesh_garment", icon="MOD_REMESH")
            column.label(text="Arrange a Piece:")
            buttons = column.column(align=True)
            for key, label, *_ in SIDES:
                buttons.operator("aa_admm.arrange", text=label).side = key
        else:
            column.operator("aa_admm.make_garment", icon="OUTLINER_OB_CURVE")
        if obj and obj.type == "MESH":
            column.separator()
            buttons = column.column(align=True)
            buttons.operator("aa_admm.sew")
            row = buttons.row(align=True)
            row.operator("aa_admm.flip_seam")
            row.operator("aa_admm.unsew")


class AA_ADMM_GT_seams(Gizmo):
    bl_idname = "AA_ADMM_GT_seams"

    def draw(self, context: Context) -> None:
        with suppress(InputError):  # The bake names what is wrong with the object.
            draw_seams(shown_border(context.object, context.evaluated_depsgraph_get()))


class AA_ADMM_GGT_seams(GizmoGroup):
    bl_label = "AA-ADMM Seams"
    bl_space_type = "VIEW_3D"
    bl_region_type = "WINDOW"
    bl_options = {"3D", "PERSISTENT", "SHOW_MODAL_ALL", "DEPTH_3D"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        """Not while a bake is made or played, which finding the seams would slow."""
        obj = context.object
        if not obj or obj.type != "MESH" or context.mode != "OBJECT" or JobOperator.running:
            return False
        if holder(obj) and context.scene.frame_current > context.scene.frame_start:
            return False
        return bool(obj.visible_get() and settings_of(obj).cloth.sewing)

    def setup(self, context: Context) -> None:
        self.gizmos.new(AA_ADMM_GT_seams.bl_idname).hide_select = True


CLASSES = (AA_ADMM_PT_pattern, AA_ADMM_GT_seams, AA_ADMM_GGT_seams)
HANDLERS = {
    event: [forget_borders]
    for event in ("depsgraph_update_post", "frame_change_post", "load_post", "undo_post")
}
