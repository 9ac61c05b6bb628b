"""The planes that fit sets of points best."""

import numpy as np

from ..arrays import Floats
from ..kernels.jit import inline, kernel
from ..kernels.lanes import WIDTH, Lanes, any_lane, gather, maximum, scatter, where


def flattened(rows: Floats) -> Floats:
    """The (count, k, 3) `rows`, each set dropped onto the plane through 0 that fits it best."""
    flat = np.empty(rows.shape)
    flatten(np.ascontiguousarray(rows), flat)
    return flat


def warps(corners: Floats) -> Floats:
    """The largest height over the best-fit plane, of (count, k, 3) `corners` centred on 0."""
    heights = corners - flattened(corners)
    return np.sqrt(np.einsum("fkc,fkc->kf", heights, heights, order="C").max(axis=0))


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
def flatten(target: Floats, out: Floats) -> None:
    """`flattened`, from one C-contiguous array into another."""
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
