"""Blur kernels: (height, width) weights that sum to 1. Sizes are in pixels."""

import numpy as np
from numpy.typing import ArrayLike

from ..admm.supplied import real_array
from ..arrays import Floats, require_range
from ..errors import InputError

LARGEST = 255
"""Pixels along a kernel's side."""


def gaussian_blur(sigma: float) -> Floats:
    """A Gaussian of standard deviation `sigma`."""
    require_range("sigma", sigma, 0.1, 36)
    reach = int(np.ceil(3.5 * sigma))
    profile = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return image_blur(np.outer(profile, profile))


def disc_blur(radius: float) -> Floats:
    """The defocus of a round aperture."""
    require_range("radius", radius, 0.1, LARGEST // 2)
    side = 2 * int(np.ceil(radius)) + 1
    samples = 9
    along = (np.arange(side * samples) + 0.5) / samples - side / 2
    inside = np.hypot(along[:, None], along) <= radius
    return image_blur(inside.reshape(side, samples, side, samples).sum(axis=(1, 3)))


def motion_blur(length: float, angle: float = 0.0) -> Floats:
    """A straight streak. `angle` is in radians, from along a row towards the later rows."""
    require_range("length", length, 0.1, LARGEST - 2)
    require_range("angle", angle, -1e6, 1e6)
    reach = int(np.ceil(length / 2))
    along = length * ((np.arange(20_000) + 0.5) / 20_000 - 0.5)
    extent = [[-reach - 0.5, reach + 0.5]] * 2
    return image_blur(
        np.histogram2d(along * np.sin(angle), along * np.cos(angle), 2 * reach + 1, extent)[0]
    )


def image_blur(values: ArrayLike) -> Floats:
    """Any (height, width) weights about their pixel (height // 2, width // 2), cropped to fit."""
    blur = real_array(values, "the kernel")
    if blur.ndim != 2:
        raise InputError(f"the kernel must be a (height, width) array; got shape {blur.shape}")
    if not np.isfinite(blur).all():
        raise InputError("the kernel has NaN or infinite pixels")
    if not blur.sum() > 0.1 * abs(blur).sum():
        raise InputError("the kernel is black or negative; it should be a light shape on black")
    centre = np.array(blur.shape) // 2
    rows, columns = (
        int(abs(np.flatnonzero(blur.any(axis=1 - axis)) - centre[axis]).max()) for axis in (0, 1)
    )
    if 2 * max(rows, columns) + 1 > LARGEST:
        raise InputError(
            f"the kernel spans {2 * columns + 1} by {2 * rows + 1} pixels; the limit is {LARGEST}"
        )
    top, left = centre[0] - rows, centre[1] - columns
    blur = blur[top : top + 2 * rows + 1, left : left + 2 * columns + 1]
    odd = np.pad(blur, [(0, 1 - size % 2) for size in blur.shape])
    return odd / odd.sum()
