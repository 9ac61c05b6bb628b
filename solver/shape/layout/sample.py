"""Tiny layouts, which compile the kernels of surfaces first. See `warming`."""

from ...mesh.grids import square_grid
from ...mesh.mesh import Mesh
from ..nets.laying import lay_net
from .panelise import panelise


def run() -> None:
    points, triangles = square_grid(7)
    points[:, 2] = points[:, 0] * points[:, 1] + points[:, 0] ** 3
    surface = Mesh(points, triangles)
    lay_net(surface, 0.15, to_rim=True)
    panelise(surface, 0.25)
