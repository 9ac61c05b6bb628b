"""The sidebar for the SHAPE role."""

from bpy.types import Context, Object, UILayout

from ...solver.shape import KINDS
from ..common.access import settings_of
from ..common.operators import JobOperator
from ..common.panels import (
    SidebarPanel,
    draw_job_button,
    draw_report,
    draw_solver_options,
    once_compiled,
)
from .operators import active_object
from .properties import MEASURES
from .roles import SAMPLES
from .settings import holder_of, options_of


class ShapePanel(SidebarPanel):
    roles = ("SHAPE",)


class AA_ADMM_PT_shape(ShapePanel):
    bl_label = "Shape"
    bl_order = 10

    def draw(self, context: Context) -> None:
        obj = context.object
        settings = settings_of(context.object)
        column = self.column()
        column.prop(settings.shape, "tolerance")
        column.label(text="Reference")
        column.prop(settings.shape, "reference", text="")
        column.label(text="Boundary")
        column.prop(settings.shape, "boundary", text="")
        column.prop_search(settings, "pin_group", obj, "vertex_groups")  # type: ignore[arg-type]
        column.prop(settings.shape, "output")
        column.separator()
        draw_job_button(column, context, "aa_admm.solve", icon="PLAY")
        draw_report(column, context, settings.report)


class AA_ADMM_PT_constraints(ShapePanel):
    bl_label = "Constraints"
    bl_order = 20
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Context) -> None:
        shape = settings_of(context.object).shape
        column = self.column()
        for index in range(len(shape.constraints)):
            _draw_constraint(column.box().column(), active_object(context), index)
        column.operator_menu_enum("aa_admm.add_constraint", "kind", icon="ADD")
        column.separator()
        weights = column.column(align=True)
        for name in ("closeness", "face_closeness", "fairness", "smoothing"):
            weights.prop(shape, name)
        column.prop(shape, "guard")
        column.prop(shape, "penalty_method")
        if shape.penalty_method:
            column.prop(shape, "penalty_weight")


def _draw_constraint(layout: UILayout, obj: Object, index: int) -> None:
    shape = settings_of(obj).shape
    entry = shape.constraints[index]
    heading = layout.row(align=True)
    heading.prop(entry, "enabled", text=layout.enum_item_name(entry, "kind", entry.kind))
    heading.operator("aa_admm.remove_constraint", text="", icon="X", emboss=False).index = index
    if not entry.enabled:
        return
    kind = KINDS[entry.kind]
    for name, setting in options_of(kind).items():
        layout.prop(holder_of(name, shape, entry), name, text=setting.label)
    if kind.target not in ("", "SEAMS"):
        layout.prop(entry, "target")
    layout.prop_search(entry, "vertex_group", obj, "vertex_groups")
    layout.prop(entry, "selection_only")
    layout.prop(entry, "soft")
    if entry.soft:
        layout.prop(entry, "weight")


class AA_ADMM_PT_analysis(ShapePanel):
    bl_label = "Analysis"
    bl_order = 30
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Context) -> None:
        settings = settings_of(context.object)
        column = once_compiled(self.column(), context, SAMPLES).column()
        buttons = column.column(align=True)
        for key, label, _, _ in MEASURES:
            is_shown = bool(settings.heat_map.title) and settings.shape.measure == key
            buttons.operator("aa_admm.analyse", text=label, depress=is_shown).measure = key
        column.operator(
            "aa_admm.select_out_of_tolerance", text="Select Over", icon="RESTRICT_SELECT_OFF"
        )


class AA_ADMM_PT_live(ShapePanel):
    bl_label = "Handles"
    bl_order = 40

    @classmethod
    def poll(cls, context: Context) -> bool:
        """It stays while live mode runs, when the active object is a handle."""
        run = JobOperator.running
        return super().poll(context) or bool(run and run.operator.lower().endswith("live"))

    def draw(self, context: Context) -> None:
        column = self.column()
        column.operator("aa_admm.add_handles", icon="HOOK")
        draw_job_button(column, context, "aa_admm.live", icon="REC")


class AA_ADMM_PT_solver(ShapePanel):
    bl_label = "Solver"
    bl_order = 90
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Context) -> None:
        draw_solver_options(self.column(), settings_of(context.object).solver)


CLASSES = (
    AA_ADMM_PT_shape,
    AA_ADMM_PT_constraints,
    AA_ADMM_PT_analysis,
    AA_ADMM_PT_live,
    AA_ADMM_PT_solver,
)
