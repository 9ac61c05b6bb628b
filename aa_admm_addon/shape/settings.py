"""The settings of the SHAPE role, defined once for Blender and for the command line.

Functions here take `obj.aa_admm.shape`, or anything with the same attributes.
"""

import math
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, NamedTuple

from ...solver import InputError
from ..common.jobs import naming
from ..presets.files import Preset, suggestion

if TYPE_CHECKING:
    from ...solver.shape import Constraint


class Number(NamedTuple):
    default: float
    low: float
    high: float
    unit: str = "NONE"
    """LENGTH is in metres and ROTATION in radians."""


# A .blend stores the numbers, so they never change.
BOUNDARIES = (
    ("SLIDE", "Slide", "Boundary vertices stay near the starting boundary curve", 0),
    ("FIXED", "Fixed", "Boundary vertices do not move", 1),
    ("FREE", "Free", "Boundary vertices move like any others", 2),
)
KINDS = (
    ("PLANAR", "Planar Faces", "Faces are flat, or warped by no more than an allowance", 0),
    ("EQUAL_EDGES", "Equal Edges", "Edges all have the same length", 1),
    ("EDGE_RANGE", "Edge Range", "Edge lengths stay between two limits", 2),
    ("ANGLE_RANGE", "Angle Range", "Face corners stay between two angles", 3),
    ("CONICAL", "Conical", "Flat panels of one thickness meet in a point at each vertex", 4),
    ("ON_CURVE", "On Curve", "Vertices slide along a curve, or along the edges of a mesh", 5),
    ("ON_PLANE", "On Plane", "Vertices slide in the XY plane of an object", 6),
)

SHAPE: dict[str, Any] = {
    "tolerance": Number(0.001, 1e-12, 1e9, "LENGTH"),
    "boundary": BOUNDARIES,
    "edge_length": Number(0, 0, 1e12, "LENGTH"),
    "closeness": Number(1, 0, 1e4),
    "fairness": Number(0.5, 0, 1e4),
    "smoothing": Number(0, 0, 1e4),
    "guard": True,
    "penalty_method": False,
    "penalty_weight": Number(1000, 1e-3, 1e8),
}
CONSTRAINT: dict[str, Any] = {
    "kind": KINDS,
    "enabled": True,
    "soft": False,
    "weight": Number(10, 1e-3, 1e8),
    "selection_only": False,
    "allowance": Number(0, 0, 1e9, "LENGTH"),
    "shortest": Number(0, 0, 1e12, "LENGTH"),
    "longest": Number(0, 0, 1e12, "LENGTH"),
    "smallest_angle": Number(math.pi / 4, 0, math.pi, "ROTATION"),
    "largest_angle": Number(3 * math.pi / 4, 0, math.pi, "ROTATION"),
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


def read_shape_preset(preset: Preset, metres: float) -> tuple[SimpleNamespace, dict[str, Any]]:
    """Without Blender: a preset's shape settings, in units of `metres`, and its solver options."""
    with naming(preset.path.name):
        if preset.role != "SHAPE":
            raise InputError(f"its role is {preset.role}, and this needs SHAPE")
        tables = _table(preset.settings, ("shape", "solver"), "")
        values = _table(tables.get("shape", {}), (*SHAPE, "constraints"), "shape.")
        entries = values.pop("constraints", [])
        if not isinstance(entries, list):
            raise InputError("shape.constraints must be a list of tables")
        shape = _filled(values, SHAPE, "shape.", metres)
        shape.constraints = [_filled(e, CONSTRAINT, "shape.constraints.", metres) for e in entries]
        return shape, _solver_options(tables.get("solver", {}))


def _solver_options(table: object) -> dict[str, Any]:
    options = _table(table, ("algorithm", "memory", "max_iterations"), "solver.")
    for key, value in options.items():
        if type(value) is not (str if key == "algorithm" else int):
            raise InputError(f"solver.{key} cannot be {value!r}")
    automatic = (("algorithm", "AUTO"), ("max_iterations", 0))
    return {key: value for key, value in options.items() if (key, value) not in automatic}


def _table(table: object, known: tuple[str, ...], prefix: str) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise InputError(f"{prefix[:-1]} must be a table")
    for key in set(table) - set(known):
        raise InputError(f"unknown setting '{prefix}{key}'; {suggestion(key, known)}")
    return dict(table)


def _filled(table: object, forms: dict[str, Any], prefix: str, metres: float) -> SimpleNamespace:
    given = _table(table, tuple(forms), prefix)
    values = {
        key: _value(given.get(key), form, prefix + key, metres) for key, form in forms.items()
    }
    return SimpleNamespace(**values)


def _value(given: Any, form: Any, name: str, metres: float) -> Any:
    if isinstance(form, Number):
        in_file = math.degrees(1) if form.unit == "ROTATION" else 1.0
        low, high = form.low * in_file, form.high * in_file
        if given is not None and (type(given) not in (int, float) or not low <= given <= high):
            raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {given!r}")
        value = form.default if given is None else given / in_file
        return value / metres if form.unit == "LENGTH" else value
    if isinstance(form, bool):
        if not isinstance(given, bool | None):
            raise InputError(f"{name} must be true or false, not {given!r}")
        return form if given is None else given
    choices = [item[0] for item in form]
    if given is not None and given not in choices:
        raise InputError(f"{name} cannot be {given!r}; {suggestion(str(given).upper(), choices)}")
    return given or choices[0]
