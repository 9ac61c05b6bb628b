"""A tiny shot that calls the kernels of cloth. See `warming`."""

import numpy as np

from ....mesh.grids import square_grid
from ...proxy.advice import coming_apart
from ...sample import drop
from .options import Cloth


def run() -> None:
    points, triangles = square_grid(5)
    points[:, 2] = 0.1 * points[:, 0] + 0.04  # One edge starts through the floor.
    assert not coming_apart(Cloth(positions=points, triangles=triangles))
    drop(
        Cloth(positions=points, triangles=triangles, seams=np.array([[0, 2]]), pressure=1),
        Cloth(positions=points, triangles=triangles, threads=True, self_collision=True, damping=1),
    )
