"""Add Example."""

import bpy
from bpy.props import EnumProperty
from bpy.types import Context, Object
from mathutils import Matrix, Vector

from ..common.features import examples
from ..common.jobs import Job
from ..common.meshes import select_only
from ..common.operators import JobOperator
from ..common.units import metres_per_unit

EXAMPLES = examples()
GAP_METRES = 1.0


class AA_ADMM_OT_add_example(JobOperator):
    """Add objects that are ready to bake or solve, beside what is already in the scene"""

    bl_idname = "aa_admm.add_example"
    bl_label = "Add Example"
    bl_options = {"UNDO"}
    uses_selection = False

    example: EnumProperty(
        name="Example",
        description="The example to add",
        items=[(e.key, e.label, e.description, e.number) for e in EXAMPLES.values()],
    )

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        return None if context.mode == "OBJECT" else "Switch to Object Mode"

    def samples(self, context: Context) -> set[str]:
        return set(EXAMPLES[self.example].samples)

    def job(self, context: Context) -> Job[None]:
        yield None
        existing = set(context.scene.objects)
        main = EXAMPLES[self.example].build(context)
        added = set(context.scene.objects) - existing
        context.view_layer.update()
        scale = 1 / metres_per_unit(context.scene)
        shift = 0.0
        if taken := _corner_xs(existing):
            shift = max(taken) + (GAP_METRES - min(_corner_xs(added))) * scale
        place = Matrix.Translation((shift, 0, 0)) @ Matrix.Scale(scale, 4)
        for obj in added:
            if not obj.parent:
                obj.matrix_world = place @ obj.matrix_world
        select_only(context, main)
        _frame_in_view(context, added)


def _corner_xs(objects: set[Object]) -> list[float]:
    meshes = [obj for obj in objects if obj.type == "MESH"]
    return [(obj.matrix_world @ Vector(corner)).x for obj in meshes for corner in obj.bound_box]


def _frame_in_view(context: Context, objects: set[Object]) -> None:
    if not context.area or context.area.type != "VIEW_3D":
        return
    if context.space_data.region_3d.view_perspective == "CAMERA":
        return
    region = next(region for region in context.area.regions if region.type == "WINDOW")
    others = [obj for obj in objects if not obj.select_get()]
    for obj in others:
        obj.select_set(True)
    with context.temp_override(region=region):
        bpy.ops.view3d.view_selected()
    for obj in others:
        obj.select_set(False)


CLASSES = (AA_ADMM_OT_add_example,)
