"""An object's settings and evaluated mesh as the solver's cloth, soft body or collider."""

from typing import Any

import numpy as np
from bpy.types import Depsgraph, Object

from ....solver import InputError
from ....solver.arrays import Floats, as_points
from ....solver.simulation import Body, Collider
from ...common.access import require_known_format, settings_of
from ...common.meshes import (
    read_positions,
    read_triangles,
    read_weights,
    require_editable,
    transformed,
    world_matrix,
)
from ..kinds import body_kinds
from ..storing.stored_bake import require_known_bake
from .input_mesh import InputMesh


def check_body(obj: Object) -> None:
    """Refuse an object that cannot be simulated, whatever its mesh turns out to be."""
    require_known_format(obj)
    require_editable(obj)
    require_known_bake(obj)
    for modifier in obj.modifiers:
        if modifier.type in ("CLOTH", "SOFT_BODY") and modifier.show_viewport:
            raise InputError(
                f"{obj.name} is also simulated by Blender's own '{modifier.name}' modifier; "
                "remove or disable that"
            )


def check_collider(obj: Object) -> None:
    require_known_format(obj)
    if obj.type != "MESH":
        raise InputError(f"{obj.name} is not a mesh; use Object > Convert > Mesh")


def world_positions(evaluated: Object, metres: float) -> Floats:
    """(n, 3) in metres."""
    local = as_points(read_positions(evaluated.data), evaluated.name)
    return transformed(world_matrix(evaluated), local) * metres


def read_collider(evaluated: Object, metres: float) -> Collider:
    return Collider(**_surface(evaluated, metres))


def read_body(evaluated: Object, metres: float) -> Body:
    settings = settings_of(evaluated.original)
    kind = body_kinds()[settings.role]
    group = getattr(settings, kind.group)
    mesh = InputMesh(evaluated)
    return kind.body(
        **_surface(evaluated, metres),
        **{name: getattr(group, name) for name in kind.solver_settings},
        **kind.arrays(mesh, group),
        pin_weights=mesh.weights(settings.pin_group),
    )


def has_other_pins(evaluated: Object, body: Body) -> bool:
    """Whether the pins' weights have changed since `body` was read."""
    if body.pin_weights is None:
        return False
    weights = read_weights(evaluated, settings_of(evaluated.original).pin_group)
    return not np.allclose(weights, body.pin_weights, atol=1e-3)


def instance_warnings(depsgraph: Depsgraph, objects: list[Object]) -> list[str]:
    owners = {each.parent.original for each in depsgraph.object_instances if each.is_instance}
    return [
        f"The instances of {obj.name} take no part; realize them to include them"
        for obj in objects
        if obj in owners
    ]


def _surface(evaluated: Object, metres: float) -> dict[str, Any]:
    settings = settings_of(evaluated.original)
    positions = world_positions(evaluated, metres)
    triangles = read_triangles(evaluated.data)
    if not len(triangles):
        raise InputError(f"{evaluated.name} has no faces")
    return {
        "name": evaluated.name,
        "positions": positions,
        # Blender keeps normals pointing outward under a mirroring scale.
        "triangles": triangles[:, ::-1].copy() if evaluated.matrix_world.is_negative else triangles,
        "thickness": settings.thickness * metres,
        "friction": settings.friction,
    }
