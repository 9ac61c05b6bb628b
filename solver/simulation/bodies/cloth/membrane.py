"""The in-plane energy of cloth, with hard limits on its stretch."""

from functools import cached_property

import numpy as np

from ....arrays import Flags, Floats
from ....kernels.jit import Core, dealt, inline, kernel, threaded
from ....kernels.lanes import WIDTH, Lanes, gather, maximum, minimum, scatter, sqrt
from ....kernels.svd import Row, blend, gather_row, inner, scatter_row
from ..part import HARDENING, Limit, Material
from .pattern import Pattern, unit
from .polish import Polish

WRINKLING = 0.15
"""The share of compression that stands for wrinkles."""
BUCKLING = 200.0
"""A strip of area A buckles at about 10 rigidity / A in N/m; that load compresses it by 5%."""


class Sheet(Material, Limit):
    """What the in-plane energies share. The rows are two `directions` in each triangle.

    `stiffness` is in N/m, one value or one a triangle. `shortest` and `longest` are the tightest
    limits on a length that is 1 at rest.

    Real cloth buckles where it is pushed together, in wrinkles finer than any mesh. A triangle that
    resisted instead would lock the mesh into facets, like paper. So over the first `WRINKLING` of
    compression it is only as stiff as the bending `rigidity` (N m) makes a wrinkle of its size.
    """

    name = "stretch limit"
    balance = 0.25
    stress_factor = 3.0
    most_stress = np.inf
    limits: tuple[float, ...]
    is_round = False
    """Whether the `limits` hold in every direction, and not only along the rows."""

    def __init__(
        self,
        pattern: Pattern,
        directions: tuple[Floats, Floats],
        stiffness: Floats | float,
        shortest: float,
        longest: float,
        rigidity: Floats | float,
    ) -> None:
        self.stiffness = stiffness * pattern.areas
        self.directions = np.stack(directions, axis=1)
        self._wrinkling = np.minimum(self.stiffness, BUCKLING * rigidity)
        tolerance = 0.1 * max(min(longest - 1, 1 - shortest), 0.005)
        levers = np.sqrt(pattern.areas)
        super().__init__(pattern.rows(*directions), 2, self.stiffness, tolerance, levers)
        self._own = pattern.triangles, self.operator

    def polish(self, nodes: Floats, inverse_masses: Floats, over: Flags, allowed: Floats) -> bool:
        return self._polish(nodes, inverse_masses, over, allowed, self.tolerance)

    @cached_property
    def _polish(self) -> Polish:
        return Polish(*self._own, self.limits, self.is_round)

    def stretch_directions(self, values: Floats) -> Floats:
        """(count, 2, 3) the unit vectors at rest along which it has its `stretches`."""
        return self.directions


class Membrane(Sheet):
    """stiffness/2 area |F - R|² per triangle, with F's singular values within `limits`."""

    limits: tuple[float, float]
    is_round = True

    def __init__(
        self,
        pattern: Pattern,
        stiffness: Floats | float,
        limits: tuple[float, float],
        rigidity: Floats | float = np.inf,
    ) -> None:
        along = unit(pattern.corners[:, 1] - pattern.corners[:, 0])
        super().__init__(pattern, (along, pattern.across(along)), stiffness, *limits, rigidity)
        self.limits = limits

    def prox(self, target: Floats, out: Floats) -> None:
        _prox(target, self.stiffness, self._wrinkling, self.weights, *self.limits, self.caps, out)

    def stretches(self, values: Floats) -> Floats:
        """(count, 2) singular values, the larger first."""
        out = np.empty((2, len(values)))
        _stretches(values, *out)
        return out.T

    def stretch_directions(self, values: Floats) -> Floats:
        axes = np.linalg.eigh(values @ values.swapaxes(1, 2))[1]
        return axes[:, :, ::-1].swapaxes(1, 2) @ self.directions

    def error(self, values: Floats) -> Floats:
        """How far a singular value is outside the limits."""
        large, small = self.stretches(values).T
        return np.maximum(np.maximum(large - self.limits[1], self.limits[0] - small), 0)


@inline
def _principal(a: Row, b: Row) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Both singular values, and the cosine and sine of twice the larger one's direction."""
    aa, bb, ab = inner(a, a), inner(b, b), inner(a, b)
    mean, spread = 0.5 * (aa + bb), 0.5 * (aa - bb)
    radius = sqrt(spread * spread + ab * ab)
    inverse = 1.0 / (radius + 1e-100)
    return sqrt(mean + radius), sqrt(maximum(mean - radius, 0.0)), spread * inverse, ab * inverse


@inline
def relaxed(value: Lanes, k: Lanes, soft: Lanes, w: Lanes) -> Lanes:
    """The proximal step of one length, whose force is linear in three pieces."""
    stiff = 1.0 / (k + w)
    stretched, wrinkled = (k + w * value) * stiff, (soft + w * value) / (soft + w)
    return maximum(minimum(stretched, wrinkled), stretched - WRINKLING * (k - soft) * stiff)


@inline
def limited(value: Lanes, least: float, most: float, hold: Lanes) -> Lanes:
    """`value` brought toward its limits, by `hold` and as they harden. See `part.yielded`."""
    inside = minimum(maximum(value, least), most)
    given = minimum(maximum(inside, value - hold), value + hold) - inside
    return inside + given * (HARDENING / (HARDENING + hold))


@threaded(above=16_000)
def _prox(
    core: Core, target: Floats, stiffness: Floats, wrinkling: Floats, weights: Floats,
    least: float, most: float, caps: Floats, out: Floats,
) -> None:  # fmt: skip
    """Blend each singular value toward 1, then clamp it; z = F times a function of F'F."""
    for block in dealt(core, (len(target) + WIDTH - 1) // WIDTH):
        first = block * WIDTH
        a, b = gather_row(target, first, 0), gather_row(target, first, 1)
        large, small, cosine, sine = _principal(a, b)
        k, w = gather(stiffness, first, 0), gather(weights, first, 0)
        soft = gather(wrinkling, first, 0)
        hold = gather(caps, first, 0) / (k + w)
        major = limited(relaxed(large, k, soft, w), least, most, hold) / maximum(large, 1e-7)
        minor = limited(relaxed(small, k, soft, w), least, most, hold) / maximum(small, 1e-7)
        mean, half = 0.5 * (major + minor), 0.5 * (major - minor)
        scatter_row(out, first, 0, blend(mean + half * cosine, a, half * sine, b))
        scatter_row(out, first, 1, blend(half * sine, a, mean - half * cosine, b))


@kernel
def _stretches(values: Floats, larger: Floats, smaller: Floats) -> None:
    for first in range(0, len(values), WIDTH):
        large, small, _, _ = _principal(gather_row(values, first, 0), gather_row(values, first, 1))
        scatter(larger, first, 0, large)
        scatter(smaller, first, 0, small)
