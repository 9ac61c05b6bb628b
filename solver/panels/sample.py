"""A tiny job that calls the kernels of panels. See `warming`."""

from ..mesh.grids import square_grid
from ..mesh.mesh import Mesh
from ..shape import Design, Planar
from .nesting import Nesting, Stock
from .panels import Panels


def run() -> None:
    design = Design(mesh=Mesh(*square_grid(3)), constraints=[Planar()])
    panels = Panels(design, join=True, thickness=0.01)
    Nesting([panels], Stock(1000, 1000))
