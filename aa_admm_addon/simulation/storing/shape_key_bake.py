"""A bake stored as one keyframed shape key for each frame."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from bpy.types import FCurve, Key, Object, ShapeKey
from numpy.typing import ArrayLike

from ....solver.arrays import Singles
from ...common.access import is_linked, mesh_of
from ...common.meshes import read_array
from .keyframes import add_curve, remove_curves
from .recording import FORMAT, FORMAT_KEY, Timing
from .strain import WORST_KEY

PREFIX = "AA-ADMM "
DRAFT_PREFIX = "New AA-ADMM "
MOST_FRAMES = 250
"""Blender's default range. Playback slows with the square of this, as Blender finds each curve's
key by searching them all.
"""


def holder(obj: Object) -> Key | None:
    """The shape key datablock of `obj` if it holds a bake, or else None."""
    keys = mesh_of(obj).shape_keys if obj.type in ("MESH", "CURVE") else None
    return keys if keys and keys.get(FORMAT_KEY) else None


def is_frame(key: ShapeKey) -> bool:
    return bool(key.id_data.get(FORMAT_KEY)) and _has_frame(key.name, PREFIX)


def baked_keys(obj: Object) -> list[ShapeKey]:
    return _keys_named(obj, PREFIX) if holder(obj) else []


def has_own_keys(obj: Object) -> bool:
    """Whether the mesh has shape keys that did not come with a bake."""
    keys = mesh_of(obj).shape_keys
    return bool(keys) and not (holder(obj) and len(keys.key_blocks) <= len(baked_keys(obj)) + 1)


def add_keys(obj: Object, positions: Singles, first_frame: int, prefix: str) -> list[ShapeKey]:
    """A key for each of the (frames, n, 3) `positions`. They have no effect until animated."""
    if not mesh_of(obj).shape_keys:
        obj.shape_key_add(name="Basis", from_mix=False)
    keys = []
    for frame, points in enumerate(positions, first_frame):
        key: Any = obj.shape_key_add(name=f"{prefix}{frame}", from_mix=False)
        key.value = 0
        (key.points or key.data).foreach_set("co", points.ravel())
        keys.append(key)
    return keys


def discard_draft(obj: Object) -> None:
    """Remove the keys that were added with `DRAFT_PREFIX`."""
    _remove_keys(obj, _keys_named(obj, DRAFT_PREFIX))


def adopt_draft(obj: Object, timing: Timing) -> None:
    """Make the bake out of the keys that were added with `DRAFT_PREFIX`."""
    draft = _keys_named(obj, DRAFT_PREFIX)
    for key in draft:
        key.name = key.name.replace(DRAFT_PREFIX, PREFIX)
    mesh_of(obj).shape_keys[FORMAT_KEY] = FORMAT  # type: ignore[index]
    animate_keys(obj, draft, timing)


def animate_keys(obj: Object, keys: Sequence[ShapeKey], timing: Timing) -> None:
    """Each key fades in from the frame before and out to the frame after."""
    obj.show_only_shape_key = False
    owner = mesh_of(obj).shape_keys
    for index, key in enumerate(keys):
        times, values = _fade(index, len(keys), timing)
        add_curve(owner, key.path_from_id("value"), times, values, cyclic=timing.is_cyclic)


def _fade(index: int, count: int, timing: Timing) -> tuple[ArrayLike, ArrayLike]:
    """The times and the values of the keyframes on the key of that `index`."""
    if timing.schedule:
        away = timing.schedule.places - index
        if timing.loop:
            away = (away + count / 2) % count - count / 2
        values = np.maximum(1 - np.abs(away), 0)
        changes = np.diff(values) != 0
        needed = np.append(True, changes) | np.append(changes, False)
        return timing.schedule.times[needed], values[needed]
    if timing.loop:
        near = sorted({index - 1, index, index + 1, index - 1 + count})
    else:
        near = [other for other in (index - 1, index, index + 1) if 0 <= other < count]
    return [timing.time_of(other) for other in near], [other == index for other in near]


def read(obj: Object) -> Singles:
    """(frames, n, 3) the stored positions."""
    return np.array([read_array(key.points, "co", np.float32, 3) for key in baked_keys(obj)])


def frame_count(obj: Object) -> int:
    """0 if the user has since changed the number of vertices, or deleted keys between others."""
    frames = [int(key.name.removeprefix(PREFIX)) for key in baked_keys(obj)]
    if not frames or len(holder(obj)[WORST_KEY]) != len(mesh_of(obj).vertices):  # type: ignore[index]
        return 0
    return len(frames) if frames == list(range(frames[0], frames[0] + len(frames))) else 0


def unrecorded_timing(obj: Object, pace: float) -> Timing:
    """Of a bake that has no record of its timing: its keys are named after their frames."""
    return Timing(int(baked_keys(obj)[0].name.removeprefix(PREFIX)), pace)


def retime(obj: Object, timing: Timing) -> None:
    remove_curves(holder(obj), is_baked)
    animate_keys(obj, baked_keys(obj), timing)


def remove(obj: Object) -> None:
    """Remove the bake, but keep any keys and keyframes that the user has added to it since."""
    keys = holder(obj)
    if keys is None or is_linked(obj.data):
        return
    baked = baked_keys(obj)
    remove_curves(keys, is_baked)
    for name in [name for name in keys.keys() if name.startswith("aa_admm_")]:  # noqa: SIM118
        del keys[name]
    _remove_keys(obj, baked)


def _keys_named(obj: Object, prefix: str) -> list[ShapeKey]:
    keys = mesh_of(obj).shape_keys
    return [key for key in keys.key_blocks if _has_frame(key.name, prefix)] if keys else []


def _has_frame(name: str, prefix: str) -> bool:
    """Solve's result, or a key of the user's, may have the prefix too."""
    return bool(re.fullmatch(rf"{prefix}-?\d+", name))


def _remove_keys(obj: Object, keys: Sequence[ShapeKey]) -> None:
    """The basis goes too if nothing else is left."""
    mesh = mesh_of(obj)
    if mesh.shape_keys and len(mesh.shape_keys.key_blocks) <= len(keys) + 1:
        obj.shape_key_clear()
    else:
        for key in reversed(keys):
            obj.shape_key_remove(key)
    mesh.update_tag()


def is_baked(curve: FCurve) -> bool:
    name = curve.data_path.removeprefix('key_blocks["').removesuffix('"].value')
    return _has_frame(name, PREFIX)
