"""`obj.aa_admm.shape`."""

from bpy.props import (
    CollectionProperty,
    EnumProperty,
    PointerProperty,
    StringProperty,
)
from bpy.types import Object, PropertyGroup

from ..common.settings.generated import with_settings
from ..common.settings.properties import ObjectSettings
from .settings import CONSTRAINT, SHAPE

SURFACES = ("MESH", "SURFACE", "CURVE", "META", "FONT")
"""The types of object that evaluate to a mesh."""
OUTPUTS = (
    ("IN_PLACE", "In Place", "Move the mesh's own vertices", 0),
    ("SHAPE_KEY", "Shape Key", "Keep the mesh as it is, and put the result in a shape key", 1),
)
MEASURES = (
    ("WARP", "Warp: Plane", "The largest distance of a corner from its face's best-fit plane", 0),
    ("DIAGONAL_GAP", "Warp: Diagonals", "The gap between a face's diagonals", 1),
    ("EDGE_ERROR", "Edge Error", "How far an edge's length is from what is asked", 2),
    ("ANGLE_ERROR", "Angle Error", "How far a corner is out of range, or from conical", 3),
    ("DISTANCE", "Distance", "The distance from the reference", 4),
    ("FOLD", "Fold", "The angle between neighbouring faces", 5),
    ("TYPE", "Panel Type", "One colour for all the panels that are equal", 6),
    ("FORCE", "Force", "The force in each edge, from Find Form or from Balance", 7),
)


def _has_faces(_settings: PropertyGroup, obj: Object) -> bool:
    return obj.type in SURFACES


@with_settings(CONSTRAINT)
class ShapeConstraint(PropertyGroup):
    vertex_group: StringProperty(
        name="Group", description="Apply it only where every vertex is in this vertex group"
    )
    target: PointerProperty(
        name="Target",
        description="The curve, or the object whose XY plane or axes are meant",
        type=Object,
    )


@with_settings(SHAPE)
class ShapeSettings(PropertyGroup):
    constraints: CollectionProperty(type=ShapeConstraint)
    reference: PointerProperty(
        name="Reference",
        description="The surface to stay near. If empty, the mesh as it was before any Solve",
        type=Object,
        poll=_has_faces,
    )
    output: EnumProperty(
        name="Result", description="Where Solve puts its result", items=OUTPUTS, options={"HIDDEN"}
    )
    measure: EnumProperty(
        name="Show", description="What the heat map shows", items=MEASURES, options={"HIDDEN"}
    )
    numbers: PointerProperty(
        name="Numbers",
        description="The object that shows the panels' numbers",
        type=Object,
        options={"HIDDEN"},
    )


CLASSES = (ShapeConstraint, ShapeSettings)
ATTACHED = {ObjectSettings: {"shape": PointerProperty(type=ShapeSettings)}}
