"""Convert Physics."""

from bpy.types import Context

from ....solver import InputError
from ...common.access import scene_of, settings_of
from ...common.jobs import Outcome
from ...common.operators import Command
from ...common.reports.store import store_report
from .scene import convert_scene, has_blender_physics


class AA_ADMM_OT_convert_physics(Command):
    """Take over the scene's Cloth and Collision set-ups. Blender's Cloth is only switched off"""

    bl_idname = "aa_admm.convert_physics"
    bl_label = "Convert Physics"

    def run(self, context: Context) -> Outcome:
        scene = scene_of(context)
        if not has_blender_physics(scene):
            raise InputError("No object has Blender's Cloth or Collision left to convert")
        outcome = convert_scene(context)
        store_report(settings_of(scene).conversion, outcome, {})
        return outcome


CLASSES = (AA_ADMM_OT_convert_physics,)
