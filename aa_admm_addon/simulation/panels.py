"""The panel of the bake."""

from bpy.types import Context

from ..common.access import scene_of, settings_of
from ..common.panels import (
    SidebarPanel,
    draw_job_button,
    draw_outcome,
    draw_plot,
    draw_solver_options,
    draw_text,
)
from .exporting.formats import FORMATS
from .reading.participants import SIMULATED, with_roles
from .staleness.notices import notices
from .storing.players import SETTLED, players
from .storing.stored_bake import baked_objects, holder


class AA_ADMM_PT_bake(SidebarPanel):
    bl_label = "Simulation"
    bl_order = 5

    @classmethod
    def poll(cls, context: Context) -> bool:
        if context.object and settings_of(context.object).role == "SHAPE":
            return False
        scene = context.scene
        return bool(with_roles(scene, *SIMULATED, "COLLIDER") or baked_objects(scene))

    def draw(self, context: Context) -> None:
        scene = scene_of(context)
        settings = settings_of(scene)
        column = self.column()
        draw_job_button(column, context, "aa_admm.bake", icon="PLAY")
        now = scene.frame_current
        if settings.report.summary and now > scene.frame_start and not settings.loop:
            again = column.operator("aa_admm.bake", text=f"Bake from {now}", icon="FRAME_NEXT")
            again.from_frame = now
        column.operator("aa_admm.free_bake", icon="TRASH")
        draw_job_button(column, context, "aa_admm.settle", 1, icon="MOD_CLOTH")
        if context.object and players(context.object, SETTLED):
            column.operator("aa_admm.clear_settled", icon="X")
        frames = column.column(align=True)
        frames.prop(scene, "frame_start")
        frames.prop(scene, "frame_end")
        frames.prop(settings, "preroll")
        for notice in notices(scene):
            draw_text(column, context, notice, "ERROR")
        draw_outcome(column, context, settings.report)


class BakeSubpanel(SidebarPanel):
    bl_parent_id = "AA_ADMM_PT_bake"
    bl_options = {"DEFAULT_CLOSED"}


class AA_ADMM_PT_bake_result(BakeSubpanel):
    bl_label = "Result"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return bool(settings_of(context.scene).report.summary)

    def draw(self, context: Context) -> None:
        column = self.column()
        draw_plot(column, context, settings_of(context.scene).report)
        column.operator("aa_admm.show_strain", icon="COLOR")


class AA_ADMM_PT_bake_export(BakeSubpanel):
    bl_label = "Export Bake"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return bool(context.object and holder(context.object))

    def draw(self, context: Context) -> None:
        column = self.column()
        buttons = column.grid_flow(columns=2, align=True, row_major=True)
        suffixes = {kind.name: suffix for suffix, kind in reversed(FORMATS.items())}
        for name, suffix in sorted(suffixes.items(), key=lambda pair: pair[0].lower()):
            buttons.operator("aa_admm.export_bake", text=name, icon="EXPORT").suffix = suffix
        draw_job_button(column, context, "aa_admm.keyframed_copy", 1, icon="SHAPEKEY_DATA")


class AA_ADMM_PT_bake_solver(BakeSubpanel):
    bl_label = "Bake Options"

    def draw(self, context: Context) -> None:
        settings = settings_of(context.scene)
        column = self.column()
        column.prop(settings, "loop")
        column.prop(settings, "follow_cuts")
        column.prop(settings, "substeps")
        draw_solver_options(column, settings.solver)


CLASSES = (AA_ADMM_PT_bake, AA_ADMM_PT_bake_result, AA_ADMM_PT_bake_export, AA_ADMM_PT_bake_solver)
