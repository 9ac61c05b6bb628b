"""Reading and writing the positions of a shape, which may have shape keys or be in Edit Mode."""

from typing import Any

import numpy as np
from bpy.types import Object

from ....solver.arrays import Floats
from ...common.meshes import read_array, read_positions, read_weights, write_positions

RESULT_KEY = "AA-ADMM Result"


def shown_positions(obj: Object, *, without_result: bool = False) -> Floats:
    """(n, 3) local positions with the relative shape keys mixed in, before any modifier."""
    keys = obj.data.shape_keys
    if not keys:
        return read_positions(obj.data)
    positions = _read_key(keys.reference_key)
    for key in keys.key_blocks[1:] if keys.use_relative else ():
        if key.value and not key.mute and not (without_result and key.name == RESULT_KEY):
            offsets = key.value * (_read_key(key) - _read_key(key.relative_key))
            if key.vertex_group in obj.vertex_groups:
                offsets *= read_weights(obj, key.vertex_group)[:, None]
            positions += offsets
    return positions


def move_in_place(obj: Object, positions: Floats) -> None:
    """Make the mesh show the local `positions`. Its shape keys move along and keep their effect."""
    keys = obj.data.shape_keys
    if keys:
        moves = positions - shown_positions(obj)
        for key in keys.key_blocks:
            _write_key(key, _read_key(key) + moves)
        positions = _read_key(keys.reference_key)
    write_positions(obj.data, positions)


def move_by_key(obj: Object, positions: Floats) -> None:
    """Make the mesh show the local `positions` through one shape key of ours."""
    mesh: Any = obj.data
    moves = positions - shown_positions(obj, without_result=True)
    if not mesh.shape_keys:
        obj.shape_key_add(name="Basis", from_mix=False)
    keys = mesh.shape_keys
    key = keys.key_blocks.get(RESULT_KEY) or obj.shape_key_add(name=RESULT_KEY, from_mix=False)
    _write_key(key, _read_key(key.relative_key) + moves)
    key.value = 1.0
    key.mute = False
    key.vertex_group = ""
    obj.active_shape_key_index = keys.key_blocks.find(RESULT_KEY)
    mesh.update()


def _read_key(key: Any) -> Floats:
    return read_array(key.data, "co", np.float32, 3).astype(np.float64)


def _write_key(key: Any, positions: Floats) -> None:
    key.data.foreach_set("co", positions.astype(np.float32).ravel())
