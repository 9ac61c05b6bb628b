"""A tiny shot that calls the kernels of the step and of contact. See `warming`."""

from ..mesh.grids import square_grid
from .bodies.body import Body, Collider
from .simulation import Simulation


def drop(*bodies: Body) -> None:
    """Let each of the `bodies`, of about a metre, fall on a floor at the height 0.

    They first fall through it, which gives the sample of contact the time to compile.
    """
    points, triangles = square_grid(3)
    floor = Collider(positions=3 * points, triangles=triangles)
    for contact in (False, True):
        for body in bodies:
            simulation = Simulation([body], [floor], contact=contact)
            for _ in range(3):
                simulation.step(1 / 24)
            assert simulation.strain
