"""Rotations that fit."""

import numpy as np

from ..arrays import Floats


def nearest_rotations(matrices: Floats) -> Floats:
    """The rotation that is nearest to each of the (..., 3, 3) `matrices`."""
    u, _, v = np.linalg.svd(matrices)
    u[..., 2] *= np.linalg.det(u @ v)[..., None]
    return u @ v
