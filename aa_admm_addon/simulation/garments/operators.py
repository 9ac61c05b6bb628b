"""Import Pattern, Make Garment and Remesh."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import EnumProperty, StringProperty
from bpy.types import Context, Event, Object

from ....solver import InputError
from ...common.access import settings_of
from ...common.evaluation import leave_edit_mode, object_mode
from ...common.jobs import Outcome, naming
from ...common.meshes import require_editable
from ...common.operators import Command, JobOperator
from ...common.settings.arguments import arguments_of, with_arguments
from ...common.units import metres_per_unit
from ..storing import players
from ..storing.shape_key_bake import has_own_keys
from ..storing.stored_bake import own_holder, require_known_bake
from .properties import MESHING
from .record import is_garment

UNITS = {"MM": 0.001, "CM": 0.01, "INCH": 0.0254}


def edge_length(operator: Command, context: Context) -> float:
    stored = settings_of(context.scene).pattern
    return float(arguments_of(operator, stored, MESHING, context).size)


def selected_curves(context: Context) -> list[Object]:
    return [obj for obj in context.view_layer.objects.selected if obj.type == "CURVE"]


def _made(obj: Any, pieces: int, warnings: tuple[str, ...]) -> Outcome:
    count = f"{pieces} piece{'s' * (pieces != 1)}"
    return Outcome(f"{obj.name} has {count} and {len(obj.data.vertices):,} vertices", warnings)


@with_arguments(MESHING)
class AA_ADMM_OT_import_pattern(Command):
    """Add cloth from a sewing pattern: GarmentCode's .json with its seams, or DXF-AAMA pieces"""

    bl_idname = "aa_admm.import_pattern"
    bl_label = "Import Pattern"

    filepath: StringProperty(name="File", description="The pattern's file", subtype="FILE_PATH")
    filter_glob: StringProperty(default="*.json;*.dxf", options={"HIDDEN"})
    unit: EnumProperty(
        name="Unit",
        description="The unit of the file's lengths",
        items=[
            ("FILE", "As in File", "The unit that the file names", 0),
            ("MM", "Millimetres", "Whatever the file says", 1),
            ("CM", "Centimetres", "Whatever the file says", 2),
            ("INCH", "Inches", "Whatever the file says", 3),
        ],
        options={"SKIP_SAVE"},
    )
    grade: StringProperty(
        name="Graded Size",
        description="Which size of a graded DXF to take, such as 38 or M. Empty is its sample size",
        options={"SKIP_SAVE"},
    )

    def invoke(self, context: Context, event: Event) -> set[str]:
        self.size = edge_length(self, context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def run(self, context: Context) -> Outcome:
        from .files import read_pattern
        from .making import add_garment

        path = Path(bpy.path.abspath(self.filepath))
        metres = metres_per_unit(context.scene)
        pattern = read_pattern(path, metres=metres, unit=UNITS.get(self.unit), grade=self.grade)
        leave_edit_mode(context.view_layer.objects)
        with naming(path.name):
            name = path.stem.removesuffix("_specification")
            obj = add_garment(context, name, pattern, edge_length(self, context))
        return _made(obj, len(pattern.pieces), pattern.warnings)


@with_arguments(MESHING)
class AA_ADMM_OT_make_garment(Command):
    """Add cloth in the shape of the selected closed curves. A curve inside another is a hole"""

    bl_idname = "aa_admm.make_garment"
    bl_label = "Make Garment"

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        return None if selected_curves(context) else "Select the closed curves of the pieces"

    def run(self, context: Context) -> Outcome:
        from .curves import drawn_pattern
        from .making import add_garment

        curves = selected_curves(context)
        self.size = size = edge_length(self, context)
        leave_edit_mode(context.view_layer.objects)
        pattern = drawn_pattern(context, curves, size)
        obj = add_garment(context, "Garment", pattern, size)
        for curve in curves:  # A filled one would cover its piece.
            curve.hide_set(True)
            curve.hide_render = True
        return _made(obj, len(pattern.pieces), pattern.warnings)


class MeshCommand(Command):
    """Changes the active object's mesh in `change`. That frees its bake and its settled pose."""

    needs_pattern = False
    """Whether it places vertices by the flat pattern, which shape keys would not follow."""

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        obj = context.object
        if JobOperator.running:
            return "Another job is running; Esc stops it"
        if cls.needs_pattern and not is_garment(obj):
            return "The active object must come from Import Pattern or Make Garment"
        return None if obj and obj.type == "MESH" else "The active object must be a mesh"

    def change(self, context: Context, obj: Object) -> str:
        """Returns what it did."""
        raise NotImplementedError

    def run(self, context: Context) -> Outcome:
        obj = context.object
        assert obj
        require_editable(obj)
        require_known_bake(obj)
        if self.needs_pattern and has_own_keys(obj):
            raise InputError(f"{obj.name} has shape keys, which {self.bl_label} would spoil")
        had = {"bake": own_holder(obj), "settled pose": players.players(obj, players.SETTLED)}
        freed = [f"The earlier {name} of {obj.name} was freed" for name in had if had[name]]
        with object_mode():
            return Outcome(self.change(context, obj), tuple(freed))


@with_arguments(MESHING)
class AA_ADMM_OT_remesh_garment(MeshCommand):
    """Mesh the garment again at this Edge Length. Its seams, places and vertex groups are kept"""

    bl_idname = "aa_admm.remesh_garment"
    bl_label = "Remesh"
    needs_pattern = True

    def change(self, context: Context, obj: Any) -> str:
        from .remeshing import remesh

        self.size = edge_length(self, context)
        remesh(obj, self.size)
        return f"{obj.name} now has {len(obj.data.vertices):,} vertices"


def _draw_import(menu: Any, _context: Context) -> None:
    menu.layout.operator("aa_admm.import_pattern", text="Sewing Pattern (.json, .dxf)")


def register() -> None:
    bpy.types.TOPBAR_MT_file_import.append(_draw_import)


def unregister() -> None:
    bpy.types.TOPBAR_MT_file_import.remove(_draw_import)


CLASSES = (AA_ADMM_OT_import_pattern, AA_ADMM_OT_make_garment, AA_ADMM_OT_remesh_garment)
