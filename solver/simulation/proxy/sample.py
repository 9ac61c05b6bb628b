"""A tiny garment that calls the kernels of a proxy. See `warming`."""

import numpy as np

from ...mesh.grids import square_grid
from ..bodies.cloth.options import Cloth
from .proxy import Proxy


def run() -> None:
    points, triangles = square_grid(5)
    walls = np.vstack([points, points + np.array([0, 0, 0.01])])
    Proxy(Cloth(positions=walls, triangles=np.vstack([triangles, triangles + 25]), proxy_size=0.3))
