"""Rotations that fit."""

import numpy as np

from ..arrays import Floats


def nearest_rotations(matrices: Floats) -> Floats:
    """The rotation that is nearest to each of the (..., 3, 3) `matrices`."""
    u, _, v = np.linalg.svd(matrices)
    u[..., 2] *= np.linalg.det(u @ v)[..., None]
    return u @ v


def rigid_fit(old: Floats, new: Floats, weights: Floats | None = None) -> tuple[Floats, Floats]:
    """The rotation and the shift for which `old @ rotation + shift` is nearest to `new`."""
    weights = np.ones(len(old)) if weights is None else weights
    centre, goal = (np.average(points, axis=0, weights=weights) for points in (old, new))
    rotation = nearest_rotations((weights[:, None] * (old - centre)).T @ (new - goal))
    return rotation, goal - centre @ rotation
