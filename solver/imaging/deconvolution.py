"""Total-variation deconvolution of one tile, in the form that the loop solves."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ..admm import Algorithm, Iterate, SplitProblem
from ..arrays import Floats, Singles
from ..kernels.jit import kernel

Waves = NDArray[np.complex64]

DATA_PENALTY = 0.1
"""As a share of the typical data weight."""
EDGE_PENALTY = 9.0
"""For an image whose contrast is 1."""


class Deconvolution(SplitProblem):
    """min sum weight/2 (z1 - observed)² + sum |z2| subject to z1 = Kx and z2 = grad x.

    `observed` and `weights` are (channels, height, width), and |z2| spans a pixel's channels, so
    that their edges coincide. x lives on a periodic canvas, which makes its update an FFT solve.
    Outside the frame z1 is free: nothing is assumed about what was there, so nothing rings.
    """

    default_iterations = 300

    def __init__(self, observed: Floats, weights: Floats, blur: Floats) -> None:
        channels, height, width = observed.shape
        # The gap holds both sides' share of the kernel, and room to spare where they meet.
        rows, columns = (
            fft.next_fast_len(size + reach + 7, real=True)
            for size, reach in zip((height, width), blur.shape, strict=True)
        )
        top, left = (rows - height) // 2, (columns - width) // 2
        self._frame = np.s_[:, top : top + height, left : left + width]
        border = (0, 0), (top, rows - height - top), (left, columns - width - left)
        self._observed = np.pad(observed, border, mode="edge").astype(np.float32)
        self._shape = (3, channels, rows, columns)
        self._x = self._observed

        data = DATA_PENALTY * float(np.exp(np.log(weights).mean()))
        self._trust = np.pad(weights / (weights + data), border).astype(np.float32)
        scales = np.sqrt([data, EDGE_PENALTY, EDGE_PENALTY]).astype(np.float32)
        self.row_scale = scales.repeat(self._observed.size)

        spectrum = _spectrum(blur, rows, columns)
        waves = np.sin(np.pi * fft.fftfreq(rows))[:, None], np.sin(np.pi * fft.rfftfreq(columns))
        system = data * abs(spectrum) ** 2 + 4 * EDGE_PENALTY * (waves[0] ** 2 + waves[1] ** 2)
        self._blur = spectrum.astype(np.complex64)
        self._from_data = (data * spectrum.conj() / system).astype(np.complex64)
        self._from_edges = (EDGE_PENALTY / system).astype(np.float32)
        self._sides = np.empty((2, channels, rows, columns), np.float32)

    @property
    def image(self) -> Singles:
        """(channels, height, width) the latest x inside the frame."""
        return self._x[self._frame]

    def start(self) -> Iterate:
        primal = np.empty(self._shape)
        blurred = fft.irfft2(self._blur * fft.rfft2(self._observed), self._shape[2:])
        _stack(blurred, self._observed, primal)
        return Iterate(primal.ravel(), np.zeros(primal.size))

    def update_x(self, target: Floats, out: Floats) -> None:
        _right_sides(target.reshape(self._shape), self._sides)
        spectra = fft.rfft2(self._sides)
        _solve_spectra(spectra, self._from_data, self._from_edges, self._blur)
        blurred, self._x = fft.irfft2(spectra, self._shape[2:], overwrite_x=True)
        _stack(blurred, self._x, out.reshape(self._shape))

    def update_z(self, target: Floats, out: Floats) -> None:
        views = target.reshape(self._shape), out.reshape(self._shape)
        _fit_and_shrink(*views, self._observed, self._trust, 1 / EDGE_PENALTY)

    def obstacle(self, algorithm: Algorithm) -> str | None:
        return "total variation has no gradient" if algorithm == "XZU_Z" else None


def _spectrum(blur: Floats, rows: int, columns: int) -> Floats:
    """Of the kernel with its pixel (height // 2, width // 2) at the origin."""
    placed = np.zeros((rows, columns))
    placed[: blur.shape[0], : blur.shape[1]] = blur
    return fft.rfft2(np.roll(placed, [-(size // 2) for size in blur.shape], axis=(0, 1)))


@kernel
def _stack(blurred: Singles, x: Singles, out: Floats) -> None:
    """out = (blurred, the periodic forward differences of x across, and down)."""
    channels, rows, columns = x.shape
    for c in range(channels):
        for i in range(rows):
            row = x[c, i]
            below = x[c, (i + 1) % rows]
            across = out[1, c, i]
            for j in range(columns):
                out[0, c, i, j] = blurred[c, i, j]
                out[2, c, i, j] = below[j] - row[j]
            for j in range(columns - 1):
                across[j] = row[j + 1] - row[j]
            across[columns - 1] = row[0] - row[columns - 1]


@kernel
def _right_sides(target: Floats, out: Singles) -> None:
    """out = (the data's target, the transposed differences of the gradient's target)."""
    _, channels, rows, columns = target.shape
    for c in range(channels):
        for i in range(rows):
            across = target[1, c, i]
            down = target[2, c, i]
            above = target[2, c, i - 1]
            for j in range(columns):
                out[0, c, i, j] = target[0, c, i, j]
            out[1, c, i, 0] = across[columns - 1] - across[0] + above[0] - down[0]
            for j in range(columns - 1):
                out[1, c, i, j + 1] = across[j] - across[j + 1] + above[j + 1] - down[j + 1]


@kernel
def _solve_spectra(spectra: Waves, from_data: Waves, from_edges: Singles, blur: Waves) -> None:
    """Turn the spectra of the two right sides into those of Kx and x."""
    _, channels, rows, columns = spectra.shape
    for c in range(channels):
        for i in range(rows):
            for j in range(columns):
                x = from_data[i, j] * spectra[0, c, i, j] + from_edges[i, j] * spectra[1, c, i, j]
                spectra[0, c, i, j], spectra[1, c, i, j] = blur[i, j] * x, x


@kernel
def _fit_and_shrink(
    target: Floats, out: Floats, observed: Singles, trust: Singles, threshold: float
) -> None:
    _, channels, rows, columns = target.shape
    kept = np.empty(columns)
    for i in range(rows):
        for j in range(columns):
            kept[j] = 1e-300
        for c in range(channels):
            for j in range(columns):
                across, down = target[1, c, i, j], target[2, c, i, j]
                kept[j] += (j < columns - 1) * across**2 + (i < rows - 1) * down**2
        for j in range(columns):
            kept[j] = max(1 - threshold / np.sqrt(kept[j]), 0.0)
        for c in range(channels):
            for j in range(columns):
                value = target[0, c, i, j]
                out[0, c, i, j] = value + trust[c, i, j] * (observed[c, i, j] - value)
            for axis in range(1, 3):
                for j in range(columns):
                    out[axis, c, i, j] = kept[j] * target[axis, c, i, j]
    # The step where the canvas wraps around costs nothing, so opposite borders do not interact.
    for c in range(channels):
        for i in range(rows):
            out[1, c, i, columns - 1] = target[1, c, i, columns - 1]
        for j in range(columns):
            out[2, c, rows - 1, j] = target[2, c, rows - 1, j]
