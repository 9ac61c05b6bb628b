"""A tiny shot that calls the kernels of soft bodies. See `warming`."""

import numpy as np

from ...sample import drop
from .options import SoftBody


def run() -> None:
    points = np.vstack([np.zeros(3), np.eye(3)]) - (0, 0, 0.01)
    triangles = np.array([[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]])
    for model in ("NEO_HOOKEAN", "COROTATED", "STVK"):
        drop(SoftBody(positions=points, triangles=triangles, model=model))
