"""The settings of the SHAPE role, defined once for Blender and for the command line.

Functions here take `obj.aa_admm.shape`, or anything with the same attributes.
"""

import math
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from ...solver import InputError
from ...solver.settings import Choice, Setting
from ..common.presets.checking import preset_values
from ..common.presets.files import Preset

if TYPE_CHECKING:
    from ...solver.shape import Constraint


BOUNDARIES = (
    Choice("SLIDE", "Slide", "Boundary vertices stay near the starting boundary curve", 0),
    Choice("FIXED", "Fixed", "Boundary vertices do not move", 1),
    Choice("FREE", "Free", "Boundary vertices move like any others", 2),
)
KINDS = (
    Choice("PLANAR", "Planar Faces", "Faces are flat, or warped by no more than an allowance", 0),
    Choice("EQUAL_EDGES", "Equal Edges", "Edges all have the same length", 1),
    Choice("EDGE_RANGE", "Edge Range", "Edge lengths stay between two limits", 2),
    Choice("ANGLE_RANGE", "Angle Range", "Face corners stay between two angles", 3),
    Choice("CONICAL", "Conical", "Flat panels of one thickness meet in a point at each vertex", 4),
    Choice("ON_CURVE", "On Curve", "Vertices slide along a curve, or along the edges of a mesh", 5),
    Choice("ON_PLANE", "On Plane", "Vertices slide in the XY plane of an object", 6),
)

SHAPE = {
    "tolerance": Setting(
        "Tolerance",
        "The largest warp or error in length allowed, in world space. An error in an angle "
        "counts as its arc at one mean edge",
        0.001,
        limits=(1e-12, 1e9),
        unit="LENGTH",
        digits=5,
    ),
    "boundary": Setting(
        "Boundary", "How the open edges of the mesh may move", "SLIDE", choices=BOUNDARIES
    ),
    "edge_length": Setting(
        "Length",
        "Of equal edges; 0 means the mean edge",
        0.0,
        limits=(0, 1e12),
        unit="LENGTH",
        digits=5,
    ),
    "closeness": Setting(
        "Closeness", "How much staying on the reference counts", 1.0, limits=(0, 1e4), digits=3
    ),
    "fairness": Setting(
        "Fairness",
        "How much it counts that the mesh's lines keep their flow",
        0.5,
        limits=(0, 1e4),
        digits=3,
    ),
    "smoothing": Setting(
        "Smoothing",
        "How much it counts that the mesh's lines run straight",
        0.0,
        limits=(0, 1e4),
        digits=3,
    ),
    "guard": Setting(
        "No Collapse", "Keep edges over half their starting length, and corners from folding", True
    ),
    "penalty_method": Setting(
        "Penalty Method",
        "Make every hard constraint soft, so that none is met exactly. For comparison",
        False,
    ),
    "penalty_weight": Setting(
        "Weight",
        "Of the constraints that are made soft",
        1000.0,
        limits=(0.001, 1e8),
        digits=3,
    ),
}
CONSTRAINT = {
    "kind": Setting("Kind", "What is asked of the mesh", "PLANAR", choices=KINDS),
    "enabled": Setting("Enabled", "Use this constraint", True),
    "soft": Setting("Soft", "Trade it against the other aims instead of meeting it exactly", False),
    "weight": Setting(
        "Weight",
        "How much it counts, if Closeness counts 1",
        10.0,
        limits=(0.001, 1e8),
        digits=3,
    ),
    "selection_only": Setting("Selection Only", "Apply it only where vertices are selected", False),
    "allowance": Setting(
        "Allowance",
        "Warp that a panel can take, as in cold-bent glass: distance from its best-fit plane",
        0.0,
        limits=(0, 1e9),
        unit="LENGTH",
        digits=5,
    ),
    "shortest": Setting(
        "Shortest",
        "No edge is shorter than this",
        0.0,
        limits=(0, 1e12),
        unit="LENGTH",
        digits=5,
    ),
    "longest": Setting(
        "Longest",
        "No edge is longer; 0 means no limit",
        0.0,
        limits=(0, 1e12),
        unit="LENGTH",
        digits=5,
    ),
    "smallest_angle": Setting(
        "Smallest",
        "No corner is sharper",
        math.pi / 4,
        limits=(0, math.pi),
        unit="ROTATION",
        digits=1,
    ),
    "largest_angle": Setting(
        "Largest",
        "No corner is blunter",
        3 * math.pi / 4,
        limits=(0, math.pi),
        unit="ROTATION",
        digits=1,
    ),
}


def design_options(shape: Any) -> dict[str, Any]:
    """The arguments of a `Design` that are plain settings."""
    names = ("tolerance", "boundary", "closeness", "fairness", "smoothing", "guard")
    return {name: getattr(shape, name) for name in names}


def make_constraint(shape: Any, entry: Any, **from_scene: Any) -> "Constraint":
    """One of `shape.constraints` for the solver. `from_scene` has its vertices, curve or plane."""
    from ...solver import shape as solver

    kinds: dict[str, tuple[Any, dict[str, float]]] = {
        "PLANAR": (solver.Planar, {"allowance": entry.allowance}),
        "EQUAL_EDGES": (solver.EqualEdges, {"length": shape.edge_length}),
        "EDGE_RANGE": (solver.EdgeRange, {"shortest": entry.shortest, "longest": entry.longest}),
        "ANGLE_RANGE": (
            solver.AngleRange,
            {"smallest": entry.smallest_angle, "largest": entry.largest_angle},
        ),
        "CONICAL": (solver.Conical, {}),
        "ON_CURVE": (solver.OnCurve, {}),
        "ON_PLANE": (solver.OnPlane, {}),
    }
    kind, values = kinds[entry.kind]
    weight = entry.weight if entry.soft else shape.penalty_weight if shape.penalty_method else None
    return kind(weight=weight, **values, **from_scene)


def read_shape_preset(preset: Preset, metres: float) -> tuple[SimpleNamespace, SimpleNamespace]:
    """Without Blender: a preset's `shape` settings, in units of `metres`, and its `solver` ones."""
    values = preset_values(preset, metres)
    if preset.role != "SHAPE":
        raise InputError(f"{preset.path.name}: its role is {preset.role}, and this needs SHAPE")
    shape = SimpleNamespace(**values["shape"])
    shape.constraints = [SimpleNamespace(**entry) for entry in shape.constraints]
    return shape, SimpleNamespace(**values["solver"])
