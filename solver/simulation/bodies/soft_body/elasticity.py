"""Isotropic hyperelastic solids on tetrahedra."""

from copy import copy
from typing import Self

import numpy as np

from ....arrays import Floats, Ints, inverses
from ....kernels.jit import Core, dealt, inline, kernel, threaded
from ....kernels.lanes import WIDTH, Lanes, any_lane, gather, log, maximum, minimum, sqrt, where
from ....kernels.svd import Row, blend, compose, decompose_elements, inner, scaled, scatter_row
from ....terms.term import stencil_operator
from ..part import Material

MODELS = ("COROTATED", "STVK", "NEO_HOOKEAN")
_COROTATED, _STVK = 0, 1
Modulus = float | Lanes

KNEE = 0.4
"""Under this singular value neo-Hookean's logarithm goes on as its tangent, through inversion.

The stress then stays of the order of the moduli, however flat an element is crushed.
"""
SOFTENING = 3**-0.5
"""Under this singular value StVK's stress fades, so that it would stay crushed or inverted. There
it gets a spring back to this value."""


class Elasticity(Material):
    """Volume times an energy density of the signed singular values s of F:

    COROTATED    mu |s - 1|² + lambda/2 (sum(s) - 3)²
    STVK         mu |e|² + lambda/2 sum(e)², with e = (s² - 1)/2
    NEO_HOOKEAN  mu/2 (|s|² - 3) - mu ln J + lambda/2 (ln J)², with J = prod(s)

    `rest` is (n, 3) in metres, `young` in pascals, and `fill` the solid share of each element.
    """

    name = "elasticity"
    balance = 1.0
    stress_factor = 8.0
    most_stress = 25.0
    yield_strain = 0.0
    """Past this, a step finds it softer in shear, and no stronger. See `dents`."""

    def __init__(
        self,
        rest: Floats,
        tetrahedra: Ints,
        model: str,
        young: float,
        poisson: float,
        fill: Floats | float = 1.0,
    ) -> None:
        spans = rest[tetrahedra[:, 1:]] - rest[tetrahedra[:, :1]]
        inverse = inverses(spans)
        gradients = np.concatenate([-inverse.sum(axis=2, keepdims=True), inverse], axis=2)
        self.volumes = fill * np.abs(np.linalg.det(spans)) / 6
        self.mu = young / (2 * (1 + poisson))
        self.lam = 2 * self.mu * poisson / (1 - 2 * poisson)
        self._model = MODELS.index(model)
        operator = stencil_operator(tetrahedra, gradients, len(rest))
        self._stencils = tetrahedra, gradients, len(rest)
        self.stiffness = 2 * self.mu * self.volumes
        super().__init__(operator, 3, self.stiffness)

    @property
    def hard(self) -> bool:  # type: ignore[override]
        return self.yield_strain > 0

    def dented(self, dents: Floats) -> Self:
        """A copy whose rows are multiplied by the (count, 3, 3) `dents`."""
        tetrahedra, gradients, count = self._stencils
        other = copy(self)
        other.operator = stencil_operator(tetrahedra, dents @ gradients, count)
        return other

    def stretches(self, values: Floats) -> Floats:
        """(count, 3) signed singular values, the largest first."""
        out = np.empty((len(values), 3))
        _stretches(values, out)
        return out

    def prox(self, target: Floats, out: Floats) -> None:
        given = target, self.volumes, self.weights, self._model, self.mu, self.lam
        if self.yield_strain:
            _yielding_prox(*given, self.yield_strain, out)
        else:
            _prox(*given, out)

    def gradient(self, values: Floats, out: Floats) -> None:
        _gradient(values, self.volumes, self._model, self.mu, self.lam, out)


@inline
def _derivatives(model: int, mu: Modulus, lam: Modulus, s: Row) -> tuple[Row, Row, Row]:
    """The density's gradient, and (d, v) such that its Hessian is diag(d) + lambda v v'."""
    one = 0.0 * s[0] + 1.0
    ones, squares = (one, one, one), (s[0] * s[0], s[1] * s[1], s[2] * s[2])
    if model == _COROTATED:
        shift = lam * (s[0] + s[1] + s[2] - 3.0) - 2 * mu
        return blend(2 * mu * one, s, shift, ones), scaled(2 * mu * one, ones), ones
    if model == _STVK:
        shift = 0.5 * lam * (inner(s, s) - 3.0) - mu
        stress = blend(mu * one, squares, shift, ones)
        gradient = s[0] * stress[0], s[1] * stress[1], s[2] * stress[2]
        crushed = blend(one, s, -one, _at_least(s, SOFTENING))
        springs = _softens(s[0]), _softens(s[1]), _softens(s[2])
        bends = blend(one, blend(3 * mu * one, squares, shift, ones), (2 * mu + lam) * one, springs)
        return blend(one, gradient, (2 * mu + lam) * one, crushed), bends, s
    t = _at_least(s, KNEE)
    v = 1.0 / t[0], 1.0 / t[1], 1.0 / t[2]
    shift = lam * (log(t[0] * t[1] * t[2]) + (inner(s, ones) - inner(t, ones)) / KNEE) - mu
    bends = _bend(s[0], v[0]), _bend(s[1], v[1]), _bend(s[2], v[2])
    return blend(mu * one, s, shift, v), blend(mu * one, ones, -shift, bends), v


