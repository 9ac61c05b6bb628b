"""`obj.aa_admm`."""

import bpy
from bpy.props import EnumProperty, IntProperty, PointerProperty, StringProperty
from bpy.types import Context, PropertyGroup

from ..common.access import FORMAT
from ..common.reports.properties import HeatMap, Report
from ..common.solver_properties import SolverOptions
from ..common.units import metres_per_unit
from ..shape.properties import ShapeSettings
from ..simulation.properties import ClothSettings, SoftBodySettings, quantity

# A .blend stores the numbers, so they never change.
ROLES = (
    ("NONE", "None", "AA-ADMM leaves this object alone", "X", 0),
    ("SHAPE", "Shape", "Optimise the mesh: flat panels, equal bars", "MESH_GRID", 1),
    ("CLOTH", "Cloth", "Simulate a sheet that does not stretch", "MOD_CLOTH", 2),
    ("SOFT_BODY", "Soft Body", "Simulate an elastic solid", "MOD_SOFT", 3),
    ("COLLIDER", "Collider", "An obstacle for cloth and soft bodies", "MOD_PHYSICS", 4),
)


def _first_use(settings: "ObjectSettings", context: Context) -> None:
    settings.format_version = max(settings.format_version, FORMAT)
    if not settings.is_property_set("thickness"):
        settings.thickness /= metres_per_unit(context.scene)
    if settings.role == "SHAPE" and not settings.shape.is_property_set("tolerance"):
        settings.shape.tolerance /= metres_per_unit(context.scene)


class ObjectSettings(PropertyGroup):
    format_version: IntProperty(
        name="Format", description="Version of these settings; 0 if never used", options={"HIDDEN"}
    )
    role: EnumProperty(
        name="Role",
        description="What AA-ADMM does with this object",
        items=ROLES,
        update=_first_use,
        options=set(),
    )
    preset_name: StringProperty(name="Preset", description="The preset that was applied last")
    pin_group: StringProperty(
        name="Pins",
        description="Vertex group that is held: weight 1 exactly, less by a spring",
    )
    simulate_after: StringProperty(
        name="After",
        description="Simulate the mesh as it is after this modifier. If empty, all modifiers come "
        "first but for closing ones like Subdivision and Solidify",
    )
    friction: quantity(
        "Friction", "Coulomb coefficient. Two objects use the geometric mean of theirs", 0.5, 0, 10
    )
    thickness: quantity(
        "Thickness",
        "Gap kept around the surface. Two objects rest the sum of theirs apart",
        0.0025,
        1e-7,
        1e6,
        subtype="DISTANCE",
        unit="LENGTH",
        precision=4,
        step=0.1,
    )
    shape: PointerProperty(type=ShapeSettings)
    cloth: PointerProperty(type=ClothSettings)
    soft_body: PointerProperty(type=SoftBodySettings)
    solver: PointerProperty(type=SolverOptions)
    report: PointerProperty(type=Report)
    heat_map: PointerProperty(type=HeatMap)


CLASSES = (ObjectSettings,)


def register() -> None:
    bpy.types.Object.aa_admm = PointerProperty(type=ObjectSettings)  # type: ignore[attr-defined]


def unregister() -> None:
    del bpy.types.Object.aa_admm  # type: ignore[attr-defined]
