"""A mesh for the samples that `warming` runs."""

import numpy as np

from ..arrays import Floats, Ints


def square_grid(count: int) -> tuple[Floats, Ints]:
    """The points and triangles of a level unit square about the origin, `count` points a side."""
    x, y = np.mgrid[-0.5 : 0.5 : count * 1j, -0.5 : 0.5 : count * 1j].reshape(2, -1)
    corners = np.arange(count**2).reshape(count, count)[:-1, :-1].reshape(-1, 1, 1)
    triangles = corners + np.array([[0, count, count + 1], [0, count + 1, 1]])
    return np.column_stack([x, y, np.zeros_like(x)]), triangles.reshape(-1, 3)
