"""Passes over (n, 3) arrays that a step makes often, and that numpy makes several times slower."""

import numpy as np

from ..arrays import Floats, Ints
from .jit import Core, dealt, kernel, threaded
from .lanes import load4, store, store3
from .points import dot, row


def dots(a: Floats, b: Floats) -> Floats:
    """(n,) the dot product of each pair of rows."""
    out = np.empty(len(a))
    _dots(np.ascontiguousarray(a), np.ascontiguousarray(b), out)
    return out


def lengths(vectors: Floats) -> Floats:
    """(n,)."""
    squares = dots(vectors, vectors)
    return np.sqrt(squares, out=squares)


def weighted_sum(weights: Floats, values: Floats) -> Floats:
    """`weights` @ `values` without BLAS, whose threads would go on to take the kernels' cores."""
    return np.einsum("n,n...->...", weights, values)


@threaded(above=60_000)
def _dots(core: Core, a: Floats, b: Floats, out: Floats) -> None:
    for index in dealt(core, len(out)):
        out[index] = dot(row(a, index), row(b, index))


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
