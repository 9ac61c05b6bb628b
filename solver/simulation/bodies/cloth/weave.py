"""The in-plane energy of cloth that is made of threads: hard limits along them, and a soft bias."""

import numpy as np

from ....arrays import Floats
from ....kernels.jit import Core, dealt, inline, threaded
from ....kernels.lanes import WIDTH, Lanes, gather, maximum, minimum, sqrt
from ....kernels.rows import lengths
from ....kernels.svd import blend, gather_row, inner, scatter_row
from .membrane import Sheet, limited, relaxed
from .pattern import Pattern

JAM = np.radians(50.0)
"""The shear at which threads close up, past which the bias is as stiff as they are."""


class Weave(Sheet):
    """Per triangle, stiffness/2 area (length - 1)² for each thread, and shear/2 area angle².

    The rows are the warp and the weft, of length 1 at rest. `limits` are the shortest length, and
    the longest of each. `stiffness` and `shear` are in N/m, and the rest is as for `Sheet`.
    """

    limits: tuple[float, float, float]

    def __init__(
        self,
        pattern: Pattern,
        threads: tuple[Floats, Floats],
        stiffness: Floats | float,
        shear: Floats | float,
        limits: tuple[float, float, float],
        rigidity: Floats | float = np.inf,
    ) -> None:
        super().__init__(pattern, threads, stiffness, limits[0], min(limits[1:]), rigidity)
        self.limits = limits
        self._shear = shear * pattern.areas
        self._skews = np.arcsin((threads[0] * threads[1]).sum(axis=1))
        """At rest, by how much the angle between the threads is under a right one."""

    def prox(self, target: Floats, out: Floats) -> None:
        _prox(
            target, self.stiffness, self._wrinkling, self._shear, self._skews,
            self.weights, self.caps, *self.limits, out,
        )  # fmt: skip

    def stretches(self, values: Floats) -> Floats:
        """(count, 2) the lengths of warp and weft."""
        return lengths(values.reshape(-1, 3)).reshape(-1, 2)

    def error(self, values: Floats) -> Floats:
        warp, weft = self.stretches(values).T
        over = np.maximum(warp - self.limits[1], weft - self.limits[2])
        return np.maximum(np.maximum(over, self.limits[0] - np.minimum(warp, weft)), 0)


@inline
def _arctan(x: Lanes) -> Lanes:
    """To 1e-5, from -1 to 1 (Abramowitz and Stegun 4.4.47)."""
    s = x * x
    return x * (0.999866 + s * (-0.3302995 + s * (0.180141 + s * (-0.085133 + s * 0.0208351))))


@inline
def _cosine_and_sine(angle: Lanes) -> tuple[Lanes, Lanes]:
    """Of nearly this angle, by a series for the tangent of its half."""
    s = angle * angle
    tangent = angle * (0.5 + s * (1 / 24 + s / 240))
    scale = 2.0 / (1.0 + tangent * tangent)
    return scale - 1.0, scale * tangent


@inline
def _length(
    given: Lanes, k: Lanes, soft: Lanes, w: Lanes, cap: Lanes, least: float, most: float
) -> Lanes:
    return limited(relaxed(given, k, soft, w), least, most, cap / (k + w))


@threaded(above=12_000)
def _prox(
    core: Core, target: Floats, stiffness: Floats, wrinkling: Floats, shear: Floats, skews: Floats,
    weights: Floats, caps: Floats, least: float, most_warp: float, most_weft: float, out: Floats,
) -> None:  # fmt: skip
    """Turn the threads apart in their plane, each by its share, and then set their lengths.

    Turning is taken to cost the square of the angle, which is exact as the turn goes to zero.
    """
    for block in dealt(core, (len(target) + WIDTH - 1) // WIDTH):
        first = block * WIDTH
        a, b = gather_row(target, first, 0), gather_row(target, first, 1)
        k, soft = gather(stiffness, first, 0), gather(wrinkling, first, 0)
        w, cap = gather(weights, first, 0), gather(caps, first, 0)
        size_a, size_b = sqrt(inner(a, a)) + 1e-9, sqrt(inner(b, b)) + 1e-9
        cosine = inner(a, b) / (size_a * size_b)
        sine = sqrt(maximum(1.0 - cosine * cosine, 1e-12))
        sheared = 2.0 * _arctan(cosine / (1.0 + sine)) - gather(skews, first, 0)

        hold_a = size_a * _length(size_a, k, soft, w, cap, least, most_warp)
        hold_b = size_b * _length(size_b, k, soft, w, cap, least, most_weft)
        hold = w * hold_a * hold_b / (hold_a + hold_b)
        bias = gather(shear, first, 0)
        kept = hold * sheared / (hold + bias)
        jammed = kept - minimum(maximum(kept, -JAM), JAM)
        turn = sheared - kept + jammed * k / (hold + bias + k)
        cos_a, sin_a = _cosine_and_sine(turn * hold_b / (hold_a + hold_b))
        cos_b, sin_b = _cosine_and_sine(turn * hold_a / (hold_a + hold_b))

        long_a = _length(size_a * cos_a, k, soft, w, cap, least, most_warp)
        long_b = _length(size_b * cos_b, k, soft, w, cap, least, most_weft)
        away_a, away_b = long_a * sin_a / sine, long_b * sin_b / sine
        own_a = (long_a * cos_a + away_a * cosine) / size_a
        own_b = (long_b * cos_b + away_b * cosine) / size_b
        scatter_row(out, first, 0, blend(own_a, a, -away_a / size_b, b))
        scatter_row(out, first, 1, blend(-away_b / size_a, a, own_b, b))
