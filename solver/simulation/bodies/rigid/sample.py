"""A tiny shot that calls the kernels of rigid bodies. See `warming`."""

import numpy as np

from ...sample import drop
from .options import Rigid


def run() -> None:
    points = np.vstack([np.zeros(3), np.eye(3)]) - (0, 0, 0.01)
    triangles = np.array([[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]])
    lively = Rigid(positions=points + np.array([0, 0, 0.04]), triangles=triangles, bounce=0.5)
    drop(Rigid(positions=points, triangles=triangles, rolling_resistance=0.1), lively)
