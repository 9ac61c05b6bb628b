"""Compare."""

from typing import Any

from bpy.types import Context

from ..common.access import settings_of
from ..common.features import any_of, roles
from ..common.jobs import Job, Outcome
from ..common.operators import JobOperator

ROLES = tuple(key for key, role in roles().items() if role.compare)


class AA_ADMM_OT_compare(JobOperator):
    """Solve this shape or frame with and without acceleration, plot both, and change nothing"""

    bl_idname = "aa_admm.compare"
    bl_label = "Compare"
    bl_options = {"UNDO"}

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        obj = context.object
        if not obj or obj.type != "MESH" or settings_of(obj).role not in ROLES:
            return f"Select a mesh whose role is {any_of(ROLES)}"
        return "Leave Edit Mode first" if obj.mode == "EDIT" else None

    def job(self, context: Context) -> Job[Outcome]:
        from .report import store_comparison

        obj: Any = context.object
        compare: Any = roles()[settings_of(obj).role].compare
        return store_comparison(obj, (yield from compare(context, obj)))


CLASSES = (AA_ADMM_OT_compare,)
