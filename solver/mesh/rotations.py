"""Rotations: those that fit, and turning by them."""

import numpy as np

from ..arrays import Floats, Ints
from ..kernels.jit import kernel
from ..kernels.points import cross, norm, origin, row, set_row
from ..late import spatial

FAINT = 1e-6
"""The say of a fallback in a fit: above single precision's rounding, and too little to see."""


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


def run_rotations(runs: Ints, old: Floats, new: Floats, fallback: Floats) -> Floats:
    """(k, 3, 3) the rotation of `rigid_fit` for each run of points, which (n,) `runs` label from 0.

    What a run cannot show, as a line its twist, comes from the (3, 3) or (k, 3, 3) `fallback`.
    """
    counts = np.bincount(runs)[:, None]
    centres = np.zeros((len(counts), 6))
    both = np.hstack([old, new])
    np.add.at(centres, runs, both)
    arms = both - (centres / counts)[runs]
    spreads = np.zeros((len(counts), 3, 3))
    np.add.at(spreads, runs, arms[:, :3, None] * arms[:, None, 3:])
    sizes = np.linalg.norm(spreads, axis=(1, 2), keepdims=True)
    return nearest_rotations(spreads / (sizes + 1e-300) + FAINT * fallback)


def turned(vectors: Floats, turns: Floats) -> Floats:
    """The (k, 3) `vectors`, each turned by its rotation vector among the (k, 3) or (3,) `turns`."""
    out = np.empty(vectors.shape)
    _turn(np.ascontiguousarray(vectors), np.ascontiguousarray(turns).reshape(-1, 3), out)
    return out


def rotation_vector(rotation: Floats) -> Floats:
    """(3,) the axis times the angle of a (3, 3) `rotation` of column vectors."""
    return spatial.transform.Rotation.from_matrix(rotation).as_rotvec()


@kernel
def _turn(vectors: Floats, turns: Floats, out: Floats) -> None:
    axis, sine, versine = origin(), 0.0, 0.0
    for index in range(len(vectors)):
        if index < len(turns):
            angle = norm(row(turns, index))
            axis = row(turns, index) / (angle + 1e-300)
            sine, versine = np.sin(angle), 1 - np.cos(angle)
        across = cross(axis, row(vectors, index))
        set_row(out, index, row(vectors, index) + sine * across + versine * cross(axis, across))
