"""Explicit SIMD inside kernels: short vectors of doubles that are written like scalars.

LLVM does not vectorise loops with indirect loads or inner iteration, which is most of ours.
Four lanes hold a point (x, y, z, 0). `WIDTH` lanes hold one number of `WIDTH` elements.
Arithmetic and comparisons mix lanes with scalars. Arrays must be C-contiguous float64.
`intrinsics.py` describes and builds each operation.
"""

from typing import Any

from .compiler import WIDTH as WIDTH
from .compiler import Deferred

Lanes = Any


def _operation(name: str) -> Any:
    def load() -> Any:
        from . import intrinsics

        return getattr(intrinsics, name)

    return Deferred(load)


sqrt = _operation("sqrt")
log = _operation("log")
minimum = _operation("minimum")
maximum = _operation("maximum")
where = _operation("where")
any_lane = _operation("any_lane")
lane_bits = _operation("lane_bits")
gather = _operation("gather")
columns = _operation("columns")
scatter = _operation("scatter")
load = _operation("load")
load3 = _operation("load3")
load4 = _operation("load4")
store = _operation("store")
store3 = _operation("store3")
point = _operation("point")
lane = _operation("lane")
turn = _operation("turn")
trailing_zeros = _operation("trailing_zeros")
short_loop = _operation("short_loop")
