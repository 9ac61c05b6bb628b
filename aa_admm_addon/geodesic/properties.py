"""`obj.aa_admm.geodesic`."""

from bpy.props import BoolProperty, PointerProperty, StringProperty
from bpy.types import PropertyGroup

from ..common.reports.properties import Report
from ..common.settings.properties import ObjectSettings


class GeodesicOptions:
    vertex_group: StringProperty(
        name="Group",
        description="Vertex group to fill, from 1 at the selection to 0 at the farthest vertex. "
        "Empty for none",
        options={"SKIP_SAVE"},
    )
    show: BoolProperty(
        name="Show Colours",
        description="Colour the mesh by the distance",
        options={"SKIP_SAVE"},
    )


class GeodesicSettings(GeodesicOptions, PropertyGroup):
    report: PointerProperty(type=Report)


CLASSES = (GeodesicSettings,)
ATTACHED = {ObjectSettings: {"geodesic": PointerProperty(type=GeodesicSettings)}}
