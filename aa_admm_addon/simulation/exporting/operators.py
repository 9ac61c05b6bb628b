"""Export Bake, and Keyframed Copy."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, StringProperty
from bpy.types import Context, Event, Object

from ....solver import InputError
from ...common.jobs import Job, Outcome
from ...common.meshes import select_only
from ...common.operators import Command, JobOperator
from ..storing import stored_bake
from .export import export
from .formats import FORMATS
from .keyframed_copy import keyframed_copy


class AA_ADMM_OT_export_bake(Command):
    """Write the selected objects as they play, for other programs"""

    bl_idname = "aa_admm.export_bake"
    bl_label = "Export Bake"
    bl_options: set[Any] = set()

    filepath: StringProperty(
        name="File",
        description=f"Its ending chooses the format: {', '.join(FORMATS)}",
        subtype="FILE_PATH",
        options={"SKIP_SAVE"},
    )
    suffix: StringProperty(default=".abc", options={"HIDDEN", "SKIP_SAVE"})
    filter_glob: StringProperty(default=";".join(f"*{end}" for end in FORMATS), options={"HIDDEN"})
    check_existing: BoolProperty(default=True, options={"HIDDEN"})

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        if JobOperator.running:
            return "A job is running; Esc stops it"
        if not any(map(stored_bake.holder, _exported(context))):
            return "Select an object that has a bake"
        return None

    def invoke(self, context: Context, event: Event) -> Any:
        name = bpy.path.clean_name(_exported(context)[0].name)
        self.filepath = self.filepath or name + self.suffix
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def run(self, context: Context) -> Outcome:
        if not self.filepath:
            raise InputError("Choose a file")
        return export(context, _exported(context), Path(bpy.path.abspath(self.filepath)))


def _exported(context: Context) -> list[Object]:
    """The active object stands in if none is selected."""
    objects = context.view_layer.objects
    return [obj for obj in objects.selected or [objects.active] if obj]


class AA_ADMM_OT_keyframed_copy(JobOperator):
    """Add a copy of the active object that moves by shape keys alone, for glTF and game engines"""

    bl_idname = "aa_admm.keyframed_copy"
    bl_label = "Keyframed Copy"
    uses_solver = False

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        if not (context.object and stored_bake.holder(context.object)):
            return "The active object has no bake"
        if context.object.type == "CURVES":
            return "Hair can have no shape keys; export it as Alembic"
        return None

    def job(self, context: Any) -> Job[Outcome]:
        copy = yield from keyframed_copy(context, context.object)
        select_only(context, copy)
        return Outcome(f"Added {copy.name}")


CLASSES = (AA_ADMM_OT_export_bake, AA_ADMM_OT_keyframed_copy)
