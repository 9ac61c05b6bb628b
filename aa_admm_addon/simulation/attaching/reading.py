"""An object's attachments as the solver's."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from bpy.types import Object, Scene

from ....solver import InputError
from ....solver.arrays import Ints
from ....solver.simulation import Attachment
from ...common.access import original_of, settings_of
from ..reading.input_mesh import InputMesh
from ..reading.participants import SIMULATED, with_roles
from .settings import LEAST_WEIGHT, SOLVER_SETTINGS


def check_target(scene: Scene, obj: Object, target: Object | None) -> None:
    if target is None:
        raise InputError(f"An attachment of {obj.name} has no target; choose one, or remove it")
    if target == obj:
        raise InputError(f"{obj.name} is attached to itself; choose another target")
    if target not in set(scene.objects):
        raise InputError(f"{obj.name} is attached to {target.name}, which is not in the scene")
    if target.type != "MESH" and not (target.instance_collection or _role(target) in SIMULATED):
        raise InputError(f"{obj.name} cannot be attached to {target.name}, which has no surface")


def bystanders(scene: Scene, bodies: Sequence[Object]) -> list[Object]:
    """The `bodies`' targets that have no role. They are read, but nothing collides with them."""
    found = set()
    for obj in bodies:
        obj.update_tag()  # Blender does not notice that a script has added or removed a row.
        for row in settings_of(obj).attachments:
            check_target(scene, obj, row.target)
            if _role(row.target) not in (*SIMULATED, "COLLIDER"):
                found.add(row.target)
    return sorted(found, key=lambda obj: obj.name_full)


def with_those_tied(scene: Scene | None, chosen: Sequence[Object]) -> list[Object]:
    """The `chosen` bodies and all that a chain of attachments joins to them, in order of name."""
    bodies = with_roles(scene, *SIMULATED)
    pairs = [
        {obj, row.target}
        for obj in bodies
        for row in settings_of(obj).attachments
        if row.target in bodies
    ]
    found = set(chosen)
    while more := [pair for pair in pairs if len(pair & found) == 1]:
        found.update(*more)
    return sorted(found, key=lambda obj: obj.name_full)


def tied_vertices(mesh: InputMesh, group: str) -> Ints:
    weights = mesh.weights(group)
    if weights is None:
        return np.arange(len(mesh.positions()))
    return np.flatnonzero(weights >= LEAST_WEIGHT)


def read_attachments(
    mesh: InputMesh, earlier: Sequence[Attachment] | None
) -> tuple[Attachment, ...]:
    """At the present frame. The vertices are those of the `earlier` ones, if they are given."""
    rows = settings_of(original_of(mesh.evaluated)).attachments
    if earlier is None:
        earlier = [
            Attachment(
                target=row.target.name,
                vertices=tuple(tied_vertices(mesh, row.vertex_group).tolist()),
                **{name: getattr(row, name) for name in SOLVER_SETTINGS},
            )
            for row in rows
        ]
    if len(rows) != len(earlier):
        raise InputError(f"The attachments of {mesh.evaluated.name} were changed during the bake")
    keyable = [name for name, setting in SOLVER_SETTINGS.items() if setting.keyable]
    return tuple(
        replace(each, **{name: getattr(row, name) for name in keyable})
        for each, row in zip(earlier, settings_of(mesh.evaluated).attachments, strict=True)
    )


def _role(obj: Object) -> str:
    return str(settings_of(obj).role)
