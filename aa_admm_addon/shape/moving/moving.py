"""An object whose vertices a job moves."""

import numpy as np
from bpy.types import Object

from ....solver import InputError
from ....solver.arrays import Floats
from ...common.access import settings_of
from ...common.meshes import read_edges, read_faces, require_editable, transformed, world_matrix
from .handles import Handles
from .positions import move_by_key, move_in_place, shown_positions


class Moving:
    """Make it, and write to it, in Object Mode."""

    def __init__(self, obj: Object) -> None:
        require_editable(obj)
        self.obj = obj
        self.name = obj.name
        self.by_key = settings_of(obj).shape.output == "SHAPE_KEY"
        if self.by_key and obj.data.shape_keys and not obj.data.shape_keys.use_relative:
            raise InputError(f"{obj.name} has absolute shape keys, so solve it in place")
        self._world = world_matrix(obj)
        self._shown = shown_positions(obj)
        self._corners = read_faces(obj.data)[0]
        self.edges = read_edges(obj.data)
        self.handles = Handles(obj)

    def targets(self) -> Floats:
        """(h, 3) where the handles are now, in the world."""
        return self.handles.targets(self._shown)

    def require_unchanged(self) -> None:
        is_same = (
            np.array_equal(shown_positions(self.obj), self._shown)
            and np.array_equal(read_faces(self.obj.data)[0], self._corners)
            and np.array_equal(read_edges(self.obj.data), self.edges)
            and np.array_equal(world_matrix(self.obj), self._world)
        )
        if not is_same:
            raise InputError(f"{self.name} was changed during the solve, which is given up")

    def write(self, positions: Floats) -> None:
        # As a displacement, so that what has not moved keeps every bit.
        moves = positions - transformed(self._world, self._shown)
        local = self._shown + moves @ np.linalg.inv(self._world[:3, :3]).T
        (move_by_key if self.by_key else move_in_place)(self.obj, local)
        self.handles.reset()
        self._shown = shown_positions(self.obj)
