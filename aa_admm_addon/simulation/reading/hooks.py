"""How Hook modifiers turn, which the points of a rope cannot show."""

from typing import Any

import numpy as np
from bpy.types import Object

from ....solver.arrays import Floats, Ints, lengths
from ....solver.mesh.rotations import nearest_rotations, rotation_vector
from ....solver.simulation import Hook
from ...common.access import original_of
from ...common.meshes import read_positions, transformed, world_matrix
from ..storing.stack import split_stack
from .input_mesh import InputMesh

LEAST_WEIGHT = 0.5


class HookReader:
    """It is made at the start frame, and called at any."""

    def __init__(self, mesh: InputMesh) -> None:
        obj = original_of(mesh.evaluated)
        self._hooks: dict[str, tuple[tuple[int, ...], Floats]] = {}
        """By its name, each modifier's vertices, and the inverse of its object's first matrix."""
        for name in (each.name for each in split_stack(obj)[0] if each.type == "HOOK"):
            hook: Any = mesh.evaluated.modifiers[name]
            if hook.object and hook.show_viewport and hook.strength >= LEAST_WEIGHT:
                vertices = tuple(_hooked(mesh, obj, hook).tolist())
                self._hooks[name] = vertices, np.linalg.pinv(_matrix(hook)[:3, :3])

    def __call__(self, evaluated: Object) -> dict[str, Any]:
        hooks = []
        for name, (vertices, inverse) in self._hooks.items():
            hook: Any = evaluated.modifiers.get(name)
            if hook and hook.object:
                x, y, z = rotation_vector(nearest_rotations(_matrix(hook)[:3, :3] @ inverse))
                hooks.append(Hook(vertices, (x, y, z)))
        return {"hooks": tuple(hooks)}


def _matrix(hook: Any) -> Floats:
    bone = hook.object.pose and hook.object.pose.bones.get(hook.subtarget)
    return world_matrix(hook.object) @ (np.array(bone.matrix) if bone else np.eye(4))


def _hooked(mesh: InputMesh, obj: Any, hook: Any) -> Ints:
    """The body's vertices that are nearest to the points which the `hook` moves."""
    indices = np.array(obj.modifiers[hook.name].vertex_indices, np.int64)
    if not len(indices):
        has_group = hook.vertex_group in obj.vertex_groups
        weights = mesh.weights(hook.vertex_group) if has_group else None
        if weights is None:
            return indices
        return np.flatnonzero((weights >= LEAST_WEIGHT) != hook.invert_vertex_group)
    points = read_positions(obj.data) if obj.type == "MESH" else _control_points(obj.data)
    matrix = _matrix(hook) @ np.array(hook.matrix_inverse)
    moved = transformed(matrix, points[indices[indices < len(points)]])
    own = transformed(world_matrix(mesh.evaluated), mesh.positions())
    return np.unique([lengths(own - point).argmin() for point in moved]).astype(np.int64)


def _control_points(curve: Any) -> Floats:
    """(k, 3) as a hook numbers them, with a Bezier point's handles counting as that point."""
    points = []
    for spline in curve.splines:
        points += [point.co[:] for point in spline.bezier_points for _ in range(3)]
        points += [point.co[:3] for point in spline.points]
    return np.reshape(points, (-1, 3))
