"""The few fused passes over flat vectors that the splittings are made of.

Sums go by fixed shares of the vector, so that they do not depend on the number of cores.
"""

import numpy as np

from ..arrays import Floats, Singles
from ..kernels.jit import Core, dealt, inline, threaded

SHARE = 4096
"""Entries that are summed together."""
LONG = 40_000


def distance(a: Floats, b: Floats, scale: Singles) -> float:
    """|a - b|², scaled."""
    sums = np.empty(len(a) // SHARE + 1)
    _distance(a, b, scale, sums)
    return sum(sums.tolist())


def ascend(dual: Floats, ax: Floats, bz: Floats, scale: Singles, out: Floats) -> float:
    """out = dual + ax - bz. Returns |ax - bz|², scaled."""
    sums = np.empty(len(dual) // SHARE + 1)
    _ascend(dual, ax, bz, scale, out, sums)
    return sum(sums.tolist())


def reflect(
    state: Floats, bz: Floats, last_out: Floats, last_bz: Floats, scale: Singles, out: Floats
) -> tuple[float, float]:
    """out = 2 bz - state. Returns how far u = state - bz and bz have moved, squared and scaled."""
    sums = np.empty((2, len(state) // SHARE + 1))
    _reflect(state, bz, last_out, last_bz, scale, out, sums)
    dual_move, primal_move = map(sum, sums.tolist())
    return dual_move, primal_move


@inline
def _share(share: int, length: int) -> range:
    return range(np.uint64(SHARE * share), np.uint64(min(SHARE * share + SHARE, length)))


@threaded(above=LONG)
def _distance(core: Core, a: Floats, b: Floats, scale: Singles, sums: Floats) -> None:
    for share in dealt(core, len(sums)):
        total = 0.0
        for i in _share(share, len(a)):
            total += (scale[i] * (a[i] - b[i])) ** 2
        sums[share] = total


@threaded(above=LONG)
def _ascend(
    core: Core, dual: Floats, ax: Floats, bz: Floats, scale: Singles, out: Floats, sums: Floats
) -> None:
    for share in dealt(core, len(sums)):
        total = 0.0
        for i in _share(share, len(dual)):
            gap = ax[i] - bz[i]
            out[i] = dual[i] + gap
            total += (scale[i] * gap) ** 2
        sums[share] = total


@threaded(above=LONG)
def _reflect(
    core: Core, state: Floats, bz: Floats, last_out: Floats, last_bz: Floats, scale: Singles,
    out: Floats, sums: Floats,
) -> None:  # fmt: skip
    for share in dealt(core, sums.shape[1]):
        dual_move = 0.0
        primal_move = 0.0
        for i in _share(share, len(state)):
            change = bz[i] - last_bz[i]
            reflected = 2 * bz[i] - state[i]
            dual_move += (scale[i] * (change - reflected + last_out[i])) ** 2
            primal_move += (scale[i] * change) ** 2
            out[i] = reflected
        sums[0, share] = dual_move
        sums[1, share] = primal_move


@threaded(above=LONG)
def take_apart(
    core: Core,
    state: Floats,
    image: Floats,
    bz: Floats,
    relaxation: float,
    ax: Floats,
    dual: Floats,
) -> None:
    """Write the `ax` and `dual` of the step image = state + relaxation (ax - bz)."""
    for i in dealt(core, len(state)):
        ax[i] = bz[i] + (image[i] - state[i]) / relaxation
        dual[i] = state[i] - bz[i]
