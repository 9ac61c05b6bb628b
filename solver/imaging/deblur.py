"""Removing a known blur from an image of any size."""

from collections.abc import Generator
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import uniform_filter

from ..admm import History, Settings, Solver
from ..admm.stepped import Stepped, converge
from ..arrays import Floats, Singles, require_range
from .blurs import image_blur
from .deconvolution import Deconvolution
from .pixels import as_image, contrast_of, noise_curve

TILE = 384
"""Pixels along a side that are kept from one solve, unless the kernel is large."""
LEAST_NOISE = 0.002
"""Of the contrast. No kernel is known well enough to trust a cleaner image further."""
TOLERANCE = 0.04
"""On the residuals, times the root of the noise. Going on changes a photograph by under 0.1 dB."""
FASTEST = Settings(memory=0)
"""Anderson saves a quarter of the iterations here, which is less than its passes cost."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Deblurred:
    image: Singles
    """Of the input's shape, in its units, and not clipped."""
    noise: float
    """The typical standard deviation that was assumed, in the input's units."""
    converged: bool
    history: History
    """Of the tile that took the most iterations."""


class Deblur(Stepped[Deblurred]):
    """Total-variation deconvolution of a (height, width) or (height, width, channels) `image`.

    The image is in linear light, with any alpha premultiplied, and was convolved with `kernel`.
    Its noise is measured; `smoothing` scales the weight of total variation that this leads to.
    """

    MOST_PIXELS = 150_000_000

    def __init__(
        self,
        image: ArrayLike,
        kernel: ArrayLike,
        *,
        smoothing: float = 1.0,
        settings: Settings | None = None,
    ) -> None:
        require_range("smoothing", smoothing, 0.01, 100)
        self._image = as_image(image, "the image", self.MOST_PIXELS)
        self._shape = np.shape(image)
        self._blur = image_blur(kernel)
        self._settings = settings or FASTEST
        # An opaque alpha needs no solve, and grey stored as colour needs only one.
        planes = self._image.transpose(2, 0, 1)
        self._originals = {
            channel: next(k for k in range(channel + 1) if np.array_equal(plane, planes[k]))
            for channel, plane in enumerate(planes)
            if plane.min() < plane.max()
        }
        self._channels = sorted(set(self._originals.values()))
        self._contrast = max((contrast_of(planes[k]) for k in self._channels), default=1.0)
        require_range("the image's contrast", self._contrast, 1e-30, 1e30)
        self._curves = [noise_curve(planes[k]) for k in self._channels]
        measured = [deviations / self._contrast for _, deviations in self._curves]
        self._noise = max(float(np.median(np.concatenate(measured or [np.zeros(1)]))), LEAST_NOISE)
        # The powers were fitted to the least error over photographs, kernels and noise levels.
        passed = np.sum(self._blur**2) ** 0.4 * max(len(self._channels), 1) ** 0.3
        self._weight = 0.34 / (smoothing * self._noise**1.5 * passed)

    def steps(self) -> Generator[float, None, Deblurred]:
        result = self._image.astype(np.float32)
        spans = map(_spans, self._image.shape[:2], self._blur.shape)
        tiles = list(product(*spans)) if self._channels else []
        converged = True
        history = History._of([])
        for index, ((rows, down), (columns, across)) in enumerate(tiles):
            problem = self._problem(rows, columns)
            solver = Solver(problem, self._settings)
            span = index / len(tiles), (index + 1) / len(tiles)
            converged &= yield from converge(solver, TOLERANCE * self._noise**0.5, span)
            history = max(history, solver.history(), key=len)
            for channel, original in self._originals.items():
                sharp = self._contrast * problem.image[self._channels.index(original)]
                change = sharp - self._image[rows, columns, channel]
                result[rows, columns, channel] += down[:, None] * across * change
        return Deblurred(
            image=result.reshape(self._shape),
            noise=self._noise * self._contrast,
            converged=converged,
            history=history,
        )

    def _problem(self, rows: slice = slice(None), columns: slice = slice(None)) -> Deconvolution:
        """One tile's problem, scaled to a contrast of 1."""
        planes = self._image[rows, columns].transpose(2, 0, 1)[self._channels].astype(float)
        brightness = uniform_filter(planes, (1, 3, 3), mode="nearest")
        noise = [np.interp(b, *curve) for b, curve in zip(brightness, self._curves, strict=True)]
        relative = np.clip(np.array(noise) / (self._noise * self._contrast), 0.25, 4)
        relative = np.maximum(relative, LEAST_NOISE / self._noise)
        return Deconvolution(planes / self._contrast, self._weight / relative, self._blur)


def _spans(size: int, reach: int) -> list[tuple[slice, Floats]]:
    """Overlapping tiles along one axis, each with its share of the result. The shares sum to 1."""
    margin = 8 + 2 * min(reach, 32) + reach // 2
    fade = 8
    count = -(-size // (max(TILE, 4 * margin) + margin))
    cuts = np.linspace(0, size, count + 1).round().astype(int)
    spans = []
    for low, high in pairwise(cuts):
        pixels = np.arange(max(low - margin, 0), min(high + margin, size))
        rise = np.clip(0.5 + (pixels - low) / fade, 0, 1) if low else 1.0
        fall = np.clip(0.5 + (pixels - high) / fade, 0, 1) if high < size else 0.0
        spans.append((slice(pixels[0], pixels[-1] + 1), np.zeros(len(pixels)) + rise - fall))
    return spans
