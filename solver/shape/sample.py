"""Tiny jobs that call the kernels of shapes. See `warming`."""

from ..admm import Settings
from ..mesh.grids import square_grid
from ..mesh.mesh import Mesh
from .constraints import KINDS
from .constraints.balance import Balance
from .constraints.planar import Planar
from .design import Design
from .layout.net import lay_net
from .layout.panelise import panelise
from .optimise.optimisation import optimise


def run() -> None:
    points, triangles = square_grid(7)
    points[:, 2] = points[:, 0] * points[:, 1] + points[:, 0] ** 3
    surface = Mesh(points, triangles)
    panelise(surface, 0.25)
    net = lay_net(surface, 0.15)
    # With Balance among them, ADMM would not run.
    others = [kind() for kind in KINDS.values() if not kind.target and kind is not Balance]
    for constraints, steps in ((others, 20), ([Planar(), Balance()], 2)):
        design = Design(mesh=net, constraints=constraints, reference=surface)
        optimise(design, Settings(max_iterations=steps))
