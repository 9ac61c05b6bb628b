"""Ropes."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ....solver import InputError
from ....solver.simulation import Rope
from ..kinds import STIFFNESS_MAP, BodyKind, painted_map

if TYPE_CHECKING:
    from ..reading.input_mesh import InputMesh


def _arrays(mesh: "InputMesh", _rope: Any) -> dict[str, Any]:
    edges = mesh.loose_edges()
    if not len(edges) and len(mesh.triangles()):
        name = mesh.evaluated.name
        raise InputError(f"{name} has no edge outside its faces; use Delete > Only Faces")
    return {"edges": edges}


def _hooks(mesh: "InputMesh") -> Callable[[Any], dict[str, Any]]:
    from ..reading.hooks import HookReader

    return HookReader(mesh)


def _warnings(rope: Rope) -> list[str]:
    if len(rope.triangles):
        return [f"The faces of {rope.name} are not simulated; a rope is its loose edges"]
    return []


KIND = BodyKind(
    key="ROPE",
    label="Rope",
    description="Simulate loose edges, a curve or hair as strands that do not stretch",
    icon="OUTLINER_OB_CURVES",
    number=5,
    body=Rope,
    sample="simulation.bodies.rope.sample",
    blender_settings={
        **STIFFNESS_MAP,
        **painted_map("bending", "Bending", 100.0),
        **painted_map("density", "Mass", 5.0),
    },
    arrays=_arrays,
    animated=_hooks,
    warnings=_warnings,
    strands=True,
)
