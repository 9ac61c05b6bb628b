"""The few fused passes over flat vectors that the splittings are made of.

Sums go by fixed shares of the vector, so that they do not depend on the number of cores.
"""

import numpy as np

from ..arrays import Floats, Singles
from ..kernels.jit import inline, prange, threaded

SHARE = 16_384
"""Entries that one core takes at a time."""
LONG = 150_000


@inline
def _share(share: int, length: int) -> tuple[np.uint64, np.uint64]:
    first = SHARE * int(np.int64(share))
    return np.uint64(first), np.uint64(min(first + SHARE, length))


@inline
def _total(sums: Floats) -> float:
    total = 0.0
    for value in sums:
        total += value
    return total


@threaded(above=LONG)
def distance(a: Floats, b: Floats, scale: Singles) -> float:
    """|a - b|², scaled."""
    sums = np.empty(len(a) // SHARE + 1)
    for share in prange(len(sums)):
        first, end = _share(share, len(a))
        total = 0.0
        for i in range(first, end):
            total += (scale[i] * (a[i] - b[i])) ** 2
        sums[share] = total
    return _total(sums)


@threaded(above=LONG)
def ascend(dual: Floats, ax: Floats, bz: Floats, scale: Singles, out: Floats) -> float:
    """out = dual + ax - bz. Returns |ax - bz|², scaled."""
    sums = np.empty(len(dual) // SHARE + 1)
    for share in prange(len(sums)):
        first, end = _share(share, len(dual))
        total = 0.0
        for i in range(first, end):
            gap = ax[i] - bz[i]
            out[i] = dual[i] + gap
            total += (scale[i] * gap) ** 2
        sums[share] = total
    return _total(sums)


@threaded(above=LONG)
def reflect(
    state: Floats, bz: Floats, last_out: Floats, last_bz: Floats, scale: Singles, out: Floats
) -> tuple[float, float]:
    """out = 2 bz - state. Returns how far u = state - bz and bz have moved, squared and scaled."""
    dual_moves = np.empty(len(state) // SHARE + 1)
    primal_moves = np.empty(len(dual_moves))
    for share in prange(len(dual_moves)):
        first, end = _share(share, len(state))
        dual_move = 0.0
        primal_move = 0.0
        for i in range(first, end):
            change = bz[i] - last_bz[i]
            reflected = 2 * bz[i] - state[i]
            dual_move += (scale[i] * (change - reflected + last_out[i])) ** 2
            primal_move += (scale[i] * change) ** 2
            out[i] = reflected
        dual_moves[share] = dual_move
        primal_moves[share] = primal_move
    return _total(dual_moves), _total(primal_moves)


@threaded(above=LONG)
def take_apart(
    state: Floats, image: Floats, bz: Floats, relaxation: float, ax: Floats, dual: Floats
) -> None:
    """Write the `ax` and `dual` of the step image = state + relaxation (ax - bz)."""
    for i in prange(len(state)):
        ax[i] = bz[i] + (image[i] - state[i]) / relaxation
        dual[i] = state[i] - bz[i]