@inline
def _bend(s: Lanes, slope: Lanes) -> Lanes:
    """Minus the second derivative of the logarithm that has a knee."""
    return where(s > KNEE, slope * slope, 0.0 * s)


@inline
def _softens(s: Lanes) -> Lanes:
    return where(s < SOFTENING, 1.0, 0.0)


@inline
def _at_least(s: Row, floor: float) -> Row:
    return maximum(s[0], floor), maximum(s[1], floor), maximum(s[2], floor)


@inline
def _compliance(curvature: Lanes, w: Lanes) -> Lanes:
    """One over a positive curvature."""
    return 1.0 / maximum(curvature + w, 0.25 * w)


@inline
def _minimise(model: int, mu: Modulus, lam: Modulus, w: Lanes, goal: Row) -> Row:
    """Newton's method on density(s) + w/2 |s - goal|², from the corotated answer."""
    mean = (goal[0] + goal[1] + goal[2] - 3.0) / 3.0
    keep = w / (w + 2 * mu)
    shift = 1.0 + mean * w / (w + 2 * mu + 3 * lam) - keep * (mean + 1.0)
    s = keep * goal[0] + shift, keep * goal[1] + shift, keep * goal[2] + shift
    if model == _COROTATED:
        return s
    s = _at_least(s, 0.3)
    for _ in range(40):
        g, d, v = _derivatives(model, mu, lam, s)
        g = g[0] + w * (s[0] - goal[0]), g[1] + w * (s[1] - goal[1]), g[2] + w * (s[2] - goal[2])
        c = _compliance(d[0], w), _compliance(d[1], w), _compliance(d[2], w)
        cg, cv = (c[0] * g[0], c[1] * g[1], c[2] * g[2]), (c[0] * v[0], c[1] * v[1], c[2] * v[2])
        step = blend(0.0 * w - 1.0, cg, lam * inner(v, cg) / (1.0 + lam * inner(v, cv)), cv)
        t = _at_least((abs(s[0]), abs(s[1]), abs(s[2])), 0.3)
        size = maximum(maximum(abs(step[0] / t[0]), abs(step[1] / t[1])), abs(step[2] / t[2]))
        s = blend(0.0 * w + 1.0, s, minimum(0.5 / size, 1.0), step)
        if not any_lane(size > 1e-6):  # the error left is about its square
            break
    return s


@threaded(above=6000)
def _prox(
    core: Core,
    target: Floats,
    volumes: Floats,
    weights: Floats,
    model: int,
    mu: float,
    lam: float,
    out: Floats,
) -> None:
    for block in dealt(core, (len(target) + WIDTH - 1) // WIDTH):
        first = block * WIDTH
        turns, sigma, axes = decompose_elements(target, first)
        w = gather(weights, first, 0) / gather(volumes, first, 0)
        rows = compose(turns, _minimise(model, mu, lam, w, sigma), axes)
        for k in range(3):
            scatter_row(out, first, k, rows[k])


@threaded(above=6000)
def _yielding_prox(
    core: Core, target: Floats, volumes: Floats, weights: Floats, model: int, mu: float,
    lam: float, yield_strain: float, out: Floats,
) -> None:  # fmt: skip
    """`_prox` with the secant shear modulus that caps the stress, and the same bulk modulus."""
    for block in dealt(core, (len(target) + WIDTH - 1) // WIDTH):
        first = block * WIDTH
        turns, sigma, axes = decompose_elements(target, first)
        w = gather(weights, first, 0) / gather(volumes, first, 0)
        mean = (sigma[0] + sigma[1] + sigma[2]) / 3.0
        shear = sigma[0] - mean, sigma[1] - mean, sigma[2] - mean
        strain = sqrt(2 / 3 * inner(shear, shear)) - 2 * mu * yield_strain / w
        secant = mu * yield_strain / maximum(strain, yield_strain)
        stretches = _minimise(model, secant, lam + 2 / 3 * (mu - secant), w, sigma)
        rows = compose(turns, stretches, axes)
        for k in range(3):
            scatter_row(out, first, k, rows[k])


@kernel
def _gradient(
    values: Floats, volumes: Floats, model: int, mu: float, lam: float, out: Floats
) -> None:
    for first in range(0, len(values), WIDTH):
        turns, sigma, axes = decompose_elements(values, first)
        stress = scaled(gather(volumes, first, 0), _derivatives(model, mu, lam, sigma)[0])
        rows = compose(turns, stress, axes)
        for k in range(3):
            scatter_row(out, first, k, rows[k])


@kernel
def _stretches(values: Floats, out: Floats) -> None:
    for first in range(0, len(values), WIDTH):
        scatter_row(out, first, 0, decompose_elements(values, first)[1])
