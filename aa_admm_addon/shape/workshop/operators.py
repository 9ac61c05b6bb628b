"""After a solve: analysing, numbering and exporting."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty
from bpy.types import Context, Event, Object

from ....solver import InputError
from ...common.access import settings_of
from ...common.evaluation import object_mode
from ...common.jobs import Outcome
from ...common.meshes import require_editable
from ...common.operators import Command
from ..analysis import analyse_objects
from ..jobs import export_panels
from ..operators import ShapeEditor, active_object, chosen_shapes, no_shapes
from ..properties import MEASURES
from ..reading import modifiers_left_out
from .panel_numbers import hide_numbers, read_panels, show_numbers


class Analyser(Command):
    """Measures the selected shapes."""

    bl_options = {"UNDO"}
    uses_solver = True

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        return no_shapes(context)


class AA_ADMM_OT_analyse(Analyser):
    """Measure the selected shapes into attributes and show a heat map, without solving"""

    bl_idname = "aa_admm.analyse"
    bl_label = "Analyse"

    measure: EnumProperty(
        name="Show",
        description="What the heat map shows; by default, what it showed last",
        items=MEASURES,
        options={"SKIP_SAVE"},
    )

    def run(self, context: Context) -> Outcome:
        shapes = chosen_shapes(context)
        for obj in shapes if self.properties.is_property_set("measure") else ():
            settings_of(obj).shape.measure = self.measure
        with object_mode():
            return analyse_objects(context, shapes, select=False)


class AA_ADMM_OT_select_out_of_tolerance(Analyser):
    """Select the faces, edges and vertices that break a constraint, in Edit Mode"""

    bl_idname = "aa_admm.select_out_of_tolerance"
    bl_label = "Select Out of Tolerance"

    def run(self, context: Context) -> Outcome:
        shapes = chosen_shapes(context)
        with object_mode():
            outcome = analyse_objects(context, shapes, select=True)
            # Vertex mode would also select a good face that has bad ones all round it.
            found = [c for obj in shapes for c in settings_of(obj).report.figures["constraints"]]
            by_vertex = any(each["vertices_over"] for each in found)
            context.tool_settings.mesh_select_mode = (by_vertex, False, not by_vertex)
        if context.area and context.mode == "OBJECT" and context.object in shapes:
            bpy.ops.object.mode_set(mode="EDIT")
        return outcome


class AA_ADMM_OT_toggle_numbers(ShapeEditor):
    """Show or hide, on the model, the panel numbers that the workshop files use"""

    bl_idname = "aa_admm.toggle_numbers"
    bl_label = "Panel Numbers"
    uses_solver = True

    def run(self, context: Context) -> None:
        obj = active_object(context)
        require_editable(obj)
        with object_mode():
            context.view_layer.update()
            if settings_of(obj).shape.numbers:
                hide_numbers(obj)
            else:
                show_numbers(context, obj)


class AA_ADMM_OT_export_panels(Command):
    """Write the selected shapes' panels in millimetres: DXF or SVG outlines, or a CSV schedule"""

    bl_idname = "aa_admm.export_panels"
    bl_label = "Export Panels"
    bl_options: set[Any] = set()
    uses_solver = True

    filepath: StringProperty(
        name="File",
        description="Ends in .dxf, .svg or .csv",
        subtype="FILE_PATH",
        options={"SKIP_SAVE"},
    )
    members: BoolProperty(
        name="List Members",
        description="In a CSV file, list the members instead of the panels",
        options={"SKIP_SAVE"},
    )
    suffix: StringProperty(default=".dxf", options={"HIDDEN", "SKIP_SAVE"})
    filter_glob: StringProperty(default="*.dxf;*.svg;*.csv", options={"HIDDEN"})
    check_existing: BoolProperty(default=True, options={"HIDDEN"})

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        return None if _exported(context) else "Select a mesh"

    def invoke(self, context: Context, event: Event) -> Any:
        name = bpy.path.clean_name(_exported(context)[0].name) + "_members" * self.members
        self.filepath = self.filepath or name + self.suffix
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def run(self, context: Context) -> Outcome:
        if not self.filepath:
            raise InputError("Choose a file")
        objects = _exported(context)
        path = Path(bpy.path.abspath(self.filepath))
        with object_mode():
            context.view_layer.update()
            meshes = [read_panels(context, obj) for obj in objects]
            notes = [
                f"{obj.name}: {note}"
                for obj in objects
                for note in modifiers_left_out(context, obj)
            ]
        return export_panels(path, meshes, members=self.members).warning_also(*notes)


def _exported(context: Context) -> list[Object]:
    """The selected shapes, or failing those any selected meshes, in order of name."""
    objects = context.view_layer.objects
    meshes = [obj for obj in objects.selected or [objects.active] if obj and obj.type == "MESH"]
    return sorted(chosen_shapes(context) or meshes, key=lambda obj: obj.name)


CLASSES = (
    AA_ADMM_OT_analyse,
    AA_ADMM_OT_select_out_of_tolerance,
    AA_ADMM_OT_toggle_numbers,
    AA_ADMM_OT_export_panels,
)
