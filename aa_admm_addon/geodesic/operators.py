"""Geodesic Distance."""

from bpy.types import Context, Event

from ..common.access import settings_of
from ..common.jobs import Job, Outcome
from ..common.operators import JobOperator
from .properties import GeodesicOptions


class AA_ADMM_OT_geodesic_distance(GeodesicOptions, JobOperator):
    """Store the distance along the surface from the selected vertices, as an attribute"""

    bl_idname = "aa_admm.geodesic_distance"
    bl_label = "Measure Distance"
    bl_options = {"UNDO"}

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        if not context.object or context.object.type != "MESH":
            return "Select a mesh"
        if context.object.mode == "SCULPT":
            return "Leave Sculpt Mode first"
        return None

    @classmethod
    def samples(cls, context: Context) -> set[str]:
        return {"geodesic.sample"}

    def invoke(self, context: Context, event: Event) -> set[str]:
        for name in ("vertex_group", "show"):
            if not self.properties.is_property_set(name):
                setattr(self, name, getattr(settings_of(context.object).geodesic, name))
        return super().invoke(context, event)

    def job(self, context: Context) -> Job[Outcome]:
        from .jobs import measure_distance

        return (yield from measure_distance(context.object, self.vertex_group, self.show))


CLASSES = (AA_ADMM_OT_geodesic_distance,)
