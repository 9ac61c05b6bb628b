"""Faces that are flat, or warped by no more than an allowance."""

from copy import copy
from typing import Self

import numpy as np

from ..arrays import Floats, Ints
from ..kernels.jit import inline, kernel
from ..kernels.lanes import WIDTH, Lanes, any_lane, gather, maximum, scatter, where
from .constraint import Constraint
from .term import stencil_operator

AFFINE_SHARE = 0.25
"""How much a face's turning and stretching count in its rows, against its twisting."""
COARSE_MESH = 500
"""With more vertices than this the share is smaller, since they have more edges to slide by."""


class PlanarFace(Constraint):
    """No corner of the (count, k) `faces` is over `allowance` from its face's best-fit plane.

    The k - 1 rows are a basis of the face's shapes, so it is flat when they span only a plane.
    That holds in any basis. This one plays down what is affine at the (n, 3) `positions`, so that
    a high penalty on twist does not also freeze the smooth motion of the whole mesh.
    """

    name = "planar faces"

    def __init__(self, faces: Ints, positions: Floats, allowance: float = 0.0) -> None:
        self._faces = faces
        self._allowance = allowance
        centring = _helmert(faces.shape[1])
        least = AFFINE_SHARE * np.clip((COARSE_MESH / len(positions)) ** 0.3, 0.3, 1)
        affine, share = _affine_part(centring @ positions[faces], least)
        affine = affine @ centring
        self._from_corners = centring + (share - 1) * affine
        self._to_corners = (centring + (1 / share - 1) * affine).transpose(0, 2, 1).copy()
        operator = stencil_operator(faces, self._from_corners, len(positions))
        super().__init__(operator, faces.shape[1] - 1)

    def refitted(self, positions: Floats, forces: Floats) -> tuple["PlanarFace", Floats]:
        term = PlanarFace(self._faces, positions, self._allowance)
        on_corners = self._from_corners.transpose(0, 2, 1) @ forces
        return term, term._to_corners.transpose(0, 2, 1) @ on_corners

    def widened(self, slack: float) -> Self:
        term = copy(self)
        term._allowance += slack
        return term

    def warps(self, values: Floats) -> Floats:
        return warps(self._to_corners @ values)

    def error(self, values: Floats) -> Floats:
        return np.maximum(self.warps(values) - self._allowance, 0)

    def project(self, target: Floats, out: Floats) -> None:
        """With an allowance this goes part of the way to the nearest flat face."""
        _flatten(target, out)
        if self._allowance:
            kept = self._allowance / np.maximum(self.warps(target), self._allowance)
            out += kept[:, None, None] * (target - out)


def _helmert(size: int) -> Floats:
    """(size - 1, size) orthonormal rows that each sum to zero."""
    counts = np.arange(1, size)
    rows = np.tri(size - 1, size)
    rows[counts - 1, counts] = -counts
    return rows / np.sqrt(counts * (counts + 1))[:, None]


def flattened(rows: Floats) -> Floats:
    """The (count, k, 3) `rows`, each set dropped onto the plane through 0 that fits it best."""
    flat = np.empty(rows.shape)
    _flatten(np.ascontiguousarray(rows), flat)
    return flat


def warps(corners: Floats) -> Floats:
    """The largest height over the best-fit plane, of (count, k, 3) `corners` centred on 0."""
    heights = corners - flattened(corners)
    return np.sqrt(np.einsum("fkc,fkc->kf", heights, heights, order="C").max(axis=0))


def _affine_part(rows: Floats, least: float) -> tuple[Floats, Floats]:
    """Per face, the projector onto the two combinations of rows that span it, and their share.

    A face that is warped for its width gets over the `least`, or it would flatten into a line.
    """
    flat = flattened(rows)
    size = np.einsum("frc,frc->f", flat, flat)[:, None, None] + 1e-300
    gram = flat @ flat.transpose(0, 2, 1) / size
    scaled = gram - gram @ gram
    area = np.einsum("frr->f", scaled)[:, None, None] / 2
    twist = np.einsum("frc,frc->f", rows - flat, rows - flat)[:, None, None] / size
    usable = np.maximum(area, 1e-8)
    share = np.where(area > 1e-8, np.clip(3 * np.sqrt(twist / usable), least, 1), 1.0)
    return scaled / usable, share


@inline
def _least_axis(
    xx: Lanes, yy: Lanes, zz: Lanes, xy: Lanes, xz: Lanes, yz: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """An eigenvector for the least eigenvalue of a scatter matrix of trace 1; zero for a line."""
    minors = xx * yy + xx * zz + yy * zz - xy * xy - xz * xz - yz * yz
    det = xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz)
    least = 0.0 * det
    for _ in range(40):  # Newton's method rises from 0 to the cubic's first root
        slope = maximum(minors - least * (2.0 - 3.0 * least), 1e-14)
        step = maximum(det - least * (minors - least * (1.0 - least)), 0.0) / slope
        least += where(slope > 1e-12, step, 0.0 * step)
        if not any_lane(step > 1e-10 * slope):
            break
    xx, yy, zz = xx - least, yy - least, zz - least
    # Every column of the adjugate lies along the eigenvector. Take the longest.
    a, b, c = yy * zz - yz * yz, xx * zz - xz * xz, xx * yy - xy * xy
    d, e, f = xz * yz - xy * zz, xy * yz - yy * xz, xy * xz - xx * yz
    first = a > b
    last = c > maximum(a, b)
    x = where(last, e, where(first, a, d))
    return x, where(last, f, where(first, d, b)), where(last, c, where(first, e, f))


@kernel
def _flatten(target: Floats, out: Floats) -> None:
    for first in range(0, len(target), WIDTH):
        xx = yy = zz = xy = xz = yz = 0.0 * gather(target, first, 0)
        for at in range(0, 3 * target.shape[1], 3):
            x, y = gather(target, first, at), gather(target, first, at + 1)
            z = gather(target, first, at + 2)
            xx, yy, zz = xx + x * x, yy + y * y, zz + z * z
            xy, xz, yz = xy + x * y, xz + x * z, yz + y * z
        unit = 1.0 / (xx + yy + zz + 1e-300)
        nx, ny, nz = _least_axis(xx * unit, yy * unit, zz * unit, xy * unit, xz * unit, yz * unit)
        unit = 1.0 / (nx * nx + ny * ny + nz * nz + 1e-28)
        for at in range(0, 3 * target.shape[1], 3):
            x, y = gather(target, first, at), gather(target, first, at + 1)
            z = gather(target, first, at + 2)
            height = unit * (x * nx + y * ny + z * nz)
            scatter(out, first, at, x - height * nx)
            scatter(out, first, at + 1, y - height * ny)
            scatter(out, first, at + 2, z - height * nz)
