"""After a solve: analysing, numbering, building and exporting."""

from collections import Counter
from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty
from bpy.types import Context, Event, Object

from ....solver import InputError
from ....solver.panels import Earlier
from ...common.access import settings_of
from ...common.evaluation import object_mode
from ...common.jobs import Job, Outcome, Progress
from ...common.meshes import require_editable
from ...common.operators import Command, JobOperator
from ...common.settings.arguments import arguments_of, with_arguments
from ...common.units import metres_per_unit
from ..analysis import analyse_objects
from ..form.forces import STALE, is_stale
from ..operators import ShapeEditor, active_object, chosen_shapes, is_shape, no_shapes
from ..properties import MEASURES
from .building import add_solids
from .changes import show_changes
from .exporting import (
    COMPARED,
    MODELS,
    describe_changes,
    export_members,
    export_panels,
    read_earlier,
    require_panels,
)
from .panel_numbers import hide_numbers, show_numbers
from .reading import Parts, source_of
from .settings import SOLIDS, STOCK, stock_of

SAMPLES = ("panels.sample",)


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


@with_arguments(SOLIDS)
class AA_ADMM_OT_build_panels(JobOperator):
    """Add the active mesh's panels as solids, mitred against each other, and any beams"""

    bl_idname = "aa_admm.build_panels"
    bl_label = "Build Panels"
    bl_options = {"UNDO"}

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        if not context.object or context.object.type != "MESH":
            return "Make a mesh of flat panels the active object"
        return None if context.mode == "OBJECT" else "Switch to Object Mode"

    @classmethod
    def samples(cls, context: Context) -> set[str]:
        return set(SAMPLES)

    def job(self, context: Context) -> Job[Outcome | None]:
        source = source_of(active_object(context))
        options = arguments_of(self, settings_of(source).workshop, SOLIDS, context)
        yield Progress(0, f"Mitring {source.name}")
        return add_solids(context, source, options)


@with_arguments(STOCK)
class AA_ADMM_OT_export_panels(Command):
    """Write the selected shapes' panels: outlines, a schedule, or a model in place"""

    bl_idname = "aa_admm.export_panels"
    bl_label = "Export Panels"
    bl_options = {"UNDO"}
    uses_solver = True

    filepath: StringProperty(
        name="File",
        description="Ends in .dxf, .svg, .csv, .ifc or .obj",
        subtype="FILE_PATH",
        options={"SKIP_SAVE"},
    )
    members: BoolProperty(
        name="List Members",
        description="In a CSV file, list the members instead of the panels",
        options={"SKIP_SAVE"},
    )
    since: StringProperty(
        name="Earlier Schedule",
        description="A .csv file to compare with, which adds the column 'revision'",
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
        self.filter_glob = "*.dxf;*.svg;*.csv;*.ifc;*.obj"
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def run(self, context: Context) -> Outcome:
        if not self.filepath:
            raise InputError("Choose a file")
        objects = _exported(context)
        path = Path(bpy.path.abspath(self.filepath))
        stored = settings_of(objects[0]).workshop
        options = arguments_of(self, stored, STOCK, context)
        since = self.since
        if not self.properties.is_property_set("since") and not self.members:
            since = stored.since * (path.suffix.lower() in COMPARED)
        earlier = _earlier(since, "member" if self.members else "panel") if since else None
        with object_mode():
            context.view_layer.update()
            parts = [Parts(context, obj, join=options.join) for obj in objects]
            notes = [f"{each.obj.name}: {note}" for each in parts for note in each.notes()]
            if self.members:
                notes += [
                    f"{obj.name}: {STALE}, so they are left out" for obj in objects if is_stale(obj)
                ]
                outcome = export_members(path, [each.members() for each in parts], earlier)
            else:
                stock = stock_of(options, 1000 * metres_per_unit(context.scene))
                frames = [each.members() for each in parts if path.suffix.lower() in MODELS]
                meshes = [each.panels if frames else each.cut(options) for each in parts]
                outcome = export_panels(path, meshes, stock, frames=frames, earlier=earlier)
                for obj, panels in zip(objects, meshes, strict=True) if earlier else ():
                    assert earlier
                    show_changes(obj, panels, earlier, is_alone=len(parts) == 1)
            for each in parts:
                each.issue()
        return outcome.warning_also(*notes)


class AA_ADMM_OT_show_changes(Command):
    """Colour the panels that differ from those of an earlier schedule"""

    bl_idname = "aa_admm.show_changes"
    bl_label = "Show Changes"
    bl_options = {"UNDO"}
    uses_solver = True

    since: StringProperty(
        name="Earlier Schedule",
        description="A .csv file of the panels; by default, the one in the sidebar",
        options={"SKIP_SAVE"},
    )

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        return None if _exported(context) else "Select a mesh"

    def run(self, context: Context) -> Outcome:
        objects = _exported(context)
        stored = settings_of(objects[0]).workshop
        if not (since := self.since or stored.since):
            raise InputError("Choose an earlier schedule")
        earlier = _earlier(since, "panel")
        counts: Counter[str] = Counter()
        options = arguments_of(None, stored, STOCK, context)
        with object_mode():
            context.view_layer.update()
            parts = [Parts(context, obj, join=stored.join) for obj in objects]
            for each, panels in [(each, each.cut(options)) for each in parts]:
                require_panels([panels])
                counts += show_changes(each.obj, panels, earlier, is_alone=len(parts) == 1)
                each.issue()
        return Outcome(describe_changes(counts))


def _earlier(filepath: str, kind: str) -> Earlier:
    return read_earlier(Path(bpy.path.abspath(filepath)), kind)


def _exported(context: Context) -> list[Object]:
    """The selected shapes, or failing those any selected meshes, in order of name."""
    objects = context.view_layer.objects
    meshes = [obj for obj in objects.selected or [objects.active] if obj and obj.type == "MESH"]
    sources = {source_of(obj) for obj in meshes}
    shapes = {obj for obj in sources if is_shape(obj)} or chosen_shapes(context)
    return sorted(shapes or sources, key=lambda obj: obj.name)


CLASSES = (
    AA_ADMM_OT_analyse,
    AA_ADMM_OT_select_out_of_tolerance,
    AA_ADMM_OT_toggle_numbers,
    AA_ADMM_OT_build_panels,
    AA_ADMM_OT_export_panels,
    AA_ADMM_OT_show_changes,
)
