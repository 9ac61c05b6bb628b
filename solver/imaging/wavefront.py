"""Recovering a wavefront from the way it shifts a speckle pattern (Wang et al. 2018)."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import correlate1d

from ..admm import Algorithm, History, Iterate, Settings, Solver, SplitProblem
from ..admm.stepped import Stepped, converge
from ..arrays import Floats, require_range
from ..errors import InputError
from ..kernels.jit import kernel
from .pixels import as_image

SLOPE = 0.001
"""The paper's weight on |grad phase|². It shrinks the result, so it is kept small."""


@dataclass(frozen=True, kw_only=True, eq=False)
class RecoveredWavefront:
    phase: Floats
    """(height, width) with a mean of 0. Its gradient is the pattern's shift in pixels."""
    shift: float
    """The shift in pixels that 99% of the image stays under."""
    unexplained: float
    """The share of the two images' squared difference that the shifts do not account for."""
    converged: bool
    history: History


class Wavefront(Stepped[RecoveredWavefront]):
    """The phase for which `capture`(p) is `reference`(p - grad phase), to first order.

    Both are (height, width) or (height, width, channels) images; channels are averaged.
    `smoothing` weighs the phase's curvature, which keeps the pattern's grain out of it.
    `tolerance` bounds the residuals, relative to the typical shift.
    """

    MOST_PIXELS = 17_000_000

    def __init__(
        self,
        reference: ArrayLike,
        capture: ArrayLike,
        *,
        smoothing: float = 1.0,
        tolerance: float = 1e-8,
        settings: Settings | None = None,
    ) -> None:
        require_range("smoothing", smoothing, 0, 1e4)
        require_range("tolerance", tolerance, 1e-14, 1)
        before, after = (
            as_image(image, what, self.MOST_PIXELS).mean(axis=2, dtype=float)
            for image, what in ((reference, "the reference"), (capture, "the capture"))
        )
        if before.shape != after.shape:
            sizes = ("{1} by {0}".format(*image.shape) for image in (before, after))
            raise InputError("the reference is {} pixels, but the capture is {}".format(*sizes))
        if min(before.shape) < 2 or not (np.ptp(before) and np.ptp(after)):
            raise InputError("both images need a pattern, over at least 2 by 2 pixels")
        self._problem = PhaseProblem(before, after, SLOPE, smoothing)
        self._solver = Solver(self._problem, settings)
        self._tolerance = tolerance

    def steps(self) -> Generator[float, None, RecoveredWavefront]:
        converged = yield from converge(self._solver, self._tolerance)
        problem = self._problem
        shifts = np.zeros_like(problem.slopes)
        _differences(problem.phase, shifts)
        misfit = np.sum((np.sum(problem.slopes * shifts, axis=0) + problem.change) ** 2)
        return RecoveredWavefront(
            phase=problem.phase,
            shift=float(np.percentile(np.hypot(*shifts), 99)),
            unexplained=float(misfit / (np.sum(problem.change**2) or 1)),
            converged=converged,
            history=self._solver.history(),
        )


