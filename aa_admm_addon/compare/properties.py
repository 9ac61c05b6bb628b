"""`obj.aa_admm.comparison`: what Compare found when this object was active."""

from bpy.props import PointerProperty
from bpy.types import PropertyGroup

from ..common.reports.properties import Report
from ..common.settings.properties import ObjectSettings


class ComparisonReports(PropertyGroup):
    by_iteration: PointerProperty(type=Report)
    by_time: PointerProperty(type=Report)


CLASSES = (ComparisonReports,)
ATTACHED = {ObjectSettings: {"comparison": PointerProperty(type=ComparisonReports)}}
