"""Which way is up in a file. The solver has Z up; Blender's OBJ exporter writes Y up."""

import numpy as np

from ....solver.arrays import Floats, Ints
from ....solver.mesh.triangles import components

UP_AXES = ("Z", "Y")


def upright(points: Floats, up: str) -> Floats:
    """A file's (n, 3) `points` with Z up, turned about X as Blender's importer turns them."""
    return points[:, [0, 2, 1]] * [1, -1, 1] + 0.0 if up == "Y" else points


def as_filed(points: Floats, up: str) -> Floats:
    """The inverse of `upright`."""
    return points[:, [0, 2, 1]] * [1, 1, -1] + 0.0 if up == "Y" else points


def looks_y_up(points: Floats, rim: Ints) -> bool:
    """Whether the loops of the (b, 2) `rim` lie flatter across Y than across the other axes.

    A roof's eaves and a tower's ends are about level. With no rim, the whole model is judged.
    """
    loops = components(rim, len(points)) if len(rim) else np.zeros(len(points), np.int64)
    used = np.unique(rim) if len(rim) else np.arange(len(points))
    _, labels, counts = np.unique(loops[used], return_inverse=True, return_counts=True)
    middles = np.column_stack([np.bincount(labels, each) / counts for each in points[used].T])
    x, y, z = abs(points[used] - middles[labels]).sum(axis=0)
    return bool(2 * y < z and y <= x)
