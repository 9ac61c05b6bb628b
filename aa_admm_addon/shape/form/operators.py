"""Find Form."""

from bpy.types import Context

from ....solver.shape import FormOptions
from ...common.access import settings_of
from ...common.jobs import Job, Outcome
from ...common.operators import JobOperator
from ...common.settings.arguments import arguments_of, with_arguments
from ..operators import active_object
from .finding import find_form
from .settings import FORM


def may_have_form(context: Context) -> bool:
    obj = context.object
    return bool(obj and obj.type == "MESH" and settings_of(obj).role in ("NONE", "SHAPE"))


@with_arguments(FORM)
class AA_ADMM_OT_find_form(JobOperator):
    """Make the active mesh a vault in pure compression, or a membrane in pure tension"""

    bl_idname = "aa_admm.find_form"
    bl_label = "Find Form"
    bl_options = {"UNDO"}
    uses_solver = False

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        return None if may_have_form(context) else "Select a mesh whose role is Shape or None"

    def job(self, context: Context) -> Job[Outcome | None]:
        obj = active_object(context)
        stored = settings_of(obj).form
        options = arguments_of(self, stored, FORM, context)
        # A vault's rise would make a membrane hang.
        if options.kind != stored.kind and not self.properties.is_property_set("rise"):
            options.rise = 0.0
        return (yield from find_form(context, obj, FormOptions(**vars(options))))


CLASSES = (AA_ADMM_OT_find_form,)
