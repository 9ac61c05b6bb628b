"""What a file in `bodies/` says about its kind of body. Needs no Blender."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any

from ...solver.settings import Setting, settings_in
from ...solver.simulation import Body, Collider
from ..common.features import modules_matching

if TYPE_CHECKING:
    from .reading.input_mesh import InputMesh

SURFACE = settings_in(Collider)
"""The solver's settings that every surface has. They stand directly under `obj.aa_admm`."""


@dataclass(frozen=True, kw_only=True)
class BodyKind:
    """Its first five fields are those of its `Role`."""

    key: str
    label: str
    description: str
    icon: str
    number: int
    body: type[Body]
    """The solver's class, which declares the kind's settings."""
    sample: str = ""
    """As in its `Role`."""
    blender_settings: dict[str, Setting] = field(default_factory=dict)
    """Further settings, which only say what to read from the mesh."""
    arrays: "Callable[[InputMesh, Any], dict[str, Any]]" = lambda mesh, group: {}
    """Further arguments of `body`, from the mesh and the kind's group of settings."""
    animated: "Callable[[InputMesh], Callable[[Any], dict[str, Any]]]" = lambda mesh: lambda obj: {}
    """From the mesh at the start, what reads more of them from the object at any frame."""
    warnings: Callable[[Any], list[str]] = lambda body: []
    """A sentence for each thing that a `body` lacks."""
    strands: bool = False
    """Whether it is made of edges. Then it may be a curve, and nodes dress its result."""
    keeps_shape: bool = False
    """Whether it moves only as a whole, so that its bake is keyframes on its transform."""

    @property
    def group(self) -> str:
        """The name of its settings under `obj.aa_admm`."""
        return self.key.lower()

    @property
    def solver_settings(self) -> dict[str, Setting]:
        declared = settings_in(self.body)
        return {name: setting for name, setting in declared.items() if name not in SURFACE}

    @property
    def settings(self) -> dict[str, Setting]:
        return self.solver_settings | self.blender_settings


def painted_map(name: str, label: str, factor: float | None = None) -> dict[str, Setting]:
    """The settings that paint a value: the weights multiply it, or else blend in a `factor`.

    The body gets the result as `name`_scale.
    """
    meaning = "applies" if factor is None else "is multiplied by the factor"
    group = Setting(
        label,
        f"Vertex group or attribute that paints where {label} {meaning}",
        "",
        refers_to="VERTEX_GROUP",
        section="Painted Maps",
    )
    settings = {f"{name}_group": group}
    if factor is not None:
        settings[f"{name}_factor"] = Setting(
            "Factor",
            f"Factor on {label} where the weight is 1",
            factor,
            limits=(1e-3, 1e6),
            needs=f"{name}_group",
            section="Painted Maps",
            in_presets=False,
            keyable=True,
        )
    return settings


STIFFNESS_MAP = {
    "stiffness_group": Setting(
        "Stiffen",
        "Vertex group that paints where the object is stiffer",
        "",
        refers_to="VERTEX_GROUP",
        section="Painted Maps",
    ),
    "stiffness_factor": Setting(
        "Factor",
        "Factor on stiffness and bending where the group's weight is 1",
        100.0,
        limits=(1e-3, 1e6),
        needs="stiffness_group",
        keyable=True,
        section="Painted Maps",
    ),
}


@cache
def body_kinds() -> dict[str, BodyKind]:
    """By the key of their role."""
    found = [module.KIND for module in modules_matching("simulation/bodies/[!_]*.py")]
    return {kind.key: kind for kind in found}
