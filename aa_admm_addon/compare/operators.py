"""Compare."""

from bpy.types import Context

from ..common.access import settings_of
from ..common.jobs import Job, Outcome
from ..common.operators import JobOperator

ROLES = ("SHAPE", "CLOTH", "SOFT_BODY")


class AA_ADMM_OT_compare(JobOperator):
    """Solve this shape or frame with and without acceleration, plot both, and change nothing"""

    bl_idname = "aa_admm.compare"
    bl_label = "Compare"
    bl_options = {"UNDO"}

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        obj = context.object
        if not obj or obj.type != "MESH" or settings_of(obj).role not in ROLES:
            return "Select a mesh whose role is Shape, Cloth or Soft Body"
        return "Leave Edit Mode first" if obj.mode == "EDIT" else None

    def job(self, context: Context) -> Job[Outcome]:
        from .jobs import compare_frame, compare_shape

        compare = compare_shape if settings_of(context.object).role == "SHAPE" else compare_frame
        return (yield from compare(context, context.object))


CLASSES = (AA_ADMM_OT_compare,)
