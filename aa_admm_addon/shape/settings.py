"""The settings of the SHAPE role, defined once for Blender and for the command line.

Functions here take `obj.aa_admm.shape`, or anything with the same attributes.
"""

from collections.abc import Mapping
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

from ...solver import InputError
from ...solver.settings import Setting, settings_in
from ...solver.shape import KINDS, Constraint, Design
from ..common.presets.checking import preset_values
from ..common.presets.files import Preset
from ..common.settings.tables import KindsTable


def options_of(kind: type[Constraint]) -> dict[str, Setting]:
    """A kind of constraint's own settings, by their names in Blender and in presets."""
    return {kind.stored_as.get(name, name): each for name, each in settings_in(kind).items()}


def _stored_options(kind: type[Constraint]) -> dict[str, Setting]:
    """Those that each entry of `shape.constraints` holds for itself."""
    options = options_of(kind)
    options.pop("edge_length", None)
    taken = {*SHAPE, *COMMON, *NOT_SETTINGS}.intersection(options)
    if taken:
        raise ImportError(
            f"the option '{min(taken)}' of the constraint {kind.kind.key} has the name of a "
            "setting of shapes or of all constraints; rename it, or list it in `stored_as`"
        )
    return options


def _constraint_table(kinds: Mapping[str, type[Constraint]]) -> KindsTable:
    by_kind = {key: _stored_options(kind) for key, kind in kinds.items()}
    users: dict[str, dict[str, Setting]] = {}
    for key, options in by_kind.items():
        for name, setting in options.items():
            users.setdefault(name, {})[kinds[key].kind.label] = setting
    return KindsTable(COMMON, {name: _shared(name, each) for name, each in users.items()}, by_kind)


def _shared(name: str, by_kind: dict[str, Setting]) -> Setting:
    """Kinds that use one name share its property, which has room for all their ranges."""
    first, *others = by_kind.values()
    if not others:
        return first
    if len({(type(each.default), each.unit, each.choices) for each in by_kind.values()}) > 1:
        raise ImportError(
            f"the option '{name}' differs in its type, unit or choices among the constraints "
            f"{', '.join(by_kind)}; rename one"
        )
    ends = [end for each in by_kind.values() for end in each.limits or ()]
    limits = (min(ends), max(ends)) if all(each.limits for each in by_kind.values()) else None
    meanings = ". ".join(f"{kind}: {setting.description}" for kind, setting in by_kind.items())
    return replace(first, description=meanings, limits=limits)


SHAPE = {
    **settings_in(Design),
    # One length serves all of a shape's Equal Edges.
    "edge_length": options_of(KINDS["EQUAL_EDGES"])["edge_length"],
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
COMMON = {
    "kind": Setting(
        "Kind",
        "What is asked of the mesh",
        "PLANAR",
        choices=tuple(each.kind for each in KINDS.values()),
    ),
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
}
NOT_SETTINGS = ("name", "target", "vertex_group")
"""The other properties of an entry of `shape.constraints`."""
CONSTRAINT = _constraint_table(KINDS)


def design_options(shape: Any) -> dict[str, Any]:
    """The arguments of a `Design` that are plain settings."""
    return {name: getattr(shape, name) for name in settings_in(Design)}


def holder_of(name: str, shape: Any, entry: Any) -> Any:
    """What stores the option `name` of one of `shape.constraints`."""
    return shape if name in SHAPE else entry


def make_constraint(shape: Any, entry: Any, **from_scene: Any) -> Constraint:
    """One of `shape.constraints` for the solver. `from_scene` has its vertices, curve or plane."""
    kind = KINDS[entry.kind]
    options = {
        field: getattr(holder_of(name, shape, entry), name)
        for field, name in zip(settings_in(kind), options_of(kind), strict=True)
    }
    weight = entry.weight if entry.soft else shape.penalty_weight if shape.penalty_method else None
    return kind(weight=weight, **options, **from_scene)


def read_shape_preset(preset: Preset, metres: float) -> tuple[SimpleNamespace, SimpleNamespace]:
    """Without Blender: a preset's `shape` settings, in units of `metres`, and its `solver` ones."""
    values = preset_values(preset, metres)
    if preset.role != "SHAPE":
        raise InputError(f"{preset.path.name}: its role is {preset.role}, and this needs SHAPE")
    shape = SimpleNamespace(**values["shape"])
    shape.constraints = [SimpleNamespace(**entry) for entry in shape.constraints]
    return shape, SimpleNamespace(**values["solver"])
