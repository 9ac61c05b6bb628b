"""A tiny shot that calls the kernels of the step and of contact. See `warming`."""

from ..mesh.grids import square_grid
from .bodies.body import Body, Collider
from .simulation import Simulation


def drop(*bodies: Body) -> None:
    """Let `bodies` of about a metre fall on a floor at the height 0."""
    points, triangles = square_grid(3)
    simulation = Simulation(bodies, [Collider(positions=3 * points, triangles=triangles)])
    for _ in range(3):
        simulation.step(1 / 24)
    assert simulation.strain
