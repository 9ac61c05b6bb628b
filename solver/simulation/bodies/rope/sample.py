"""A tiny shot that calls the kernels of ropes. See `warming`."""

import numpy as np

from ...sample import drop
from .options import Rope
from .part import RopePart


def run() -> None:
    points = np.linspace((0, 0, -0.01), (1, 0, 0.1), 4)
    edges = np.array([[0, 1], [1, 2], [2, 3]])
    rope = Rope(positions=points, edges=edges, self_collision=True)
    drop(rope)
    RopePart(rope._checked()).material.torques()
