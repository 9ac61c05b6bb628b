"""A tiny job that calls every kernel of geodesic distance. See `warming`."""

from ..mesh.grids import square_grid
from .distance import Geodesic


def run() -> None:
    Geodesic(*square_grid(6), sources=[0]).solve()
