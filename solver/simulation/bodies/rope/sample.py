"""A tiny shot that calls the kernels of ropes. See `warming`."""

import numpy as np

from ...sample import drop
from .options import Rope


def run() -> None:
    points = np.linspace((0, 0, -0.01), (1, 0, 0.1), 4)
    drop(Rope(positions=points, edges=np.array([[0, 1], [1, 2], [2, 3]]), self_collision=True))
