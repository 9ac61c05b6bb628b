"""Vertices as balls that move in straight lines.

A row of an (n, 8) table is the start and the radius, then the end and the radius that the ball has
for its own surface.
"""

from ....arrays import Floats
from ....kernels.cholesky import aligned_zeros
from ....kernels.jit import inline
from ....kernels.lanes import Lanes, load3

START, END = slice(0, 3), slice(4, 7)
RADIUS, OWN_RADIUS = 3, 7


def standing(points: Floats) -> Floats:
    """The table of (n, 3) `points` that stay where they are and have no size."""
    paths = aligned_zeros(2 * len(points)).reshape(-1, 8)
    paths[:, START] = paths[:, END] = points
    return paths


@inline
def ends(paths: Floats, vertex: int) -> tuple[Lanes, Lanes]:
    return load3(paths, 8 * vertex), load3(paths, 8 * vertex + 4)
