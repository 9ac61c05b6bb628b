"""Hooks as handles: a hooked vertex is pinned wherever its hook has taken it.

When a result is written, the hooks' moves become part of it and the hooks are reset.
"""

from typing import cast

import bpy
import numpy as np
from bpy.types import Context, HookModifier, Object
from mathutils import Matrix

from ....solver import InputError
from ....solver.arrays import Floats, Ints
from ...common.meshes import read_array, read_weights, transformed, world_matrix
from .positions import shown_positions

MOST_HANDLES = 100
WAIT_SECONDS = 60.0
"""How long Live waits for a handle to move. Blender does not autosave while it runs."""


def hooks_of(obj: Object) -> list[HookModifier]:
    hooks = [each for each in obj.modifiers if isinstance(each, HookModifier)]
    return [hook for hook in hooks if hook.object and hook.show_viewport and hook.strength]


class Handles:
    """The vertices that an object's hooks hold."""

    def __init__(self, obj: Object) -> None:
        self._obj = obj
        self._pulls = {hook.name: _pulls(obj, hook) for hook in hooks_of(obj)}
        self.vertices: Ints = np.flatnonzero(sum(self._pulls.values(), np.zeros(1)))
        self._poses: dict[str, Floats] = {}

    def targets(self, shown: Floats) -> Floats:
        """(h, 3) where the hooks now take the local positions `shown`, in the world."""
        world = world_matrix(self._obj)
        points = shown[self.vertices]
        hooks = hooks_of(self._obj)
        if [hook.name for hook in hooks] != list(self._pulls):
            raise InputError(f"{self._obj.name} has gained or lost a hook")
        for hook in hooks:
            self._poses[hook.name] = pose = self._pose(hook)
            matrix = pose @ np.array(hook.matrix_inverse)
            # A hook that was reset is the identity only up to single precision.
            size = max(abs(pose).max(), abs(points).max(initial=0))
            moves = transformed(matrix, points) - points
            if abs(moves).max(initial=0) > 1e-6 * size:
                points = points + self._pulls[hook.name][self.vertices, None] * moves
        return transformed(world, points)

    def have_moved(self) -> bool:
        """Whether any hook's object has moved since `targets`."""
        poses = {hook.name: self._pose(hook) for hook in hooks_of(self._obj)}
        return any(
            not np.array_equal(pose, self._poses.get(name, 0)) for name, pose in poses.items()
        )

    def _pose(self, hook: HookModifier) -> Floats:
        pose = np.linalg.inv(world_matrix(self._obj)) @ world_matrix(cast(Object, hook.object))
        bone = hook.object.pose and hook.object.pose.bones.get(hook.subtarget)
        return pose @ np.array(bone.matrix) if bone else pose

    def reset(self) -> None:
        """Make the poses that `targets` last saw the hooks' rest poses."""
        for hook in hooks_of(self._obj):
            if hook.name in self._poses:
                hook.matrix_inverse = Matrix(np.linalg.inv(self._poses[hook.name]).tolist())


def add_handles(context: Context, obj: Object) -> list[Object]:
    """An Empty, with its hook, on each selected vertex."""
    chosen = np.flatnonzero(read_array(obj.data.vertices, "select", bool))
    if not 0 < len(chosen) <= MOST_HANDLES:
        raise InputError(f"Select from 1 to {MOST_HANDLES} vertices of {obj.name} in Edit Mode")
    world = world_matrix(obj)
    points = transformed(world, shown_positions(obj))
    empties = []
    for vertex in chosen.tolist():
        empty = bpy.data.objects.new(f"{obj.name} Handle", None)
        empty.empty_display_type = "SPHERE"
        empty.show_in_front = True
        empty.empty_display_size = float(np.ptp(points, axis=0).max()) / 50
        empty.location = points[vertex].tolist()
        empty.parent = obj
        empty.matrix_parent_inverse = Matrix(np.linalg.inv(world).tolist())
        context.collection.objects.link(empty)
        hook = cast(HookModifier, obj.modifiers.new("Handle", "HOOK"))
        # Later modifiers may renumber the vertices.
        with context.temp_override(object=obj):
            bpy.ops.object.modifier_move_to_index(modifier=hook.name, index=0)
        hook.object = empty
        hook.vertex_indices_set([vertex])
        hook.matrix_inverse = Matrix.Translation(-points[vertex]) @ obj.matrix_world
        empties.append(empty)
    return empties


def _pulls(obj: Object, hook: HookModifier) -> Floats:
    """(n,) the share of the hook's move that each vertex takes."""
    count = len(obj.data.vertices)
    listed = np.isin(np.arange(count), hook.vertex_indices[:])
    if not hook.vertex_group:
        return np.where(listed, hook.strength, 0.0)
    return hook.strength * read_weights(obj, hook.vertex_group) * (listed | ~listed.any())
