"""Panels for cloth, soft bodies, colliders and the bake."""

from typing import Any

from bpy.types import Context, UILayout

from ...solver import InputError
from ..common.access import settings_of
from ..common.panels import (
    SidebarPanel,
    draw_job_button,
    draw_report,
    draw_solver_options,
    draw_text,
)
from .reading.cast import SIMULATED, split_stack, with_roles
from .staleness import is_stale
from .storing.stored_bake import baked_objects


def _draw_together(layout: UILayout, group: Any, *names: str) -> None:
    column = layout.column(align=True)
    for name in names:
        column.prop(group, name)


def _draw_pins_and_input(layout: UILayout, context: Any) -> None:
    obj = context.object
    layout.prop_search(settings_of(obj), "pin_group", obj, "vertex_groups")
    if not obj.modifiers and not settings_of(obj).simulate_after:
        return
    layout.prop_search(settings_of(obj), "simulate_after", obj, "modifiers")
    try:
        on_top = ", ".join(modifier.name for modifier in split_stack(obj)[1])
    except InputError as error:
        draw_text(layout, context, str(error), "ERROR")
    else:
        if on_top:
            draw_text(layout, context, f"On top of the result: {on_top}")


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


class AA_ADMM_PT_cloth(SidebarPanel):
    bl_label = "Cloth"
    bl_order = 10
    roles = ("CLOTH",)

    def draw(self, context: Any) -> None:
        column, cloth = self.column(), settings_of(context.object).cloth
        _draw_pins_and_input(column, context)
        _draw_together(column, cloth, "max_stretch", "max_compression")
        _draw_together(column, cloth, "density", "stiffness", "bending", "damping")
        _draw_together(column, cloth, "air_drag", "pressure")
        column.prop_search(cloth, "stiffness_group", context.object, "vertex_groups")
        if cloth.stiffness_group:
            column.prop(cloth, "stiffness_factor")
        column.prop(cloth, "sewing")
        if cloth.sewing:
            column.prop(cloth, "sewing_time")


class AA_ADMM_PT_soft_body(SidebarPanel):
    bl_label = "Soft Body"
    bl_order = 10
    roles = ("SOFT_BODY",)

    def draw(self, context: Context) -> None:
        column, body = self.column(), settings_of(context.object).soft_body
        _draw_pins_and_input(column, context)
        column.prop(body, "model")
        _draw_together(column, body, "young", "poisson", "density", "damping", "bounce")
        column.prop(body, "resolution")


class AA_ADMM_PT_contact(SidebarPanel):
    bl_label = "Collisions"
    bl_order = 20
    roles = (*SIMULATED, "COLLIDER")

    def draw(self, context: Context) -> None:
        column, settings = self.column(), settings_of(context.object)
        _draw_together(column, settings, "thickness", "friction")
        if settings.role in SIMULATED:
            column.prop(getattr(settings, settings.role.lower()), "self_collision")


CLASSES = (
    AA_ADMM_PT_bake,
    AA_ADMM_PT_bake_solver,
    AA_ADMM_PT_cloth,
    AA_ADMM_PT_soft_body,
    AA_ADMM_PT_contact,
)
