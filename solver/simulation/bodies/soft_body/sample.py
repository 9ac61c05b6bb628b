"""A tiny shot that calls the kernels of soft bodies. See `warming`."""

from dataclasses import replace

import numpy as np

from ...sample import drop
from .options import SoftBody


def run() -> None:
    points = np.vstack([np.zeros(3), np.eye(3)]) - (0, 0, 0.01)
    triangles = np.array([[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]])
    body = SoftBody(positions=points, triangles=triangles, model="NEO_HOOKEAN")
    drop(body, replace(body, model="COROTATED"), replace(body, model="STVK", yield_strain=0.01))
