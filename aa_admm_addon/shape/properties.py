"""`obj.aa_admm.shape`."""

from typing import Any

from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    PointerProperty,
    StringProperty,
)
from bpy.types import Object, PropertyGroup

from ..simulation.properties import quantity
from .settings import CONSTRAINT, SHAPE, Number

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
)
LOOKS: dict[str, dict[str, Any]] = {
    "LENGTH": {"subtype": "DISTANCE", "unit": "LENGTH", "precision": 5, "step": 0.1},
    "ROTATION": {"subtype": "ANGLE", "unit": "ROTATION", "precision": 1, "step": 100},
    "NONE": {"precision": 3},
}


def _setting(form: Any, name: str, description: str) -> Any:
    if isinstance(form, Number):
        return quantity(name, description, form.default, form.low, form.high, **LOOKS[form.unit])
    if isinstance(form, bool):
        return BoolProperty(name=name, description=description, default=form, options=set())
    return EnumProperty(name=name, description=description, items=form, options=set())


def _has_faces(_settings: PropertyGroup, obj: Object) -> bool:
    return obj.type in SURFACES


class ShapeConstraint(PropertyGroup):
    kind: _setting(CONSTRAINT["kind"], "Kind", "What is asked of the mesh")
    enabled: _setting(CONSTRAINT["enabled"], "Enabled", "Use this constraint")
    soft: _setting(
        CONSTRAINT["soft"], "Soft", "Trade it against the other aims instead of meeting it exactly"
    )
    weight: _setting(CONSTRAINT["weight"], "Weight", "How much it counts, if Closeness counts 1")
    vertex_group: StringProperty(
        name="Group", description="Apply it only where every vertex is in this vertex group"
    )
    selection_only: _setting(
        CONSTRAINT["selection_only"], "Selection Only", "Apply it only where vertices are selected"
    )
    allowance: _setting(
        CONSTRAINT["allowance"],
        "Allowance",
        "Warp that a panel can take, as in cold-bent glass: distance from its best-fit plane",
    )
    shortest: _setting(CONSTRAINT["shortest"], "Shortest", "No edge is shorter than this")
    longest: _setting(CONSTRAINT["longest"], "Longest", "No edge is longer; 0 means no limit")
    smallest_angle: _setting(CONSTRAINT["smallest_angle"], "Smallest", "No corner is sharper")
    largest_angle: _setting(CONSTRAINT["largest_angle"], "Largest", "No corner is blunter")
    target: PointerProperty(
        name="Target", description="The curve, or the object whose XY plane is meant", type=Object
    )


class ShapeSettings(PropertyGroup):
    constraints: CollectionProperty(type=ShapeConstraint)
    reference: PointerProperty(
        name="Reference",
        description="The surface to stay near. If empty, the mesh as it starts",
        type=Object,
        poll=_has_faces,
    )
    tolerance: _setting(
        SHAPE["tolerance"],
        "Tolerance",
        "The largest warp or error in length allowed, in world space. An error in an angle counts "
        "as its arc at one mean edge",
    )
    boundary: _setting(SHAPE["boundary"], "Boundary", "How the open edges of the mesh may move")
    edge_length: _setting(SHAPE["edge_length"], "Length", "Of equal edges; 0 means the mean edge")
    closeness: _setting(SHAPE["closeness"], "Closeness", "How much staying on the reference counts")
    fairness: _setting(
        SHAPE["fairness"], "Fairness", "How much it counts that the mesh's lines keep their flow"
    )
    smoothing: _setting(
        SHAPE["smoothing"], "Smoothing", "How much it counts that the mesh's lines run straight"
    )
    guard: _setting(
        SHAPE["guard"],
        "No Collapse",
        "Keep edges over half their starting length, and corners from folding",
    )
    penalty_method: _setting(
        SHAPE["penalty_method"],
        "Penalty Method",
        "Make every hard constraint soft, so that none is met exactly. For comparison",
    )
    penalty_weight: _setting(
        SHAPE["penalty_weight"], "Weight", "Of the constraints that are made soft"
    )
    # Hidden from presets, which should not decide these.
    output: EnumProperty(
        name="Result", description="Where Solve puts its result", items=OUTPUTS, options={"HIDDEN"}
    )
    measure: EnumProperty(
        name="Show", description="What the heat map shows", items=MEASURES, options={"HIDDEN"}
    )
    numbers: PointerProperty(
        name="Numbers", description="The object that shows the panels' numbers", type=Object
    )


CLASSES = (ShapeConstraint, ShapeSettings)