class PhaseProblem(SplitProblem):
    """min f(phase) + sum (slopes·z + change)² / 2 subject to z = grad phase.

    f is slope/2 |grad phase|² + bending/2 |Laplacian phase|².
    f is not strongly convex, but g is differentiable, which is all that accelerating z needs.
    """

    default_algorithm: Algorithm = "XZU_Z"

    def __init__(self, reference: Floats, capture: Floats, slope: float, bending: float) -> None:
        height, width = reference.shape
        self.slopes, self.change = derivatives(reference, capture)
        self.phase = np.zeros((height, width))
        self._penalty = 1.5 * slope**0.5 + 0.8 * bending**0.3
        self.row_scale = np.full(self.slopes.size, np.sqrt(self._penalty), np.float32)
        self.length = float(np.sqrt(np.mean(self.change**2))) or 1.0
        waves = [4 * np.sin(np.pi * np.arange(size) / (2 * size)) ** 2 for size in (height, width)]
        laplacian = waves[0][:, None] + waves[1]
        laplacian[0, 0] = 1.0  # the right side has no constant part
        self._inverse = self._penalty / (self._penalty + slope + bending * laplacian) / laplacian

    def start(self) -> Iterate:
        primal, dual = np.zeros((2, self.slopes.size))
        self.recover_dual(primal, dual)
        return Iterate(primal, dual)

    def update_x(self, target: Floats, out: Floats) -> None:
        _transposed_differences(target.reshape(self.slopes.shape), self.phase)
        spectrum = fft.dctn(self.phase, overwrite_x=True)
        spectrum *= self._inverse
        self.phase = fft.idctn(spectrum, overwrite_x=True)
        _differences(self.phase, out.reshape(self.slopes.shape))

    def update_z(self, target: Floats, out: Floats) -> None:
        _fit(self.slopes.ravel(), self.change.ravel(), self._penalty, target, out)

    def recover_dual(self, primal: Floats, out: Floats) -> None:
        _gradient(self.slopes.ravel(), self.change.ravel(), self._penalty, primal, out)

    def obstacle(self, algorithm: Algorithm) -> str | None:
        return None


def derivatives(reference: Floats, capture: Floats) -> tuple[Floats, Floats]:
    """The (2, height, width) slopes of the mean image, across and down, and the change.

    They are taken half a pixel on, where forward differences of the phase lie, and scaled so that
    the mean |slopes|² is 1. Plain differences would misjudge the slope of a fine pattern; a
    Gaussian and its derivative agree with each other at every frequency that they pass.
    """
    offsets = np.arange(-2.5, 3)
    bell = np.exp(-(offsets**2) / 1.5)
    bell, ramp = bell / bell.sum(), offsets * bell / (offsets**2 @ bell)

    def filtered(image: Floats, across: Floats, down: Floats) -> Floats:
        return correlate1d(correlate1d(image, across, 1, origin=-1), down, 0, origin=-1)

    mean = (reference + capture) / 2
    slopes = np.array([filtered(mean, ramp, bell), filtered(mean, bell, ramp)])
    change = filtered(capture - reference, bell, bell)
    slopes[:, -1] = slopes[:, :, -1] = change[-1] = change[:, -1] = 0
    scale = np.sqrt(np.sum(slopes**2) / change.size) or 1.0
    return slopes / scale, change / scale


@kernel
def _differences(phase: Floats, out: Floats) -> None:
    """Forward differences across and down, which are 0 at the far edges."""
    height, width = phase.shape
    for i in range(height):
        below = min(i + 1, height - 1)
        for j in range(width - 1):
            out[0, i, j] = phase[i, j + 1] - phase[i, j]
        out[0, i, width - 1] = 0.0
        for j in range(width):
            out[1, i, j] = phase[below, j] - phase[i, j]


@kernel
def _transposed_differences(field: Floats, out: Floats) -> None:
    height, width = out.shape
    for i in range(height):
        for j in range(width):
            out[i, j] = (i > 0) * field[1, i - 1, j] - (i < height - 1) * field[1, i, j]
        for j in range(width - 1):
            out[i, j] -= field[0, i, j]
        for j in range(width - 1):
            out[i, j + 1] += field[0, i, j]


@kernel
def _fit(slopes: Floats, change: Floats, penalty: float, target: Floats, out: Floats) -> None:
    count = len(change)
    for i in range(count):
        across, down = slopes[i], slopes[count + i]
        misfit = across * target[i] + down * target[count + i] + change[i]
        step = misfit / (penalty + across**2 + down**2)
        out[i], out[count + i] = target[i] - step * across, target[count + i] - step * down


@kernel
def _gradient(slopes: Floats, change: Floats, penalty: float, z: Floats, out: Floats) -> None:
    count = len(change)
    for i in range(count):
        across, down = slopes[i], slopes[count + i]
        misfit = (across * z[i] + down * z[count + i] + change[i]) / penalty
        out[i], out[count + i] = misfit * across, misfit * down
