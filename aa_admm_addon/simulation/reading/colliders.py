"""An object's evaluated mesh, with those of its instances, as the solver's collider."""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from bpy.types import Depsgraph, Mesh, Object

from ....solver import InputError
from ....solver.arrays import Floats, Ints, as_points
from ....solver.simulation import Collider
from ...common.access import mesh_of, original_of, require_known_format, settings_of
from ...common.meshes import (
    read_loose_edges,
    read_positions,
    read_triangles,
    transformed,
    world_matrix,
)
from ..baking.shot import Pose
from ..kinds import SURFACE
from .bodies import keyable_values, matrix_to_metres, solver_values, unless_same

MOST_INSTANCED_VERTICES = 2_000_000
LEAVE_OUT = "turn off Instances to leave them out"


class Piece(NamedTuple):
    """One mesh, wherever it stands."""

    points: Floats
    triangles: Ints
    edges: Ints
    """Those that belong to no face."""
    matrix: Floats
    """(4, 4) to the world."""


def check_collider(obj: Object) -> None:
    require_known_format(obj)
    if obj.type != "MESH" and not obj.instance_collection:
        raise InputError(f"{obj.name} is not a mesh; use Object > Convert > Mesh")


def instancers(depsgraph: Depsgraph) -> set[Object]:
    """The visible objects that have instances."""
    return {original_of(each.parent) for each in depsgraph.object_instances if each.is_instance}


def hides_instances(evaluated: Object) -> bool:
    """Whether the object has instances that Blender does not list, because it is hidden."""
    if original_of(evaluated).visible_get():
        return False
    if not any(modifier.type == "NODES" for modifier in evaluated.modifiers):
        return evaluated.is_instancer
    geometry = cast(Any, evaluated).evaluated_geometry()
    return evaluated.is_instancer or geometry.instances_pointcloud() is not None


def read_instances(depsgraph: Depsgraph, owners: Sequence[Object]) -> dict[Object, list[Piece]]:
    """The instanced meshes of each of the `owners`."""
    found: dict[Object, list[Piece]] = {obj: [] for obj in owners}
    counts = dict.fromkeys(owners, 0)
    meshes: dict[int, tuple[Floats, Ints, Ints]] = {}
    for instance in depsgraph.object_instances if owners else ():
        owner = original_of(instance.parent) if instance.is_instance else None
        if owner not in found or instance.object.type != "MESH":
            continue
        mesh = cast(Mesh, instance.object.data)
        if mesh.as_pointer() not in meshes:
            meshes[mesh.as_pointer()] = _arrays(mesh)
        found[owner].append(Piece(*meshes[mesh.as_pointer()], np.array(instance.matrix_world)))
        counts[owner] += len(mesh.vertices)
        if counts[owner] > MOST_INSTANCED_VERTICES:
            raise InputError(
                f"{owner.name} has instances with over {MOST_INSTANCED_VERTICES:,} vertices; "
                + LEAVE_OUT
            )
    return found


class ColliderReader:
    """Reads one object. It is made at the start frame, and `pose` reads any later one."""

    def __init__(self, evaluated: Object, instances: list[Piece], metres: float) -> None:
        self._metres = metres
        self._sizes = [len(piece.points) for piece in instances]
        self._last: Pose | None = None
        pieces = instances
        if evaluated.type == "MESH":
            own = Piece(*_arrays(mesh_of(evaluated)), world_matrix(evaluated))
            pieces = [own, *instances]
        triangles, edges = _joined(pieces)
        if not len(triangles) + len(edges):
            raise InputError(f"{evaluated.name} has no faces")
        pose = self.pose(evaluated, instances)
        self.collider = Collider(
            name=evaluated.name,
            positions=pose.world,
            triangles=triangles,
            edges=edges,
            **solver_values(settings_of(original_of(evaluated)), SURFACE, metres) | pose.keyed,
        )

    def pose(self, evaluated: Object, instances: list[Piece]) -> Pose:
        if [len(piece.points) for piece in instances] != self._sizes:
            raise InputError(f"{evaluated.name} gains or loses instances; {LEAVE_OUT}")
        parts = [read_positions(evaluated.data)] if evaluated.type == "MESH" else []
        if instances:
            to_own = np.linalg.inv(world_matrix(evaluated))
            parts += [transformed(to_own @ piece.matrix, piece.points) for piece in instances]
        local = as_points(np.concatenate(parts), evaluated.name).astype(np.float32)
        if self._last:
            local = unless_same(local, self._last.local)
        keyed = keyable_values(settings_of(evaluated), SURFACE, self._metres)
        self._last = Pose(local, matrix_to_metres(evaluated, self._metres), keyed)
        return self._last


def _arrays(mesh: Mesh) -> tuple[Floats, Ints, Ints]:
    return read_positions(mesh), read_triangles(mesh), read_loose_edges(mesh)


def _joined(pieces: list[Piece]) -> tuple[Ints, Ints]:
    """The triangles and the loose edges of all the `pieces`, numbered through."""
    triangles = [np.zeros((0, 3), np.int64)]
    edges = [np.zeros((0, 2), np.int64)]
    first = 0
    for piece in pieces:
        # Blender keeps normals pointing outward under a mirroring scale.
        winding = -1 if np.linalg.det(piece.matrix) < 0 else 1
        triangles.append(first + piece.triangles[:, ::winding])
        edges.append(first + piece.edges)
        first += len(piece.points)
    return np.concatenate(triangles), np.concatenate(edges)
