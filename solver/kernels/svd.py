"""Singular value decompositions of 3 x 3 matrices, `WIDTH` at a time, for use inside kernels.

A matrix is a tuple of three rows and a row a tuple of three lanes.
"""

import numpy as np

from ..arrays import Floats
from .jit import inline, kernel
from .lanes import WIDTH, Lanes, any_lane, gather, maximum, scatter, sqrt, where

Row = tuple[Lanes, Lanes, Lanes]
Matrix = tuple[Row, Row, Row]


@inline
def gather_row(values: Floats, first: int, row: int) -> Row:
    """One row of the elements from `first` of a (count, rows, 3) array."""
    at = 3 * row
    return gather(values, first, at), gather(values, first, at + 1), gather(values, first, at + 2)


@inline
def scatter_row(values: Floats, first: int, row: int, value: Row) -> None:
    scatter(values, first, 3 * row, value[0])
    scatter(values, first, 3 * row + 1, value[1])
    scatter(values, first, 3 * row + 2, value[2])


@inline
def inner(a: Row, b: Row) -> Lanes:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def scaled(s: Lanes, a: Row) -> Row:
    return s * a[0], s * a[1], s * a[2]


@inline
def blend(s: Lanes, a: Row, t: Lanes, b: Row) -> Row:
    return s * a[0] + t * b[0], s * a[1] + t * b[1], s * a[2] + t * b[2]


@inline
def _rotate(a: Row, b: Row, p: Row, q: Row) -> tuple[Row, Row, Row, Row]:
    """Turn the pair (a, b) until it is orthogonal with a the longer, and (p, q) likewise."""
    spread = inner(a, a) - inner(b, b)
    overlap = 2.0 * inner(a, b)
    large = abs(spread) + sqrt(spread * spread + overlap * overlap) + 1e-100
    unit = 1.0 / sqrt(large * large + overlap * overlap)
    c, s = unit * where(spread < 0.0, overlap, large), unit * where(spread < 0.0, large, overlap)
    return blend(c, a, s, b), blend(c, b, -s, a), blend(c, p, s, q), blend(c, q, -s, p)


@inline
def decompose(a: Row, b: Row, c: Row) -> tuple[Matrix, Row, Matrix]:
    """(Q, sigma, U) with rows (a, b, c) = Q' diag(sigma) U, by one-sided Jacobi.

    Q and U are rotations, so the last singular value is negative for a reflection.
    """
    zero = where(a[0] < a[0], a[0], 0.0)
    one = zero + 1.0
    p, q, r = (one, zero, zero), (zero, one, zero), (zero, zero, one)
    # A nudge gives a fully collapsed element some direction to recover in.
    a, b, c = (a[0] + 1e-14, a[1], a[2]), (b[0], b[1] + 2e-14, b[2]), (c[0], c[1], c[2] + 3e-14)
    for _ in range(8):
        a, b, p, q = _rotate(a, b, p, q)
        a, c, p, r = _rotate(a, c, p, r)
        b, c, q, r = _rotate(b, c, q, r)
        if not any_lane(maximum(abs(inner(a, b)), abs(inner(a, c))) > 1e-11 * inner(a, a)):
            break
    first = sqrt(inner(a, a)) + 1e-100
    second = sqrt(inner(b, b)) + 1e-100
    u, v = scaled(1.0 / first, a), scaled(1.0 / second, b)
    w = u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]
    return (p, q, r), (first, second, inner(c, w)), (u, v, w)


@inline
def decompose_elements(values: Floats, first: int) -> tuple[Matrix, Row, Matrix]:
    """`decompose` for the elements from `first` of a (count, 3, 3) array."""
    a, b = gather_row(values, first, 0), gather_row(values, first, 1)
    return decompose(a, b, gather_row(values, first, 2))


@inline
def _mix(x: Lanes, y: Lanes, z: Lanes, rows: Matrix) -> Row:
    a, b, c = rows
    return (
        x * a[0] + y * b[0] + z * c[0],
        x * a[1] + y * b[1] + z * c[1],
        x * a[2] + y * b[2] + z * c[2],
    )


@inline
def compose(turns: Matrix, sigma: Row, axes: Matrix) -> Matrix:
    """The reverse of `decompose`."""
    p, q, r = scaled(sigma[0], turns[0]), scaled(sigma[1], turns[1]), scaled(sigma[2], turns[2])
    return _mix(p[0], q[0], r[0], axes), _mix(p[1], q[1], r[1], axes), _mix(p[2], q[2], r[2], axes)


def rotations_near(matrices: Floats) -> Floats:
    """The rotation that is nearest to each of the (k, 3, 3) `matrices`, for a step's many calls."""
    rotations = np.empty(matrices.shape)
    _rotations_near(matrices, rotations)
    return rotations


@kernel
def _rotations_near(matrices: Floats, out: Floats) -> None:
    for first in range(0, len(matrices), WIDTH):
        turns, sigma, axes = decompose_elements(matrices, first)
        one = 0.0 * sigma[0] + 1.0
        rows = compose(turns, (one, one, one), axes)
        scatter_row(out, first, 0, rows[0])
        scatter_row(out, first, 1, rows[1])
        scatter_row(out, first, 2, rows[2])
