"""`obj.aa_admm`, with what every role shares. Each feature attaches its own settings to it."""

import bpy
from bpy.props import EnumProperty, IntProperty, PointerProperty, StringProperty
from bpy.types import Context, PropertyGroup

from ..access import FORMAT
from ..features import PINS, roles
from ..reports.properties import HeatMap, Report
from ..units import metres_per_unit
from .generated import blender_property, with_settings
from .overrides import make_comparable, renew_overrides
from .solver_options import SOLVER
from .tables import settings_under


@with_settings(SOLVER)
class SolverOptions(PropertyGroup):
    pass


def _first_use(settings: "ObjectSettings", context: Context) -> None:
    """Default lengths are in metres, so give them in the scene's unit."""
    settings.id_data.update_tag()
    make_comparable(settings.id_data)
    settings.format_version = max(settings.format_version, FORMAT)
    for group, name, setting in settings_under(settings, roles()[settings.role].settings):
        if setting.unit == "LENGTH" and not group.is_property_set(name):
            setattr(group, name, getattr(group, name) / metres_per_unit(context.scene))


class ObjectSettings(PropertyGroup):
    format_version: IntProperty(
        name="Format", description="Version of these settings; 0 if never used", options={"HIDDEN"}
    )
    role: EnumProperty(
        name="Role",
        description="What AA-ADMM does with this object",
        items=[(r.key, r.label, r.description, r.icon, r.number) for r in roles().values()],
        update=_first_use,
        options=set(),
    )
    preset_name: StringProperty(name="Preset", description="The preset that was applied last")
    pin_group: blender_property(PINS)
    solver: PointerProperty(type=SolverOptions)
    report: PointerProperty(type=Report)
    heat_map: PointerProperty(type=HeatMap)


CLASSES = (SolverOptions, ObjectSettings)
ATTACHED = {bpy.types.Object: {"aa_admm": PointerProperty(type=ObjectSettings)}}
HANDLERS = dict.fromkeys(("load_post", "save_pre"), (renew_overrides,))
