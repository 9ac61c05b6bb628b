"""The panel of the bake."""

from typing import Any

from bpy.types import Context

from ..common.access import settings_of
from ..common.panels import (
    SidebarPanel,
    draw_job_button,
    draw_report,
    draw_solver_options,
    draw_text,
)
from .reading.cast import SIMULATED, with_roles
from .staleness import is_stale
from .storing.stored_bake import baked_objects


class AA_ADMM_PT_bake(SidebarPanel):
    bl_label = "Simulation"
    bl_order = 5

    @classmethod
    def poll(cls, context: Context) -> bool:
        if context.object and settings_of(context.object).role == "SHAPE":
            return False
        scene = context.scene
        return bool(with_roles(scene, *SIMULATED, "COLLIDER") or baked_objects(scene))

    def draw(self, context: Any) -> None:
        column, settings = self.column(), settings_of(context.scene)
        draw_job_button(column, context, "aa_admm.bake", icon="PLAY")
        column.operator("aa_admm.free_bake", icon="TRASH")
        frames = column.column(align=True)
        frames.prop(context.scene, "frame_start")
        frames.prop(context.scene, "frame_end")
        frames.prop(settings, "preroll")
        if is_stale(context.scene):
            draw_text(column, context, "Settings have changed since the bake.", "ERROR")
        draw_report(column, context, settings.report)
        if settings.report.summary:
            column.operator("aa_admm.show_strain", icon="COLOR")
            draw_job_button(column, context, "aa_admm.keyframed_copy", 1, icon="SHAPEKEY_DATA")


class AA_ADMM_PT_bake_solver(SidebarPanel):
    bl_label = "Solver"
    bl_parent_id = "AA_ADMM_PT_bake"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Context) -> None:
        column, settings = self.column(), settings_of(context.scene)
        draw_solver_options(column, settings.solver)
        column.prop(settings, "substeps")


CLASSES = (AA_ADMM_PT_bake, AA_ADMM_PT_bake_solver)
