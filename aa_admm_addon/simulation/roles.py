"""The roles in a simulation: one for each kind of body, and the collider. Needs no Blender."""

from dataclasses import replace
from typing import TYPE_CHECKING

from ...solver.settings import Setting
from ..common.features import PINS, Role
from ..common.jobs import Job
from .kinds import SURFACE, BodyKind, body_kinds

if TYPE_CHECKING:
    from bpy.types import Context, Object

    from ..common.comparison import Comparison

EVERY_BODY = {
    "simulate_after": Setting(
        "After",
        "Simulate the mesh as it is after this modifier. If empty, all modifiers come first but "
        "for closing ones like Subdivision and Solidify",
        "",
        refers_to="MODIFIER",
        section="Modifiers",
    ),
}


def _compare(context: "Context", obj: "Object") -> Job["Comparison"]:
    from .comparing import compare_frame

    return compare_frame(context)


def _role(kind: BodyKind) -> Role:
    return Role(
        key=kind.key,
        label=kind.label,
        description=kind.description,
        icon=kind.icon,
        number=kind.number,
        settings={"pin_group": PINS, kind.group: kind.settings, **SURFACE, **EVERY_BODY},
        compare=_compare,
    )


COLLIDER = Role(
    key="COLLIDER",
    label="Collider",
    description="An obstacle for whatever is simulated",
    icon="MOD_PHYSICS",
    number=4,
    settings={name: replace(setting, section="") for name, setting in SURFACE.items()},
)
ROLES = (*(_role(kind) for kind in body_kinds().values()), COLLIDER)
