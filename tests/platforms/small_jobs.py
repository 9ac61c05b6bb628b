"""A small cloth and a small shape, with the solver alone. A script, for a slow emulator."""

import platform

import numpy as np

from aa_admm.solver.mesh.grids import square_grid
from aa_admm.solver.shape import KINDS, Design, Mesh, optimise
from aa_admm.solver.simulation import Cloth, Collider, Simulation


def drape():
    points, triangles = square_grid(25)
    cloth = Cloth(
        positions=points + np.array([0, 0, 0.02]), triangles=triangles, self_collision=True
    )
    simulation = Simulation([cloth], [Collider(positions=points / 2, triangles=triangles)])
    for _ in range(8):
        assert simulation.step(1 / 24).converged
    draped = simulation.positions[0]
    before, after = (
        np.linalg.norm(x[triangles[:, 0]] - x[triangles[:, 1]], axis=1) for x in (points, draped)
    )
    assert (after / before).max() < 1.011
    assert 0 < draped[len(draped) // 2, 2] < 0.03 and draped[:, 2].min() < -0.1


def flatten():
    points = square_grid(9)[0]
    points[:, 2] = 0.3 * np.sin(3 * points[:, 0] * points[:, 1])
    index = np.arange(81).reshape(9, 9)
    quads = np.dstack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]]).reshape(
        -1, 4
    )
    design = Design(mesh=Mesh(points, quads), constraints=[KINDS["PLANAR"]()], tolerance=1e-4)
    corners = optimise(design).positions[quads]
    corners -= corners.mean(axis=1, keepdims=True)
    normals = np.linalg.svd(corners)[2][:, 2, :, None]
    assert abs(corners @ normals).max() <= 1e-4


if __name__ == "__main__":
    drape()
    flatten()
    print(f"{platform.machine()}: 2 passed, 0 failed")
