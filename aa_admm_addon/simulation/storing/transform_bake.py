"""A bake stored as keyframes on the object's delta transform.

So the object's own location and rotation, keyed or not, stay what the simulation starts from.
"""

from contextlib import ExitStack
from typing import Any

import numpy as np
from bpy.types import FCurve, Object
from mathutils import Euler, Matrix, Quaternion

from ....solver import InputError
from ....solver.arrays import Floats, Singles
from ....solver.mesh.rotations import rigid_fit
from ...common.meshes import transformed
from .keyframes import add_curve, curves_in_strips, own_curves, remove_curves
from .recording import FORMAT, FORMAT_KEY, Carriage, Timing

GROUP = "AA-ADMM Bake"
RECORD_KEY = "aa_admm_transform_bake"
"""Has the object's `own` deltas, the `baked` ones, its `points`, and their `moves` in its space."""
DELTAS = ("delta_location", "delta_rotation_euler", "delta_rotation_quaternion")


def holder(obj: Object) -> Object | None:
    """`obj` if it has such a bake, or else None."""
    return None if obj.get(RECORD_KEY) is None else obj


def is_baked(curve: FCurve) -> bool:
    return bool(curve.data_path in DELTAS and curve.group and curve.group.name == GROUP)


def own_deltas(obj: Any) -> dict[str, list[float]]:
    """As they are without a bake."""
    own = obj[RECORD_KEY]["own"] if holder(obj) else {name: getattr(obj, name) for name in DELTAS}
    return {name: list(own[name]) for name in DELTAS}


def baked_curves(obj: Object) -> list[FCurve]:
    curves = [*own_curves(obj), *curves_in_strips(obj)] if holder(obj) else []
    return [curve for curve in curves if is_baked(curve)]


def require_keyable(obj: Object) -> None:
    """Refuse an object that would not go where such keyframes put it."""
    animated = [*own_curves(obj), *(obj.animation_data.drivers if obj.animation_data else ())]
    matrix = np.array(obj.matrix_world @ obj.matrix_basis.inverted_safe())[:3, :3]
    obstacles = {
        "has Blender's own Rigid Body too; remove that": obj.rigid_body,
        "has a constraint, which would undo its bake; disable that": any(
            each.enabled and each.influence for each in obj.constraints
        ),
        "turns by Axis Angle; choose another rotation mode": obj.rotation_mode == "AXIS_ANGLE",
        "has an animated delta transform, which its bake needs": any(
            each.data_path in DELTAS and not (holder(obj) and is_baked(each)) for each in animated
        ),
        "has a parent that is scaled unevenly; apply that scale": obj.parent
        and obj.matrix_basis.determinant()
        and np.linalg.cond(matrix) > 1.001,
    }
    for words, applies in obstacles.items():
        if applies:
            raise InputError(f"{obj.name} {words}")


def draft(obj: Object, carriage: Carriage, positions: Singles) -> dict[str, Any]:
    """The record that takes the points of the `carriage` to the (frames, n, 3) `positions`."""
    points = carriage.points
    own = own_deltas(obj)
    is_euler = obj.rotation_mode != "QUATERNION"
    name = DELTAS[1] if is_euler else DELTAS[2]
    last: Any = Euler(own[name], obj.rotation_mode) if is_euler else Quaternion(own[name])  # type: ignore[arg-type]
    own_turn = last.to_matrix() if is_euler else last.normalized().to_matrix()
    moves, locations, rotations = [], [], []
    for basis, now in zip(carriage.bases, positions, strict=True):
        turn, shift = rigid_fit(transformed(basis, points), transformed(basis, now))
        move = np.vstack([np.column_stack([turn.T, shift]), (0, 0, 0, 1)])
        moves.append(np.linalg.solve(basis, move @ basis))
        locations.append(own["delta_location"] + (move @ basis - basis)[:3, 3])
        last = _following(last, Matrix(turn.T.tolist()) @ own_turn)
        rotations.append(last[:])
    baked = {"delta_location": np.ravel(locations), name: np.ravel(rotations)}
    return {"own": own, "baked": baked, "points": points.ravel(), "moves": np.ravel(moves)}


def adopt_draft(obj: Object, record: dict[str, Any], timing: Timing) -> None:
    obj[RECORD_KEY] = record
    obj[FORMAT_KEY] = FORMAT
    retime(obj, timing)


def retime(obj: Any, timing: Timing) -> None:
    remove_curves(obj, is_baked)
    for name, flat in obj[RECORD_KEY]["baked"].items():
        rows = np.reshape(flat, (-1, len(getattr(obj, name))))
        times, places = timing.keyframes(len(rows))
        for index, column in enumerate(rows.T):
            values = np.interp(places, np.arange(len(rows) + 1), [*column, column[0]])
            add_curve(obj, name, times, values, index=index, group=GROUP, cyclic=timing.is_cyclic)


def read(obj: Object) -> Singles:
    """(frames, n, 3) the points, in the space that the object has without its bake."""
    record = obj[RECORD_KEY]
    points = np.reshape(record["points"], (-1, 3))
    moves = np.reshape(record["moves"], (-1, 4, 4))
    return np.array([transformed(move, points) for move in moves], np.float32)


def frame_count(obj: Object) -> int:
    return len(obj[RECORD_KEY]["moves"]) // 16


def under_bake(obj: Object, points: Floats) -> Floats:
    """`points` in the space that the object has without its bake, in the one that it has now."""
    if not holder(obj):
        return points
    now = np.array(obj.matrix_basis)
    with ExitStack() as restore:
        for name, value in own_deltas(obj).items():
            restore.callback(setattr, obj, name, getattr(obj, name)[:])
            setattr(obj, name, value)
        return transformed(np.linalg.solve(now, np.array(obj.matrix_basis)), points)


def remove(obj: Object) -> None:
    """Remove the bake, but keep the object's other keyframes."""
    if not holder(obj):
        return
    remove_curves(obj, is_baked)
    for name, value in own_deltas(obj).items():
        setattr(obj, name, value)
    for name in [name for name in obj.keys() if name.startswith("aa_admm_")]:  # noqa: SIM118
        del obj[name]


def _following(last: Any, turn: Matrix) -> Any:
    """`turn` as the Euler angles or the quaternion that are nearest to the `last`."""
    if isinstance(last, Euler):
        return turn.to_euler(last.order, last)
    quaternion: Any = turn.to_quaternion()
    return quaternion if quaternion.dot(last) >= 0 else -quaternion
