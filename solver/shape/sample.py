"""Tiny jobs that call the kernels of shapes, those of the reference last. See `warming`."""

import numpy as np

from ..admm import Settings
from ..mesh.grids import square_grid
from ..mesh.mesh import Mesh
from .constraints import KINDS
from .constraints.balance import Balance
from .constraints.planar import Planar
from .design import Design
from .optimise.optimisation import optimise


def run() -> None:
    points, _ = square_grid(7)
    points[:, 2] = points[:, 0] * points[:, 1] + points[:, 0] ** 3
    corners = np.arange(49).reshape(7, 7)[:-1, :-1].reshape(-1, 1)
    mesh = Mesh(points, corners + np.array([0, 1, 8, 7]))
    optimise(Design(mesh=mesh, constraints=[Planar()]), Settings(max_iterations=20))
    # With Balance among them, ADMM would not run.
    others = [kind() for kind in KINDS.values() if not kind.target and kind is not Balance]
    for constraints, steps in ((others, 20), ([Planar(), Balance()], 2)):
        design = Design(mesh=mesh, constraints=constraints, reference=mesh)
        optimise(design, Settings(max_iterations=steps))
