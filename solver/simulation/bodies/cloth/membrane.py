"""The in-plane energy of cloth, with hard limits on its stretch."""

import numpy as np

from ....arrays import Floats, Ints
from ....kernels.jit import inline, kernel, prange, threaded
from ....kernels.lanes import WIDTH, Lanes, gather, maximum, minimum, scatter, sqrt
from ....kernels.svd import Row, blend, gather_row, inner, scatter_row
from ....terms.term import stencil_operator
from ..part import Material

WRINKLING = 0.15
BUCKLING = 200.0
"""A strip of area A buckles at about 10 rigidity / A in N/m; that load compresses it by 5%."""


class Membrane(Material):
    """stiffness/2 area |F - R|² per triangle, with F's singular values within `limits`.

    `rest` is (n, 3) in metres and `stiffness` in N/m, one value or one a triangle.

    Real cloth buckles where it is pushed together, in wrinkles finer than any mesh. A triangle that
    resisted instead would lock the mesh into facets, like paper. So over the first `WRINKLING` of
    compression it is only as stiff as the bending `rigidity` (N m) makes a wrinkle of its size.
    """

    name = "stretch limit"
    balance = 0.25
    stress_factor = 3.0
    most_stress = np.inf

    def __init__(
        self,
        rest: Floats,
        triangles: Ints,
        stiffness: Floats | float,
        limits: tuple[float, float],
        rigidity: Floats | float = np.inf,
    ) -> None:
        u, v = (rest[triangles[:, k]] - rest[triangles[:, 0]] for k in (1, 2))
        base = np.linalg.norm(u, axis=1)
        foot = (u * v).sum(axis=1) / base**2
        height = np.linalg.norm(np.cross(u, v), axis=1) / base
        along = np.array([-1.0, 1.0, 0.0]) / base[:, None]
        across = np.column_stack([foot - 1, -foot, np.ones_like(foot)]) / height[:, None]
        self.stiffness = stiffness * base * height / 2
        self._wrinkling = np.minimum(self.stiffness, BUCKLING * rigidity)
        self.limits = limits
        self.tolerance = 0.1 * max(min(limits[1] - 1, 1 - limits[0]), 0.005)
        """The excess up to which a limit counts as held: a tenth of it."""
        self.slack = np.zeros(len(triangles))
        """(count,) by how much each triangle's limits are widened, where they cannot hold."""
        operator = stencil_operator(triangles, np.stack([along, across], axis=1), len(rest))
        super().__init__(operator, 2, self.stiffness)

    def prox(self, target: Floats, out: Floats) -> None:
        _prox(target, self.stiffness, self._wrinkling, self.weights, *self.limits, self.slack, out)

    def stretches(self, values: Floats) -> Floats:
        """(count, 2) singular values, the larger first."""
        out = np.empty((len(values), 2))
        _stretches(values, out)
        return out

    def error(self, values: Floats) -> Floats:
        """How far a singular value is outside the limits, beyond the slack."""
        large, small = self.stretches(values).T
        return np.maximum(
            np.maximum(large - self.limits[1], self.limits[0] - small) - self.slack, 0
        )


@inline
def _principal(a: Row, b: Row) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Both singular values, and the cosine and sine of twice the larger one's direction."""
    aa, bb, ab = inner(a, a), inner(b, b), inner(a, b)
    mean, spread = 0.5 * (aa + bb), 0.5 * (aa - bb)
    radius = sqrt(spread * spread + ab * ab)
    inverse = 1.0 / (radius + 1e-100)
    return sqrt(mean + radius), sqrt(maximum(mean - radius, 0.0)), spread * inverse, ab * inverse


@inline
def _relax(value: Lanes, k: Lanes, soft: Lanes, w: Lanes) -> Lanes:
    """The proximal step of one singular value, whose force is linear in three pieces."""
    stiff = 1.0 / (k + w)
    stretched, wrinkled = (k + w * value) * stiff, (soft + w * value) / (soft + w)
    return maximum(minimum(stretched, wrinkled), stretched - WRINKLING * (k - soft) * stiff)


@threaded(above=100_000)
def _prox(
    target: Floats, stiffness: Floats, wrinkling: Floats, weights: Floats,
    least: float, most: float, slack: Floats, out: Floats,
) -> None:  # fmt: skip
    """Blend each singular value toward 1, then clamp it; z = F times a function of F'F."""
    for block in prange((len(target) + WIDTH - 1) // WIDTH):
        first = block * WIDTH
        a, b = gather_row(target, first, 0), gather_row(target, first, 1)
        large, small, cosine, sine = _principal(a, b)
        low, high = least - gather(slack, first, 0), most + gather(slack, first, 0)
        k, w = gather(stiffness, first, 0), gather(weights, first, 0)
        soft = gather(wrinkling, first, 0)
        major = minimum(maximum(_relax(large, k, soft, w), low), high) / maximum(large, 1e-7)
        minor = minimum(maximum(_relax(small, k, soft, w), low), high) / maximum(small, 1e-7)
        mean, half = 0.5 * (major + minor), 0.5 * (major - minor)
        scatter_row(out, first, 0, blend(mean + half * cosine, a, half * sine, b))
        scatter_row(out, first, 1, blend(half * sine, a, mean - half * cosine, b))


@kernel
def _stretches(values: Floats, out: Floats) -> None:
    for first in range(0, len(values), WIDTH):
        large, small, _, _ = _principal(gather_row(values, first, 0), gather_row(values, first, 1))
        scatter(out, first, 0, large)
        scatter(out, first, 1, small)
