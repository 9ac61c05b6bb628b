"""A tiny shot that calls the kernels of cloth. See `warming`."""

import numpy as np

from ....mesh.grids import square_grid
from ...proxy.advice import coming_apart
from ...sample import drop
from .membrane import Membrane
from .options import Cloth
from .pattern import Pattern


def run() -> None:
    points, triangles = square_grid(5)
    points[:, 2] = 0.1 * points[:, 0] + 0.04  # One edge starts through the floor.
    assert not coming_apart(Cloth(positions=points, triangles=triangles))
    sheet = Membrane(Pattern.of(points, triangles), 1.0, (0.0, 1.0))
    errors = sheet.error(sheet.values(points))
    sheet.polish(points.copy(), np.ones(len(points)), errors > 0, errors + 1)
    drop(
        Cloth(positions=points, triangles=triangles, seams=np.array([[0, 2]]), pressure=1),
        Cloth(positions=points, triangles=triangles, threads=True, self_collision=True, damping=1),
    )
