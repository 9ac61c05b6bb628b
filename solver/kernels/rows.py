"""Passes over (n, 3) arrays that a step makes often, and that numpy makes several times slower."""

import numpy as np

from ..arrays import Flags, Floats, Ints
from .jit import Core, dealt, kernel, threaded
from .lanes import load4, maximum, minimum, short_loop, store, store3
from .points import dot, norm, row, set_row


def dots(a: Floats, b: Floats) -> Floats:
    """(n,) the dot product of each pair of rows."""
    out = np.empty(len(a))
    _dots(np.ascontiguousarray(a), np.ascontiguousarray(b), out)
    return out


def lengths(vectors: Floats) -> Floats:
    """(n,)."""
    squares = dots(vectors, vectors)
    return np.sqrt(squares, out=squares)


def distances(a: Floats, b: Floats) -> Floats:
    """(n,) between each pair of rows."""
    out = np.empty(len(a))
    _distances(np.ascontiguousarray(a), np.ascontiguousarray(b), out)
    return out


def scaled(factors: Floats | Flags, vectors: Floats) -> Floats:
    """The (n, 3) or (n, k, 3) `vectors`, each of the n times its own of the `factors`."""
    out = np.empty(vectors.shape)
    _scale(np.ascontiguousarray(factors, float).ravel(), vectors.ravel(), out.ravel())
    return out


def shifted(points: Floats, shift: Floats) -> Floats:
    """(n, 3) `points` plus a (3,) `shift`."""
    out = np.empty(points.shape)
    _shift(np.ascontiguousarray(points), np.ascontiguousarray(shift), out)
    return out


def bounds(points: Floats) -> Floats:
    """(2, 3) the low and the high corner of the box round the `points`."""
    box = np.array([np.full(3, np.inf), np.full(3, -np.inf)])
    _widen(box, np.ascontiguousarray(points))
    return box


def weighted_sum(weights: Floats, values: Floats) -> Floats:
    """`weights` @ `values` without BLAS, whose threads would go on to take the kernels' cores."""
    return np.einsum("n,n...->...", weights, values)


@threaded(above=60_000)
def _dots(core: Core, a: Floats, b: Floats, out: Floats) -> None:
    for index in dealt(core, len(out)):
        out[index] = dot(row(a, index), row(b, index))


@kernel
def _distances(a: Floats, b: Floats, out: Floats) -> None:
    for index in range(len(out)):
        out[index] = norm(row(a, index) - row(b, index))


@kernel
def _scale(factors: Floats, vectors: Floats, out: Floats) -> None:
    each = len(out) // max(3 * len(factors), 1)
    for index in range(len(factors)):
        for at in range(each * index, each * index + each):
            short_loop()
            set_row(out, at, factors[index] * row(vectors, at))


@kernel
def _shift(points: Floats, shift: Floats, out: Floats) -> None:
    for index in range(len(out)):
        set_row(out, index, row(points, index) + row(shift, 0))


@kernel
def _widen(box: Floats, points: Floats) -> None:
    low, high = row(box, 0), row(box, 1)
    for index in range(len(points)):
        low, high = minimum(low, row(points, index)), maximum(high, row(points, index))
    set_row(box, 0, low)
    set_row(box, 1, high)


@kernel
def pad(points: Floats, slots: Ints, padded: Floats) -> None:
    """Write the `points` to their `slots` in the (m, 4) `padded`."""
    for index in range(len(slots)):
        store(padded, 4 * slots[index], row(points, index))


@kernel
def unpad(padded: Floats, slots: Ints, points: Floats) -> None:
    """The reverse of `pad`."""
    for index in range(len(slots)):
        store3(points, 3 * index, load4(padded, 4 * slots[index]))
