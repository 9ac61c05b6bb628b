"""Solve, live mode, and editing a shape's constraints and handles."""

import bpy
from bpy.props import IntProperty
from bpy.types import Context, Object

from ...solver import InputError
from ...solver.shape import KINDS
from ...solver.slices import finish
from ..common.access import settings_of
from ..common.jobs import Job, Outcome
from ..common.meshes import require_editable, select_only
from ..common.operators import Command, JobOperator
from ..common.settings.generated import blender_property
from ..common.units import metres_per_unit
from .form.finding import find_form, live_form, stored_options
from .moving.handles import add_handles, hooks_of
from .settings import CONSTRAINT, options_of
from .solving import live, solve


def is_shape(obj: Object | None) -> bool:
    return bool(obj and obj.type == "MESH" and settings_of(obj).role == "SHAPE")


def chosen_shapes(context: Context) -> list[Object]:
    """The selected shapes, the active one first; if none is selected, the active one."""
    active = context.view_layer.objects.active
    shapes = [obj for obj in context.view_layer.objects.selected if is_shape(obj)]
    return sorted(shapes, key=lambda obj: obj != active) or (
        [active] if active and is_shape(active) else []
    )


def active_object(context: Context) -> Object:
    """For an operator whose `obstacle` has made sure that there is one."""
    assert context.object
    return context.object


def no_shapes(context: Context) -> str | None:
    return None if chosen_shapes(context) else "Select a mesh whose role is Shape"


def no_active_shape(context: Context) -> str | None:
    return None if is_shape(context.object) else "Make a mesh whose role is Shape the active object"


class AA_ADMM_OT_solve(JobOperator):
    """Move the selected shapes' vertices as little as will make their constraints hold"""

    bl_idname = "aa_admm.solve"
    bl_label = "Solve"
    bl_options = {"UNDO"}

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        return no_shapes(context)

    def job(self, context: Context) -> Job[Outcome | None]:
        return (yield from solve(context, chosen_shapes(context)))


class AA_ADMM_OT_live(JobOperator):
    """Let the mesh follow its handles, by Solve or Find Form, whichever came last, until Esc"""

    bl_idname = "aa_admm.live"
    bl_label = "Live"
    bl_options = {"UNDO"}

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        if is_shape(context.object) and not hooks_of(active_object(context)):
            return "Add a handle or a hook first"
        return no_active_shape(context)

    def job(self, context: Context) -> Job[Outcome | None]:
        obj = active_object(context)
        if obj.mode == "EDIT":
            bpy.ops.object.mode_set(mode="OBJECT")
        context.view_layer.update()
        return (yield from (live_form if settings_of(obj).form.is_current else live)(context, obj))

    def run(self, context: Context) -> Outcome | None:
        """Nothing can move a handle while a script waits, so follow them once."""
        obj = active_object(context)
        if settings_of(obj).form.is_current:
            return finish(find_form(context, obj, stored_options(obj)))
        return finish(solve(context, [obj]))


class ShapeEditor(Command):
    """Changes the active shape."""

    bl_options = {"UNDO"}

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        return no_active_shape(context)


class AA_ADMM_OT_add_handles(ShapeEditor):
    """Put an Empty on each selected vertex, which pins it and can drag it"""

    bl_idname = "aa_admm.add_handles"
    bl_label = "Add Handles"

    def run(self, context: Context) -> Outcome:
        obj = active_object(context)
        require_editable(obj)
        if obj.mode == "EDIT":
            bpy.ops.object.mode_set(mode="OBJECT")
        context.view_layer.update()
        count = len(add_handles(context, obj))
        select_only(context, obj)
        return Outcome(f"Handles added: {count}. Press Live, then move one")


class AA_ADMM_OT_add_constraint(ShapeEditor):
    """Ask one more thing of the active shape"""

    bl_idname = "aa_admm.add_constraint"
    bl_label = "Add Constraint"

    kind: blender_property(CONSTRAINT["kind"])

    def run(self, context: Context) -> None:
        entry = settings_of(context.object).shape.constraints.add()
        entry.kind = self.kind
        for name, setting in options_of(KINDS[self.kind]).items():
            if name in CONSTRAINT:
                is_length = setting.unit == "LENGTH"
                metres = metres_per_unit(context.scene)
                setattr(
                    entry, name, float(setting.default) / metres if is_length else setting.default
                )


class AA_ADMM_OT_remove_constraint(ShapeEditor):
    """Remove this constraint"""

    bl_idname = "aa_admm.remove_constraint"
    bl_label = "Remove Constraint"

    index: IntProperty(name="Index", description="The constraint's place in the list", min=0)

    def run(self, context: Context) -> None:
        constraints = settings_of(context.object).shape.constraints
        if self.index >= len(constraints):
            raise InputError(f"{context.object.name} has no constraint {self.index}")
        constraints.remove(self.index)


CLASSES = (
    AA_ADMM_OT_solve,
    AA_ADMM_OT_live,
    AA_ADMM_OT_add_handles,
    AA_ADMM_OT_add_constraint,
    AA_ADMM_OT_remove_constraint,
)
