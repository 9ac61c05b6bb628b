"""Anderson acceleration of a fixed-point map, on flat vectors."""

from typing import Protocol

import numpy as np

from ..arrays import Floats, Singles
from ..kernels.jit import Core, dealt, kernel, threaded
from ..kernels.lanes import WIDTH, load, store

CHUNK = 2048
"""Entries handled together, so that a pass over the history finds the new step in the L1 cache."""


class Accelerator(Protocol):
    def propose(self, state: Floats, image: Floats, scale: Singles) -> bool:
        """Overwrite `state`, which the map took to `image`, with the next one to try.

        `scale` weighs the leading entries in the norm; any others only follow along.
        Returns whether the proposal is other than `image`, and so needs the safeguard.
        """

    def reset(self) -> None:
        """Forget the past."""


class Anderson:
    """Combines the last `memory` steps by least squares, on every `interval`-th step.

    These passes are bound by memory, so differences are kept in single precision. That rounding
    is relative to the differences, which shrink with convergence, so it does not limit accuracy.
    """

    interval = 1

    def __init__(self, size: int, fitted: int, memory: int, mixing: float = 1.0) -> None:
        self._memory = memory
        self._mixing = mixing
        self._last_residual = np.zeros(fitted)
        self._last_image = np.zeros(size)
        self._residual_steps = np.zeros((memory, fitted), np.float32)
        self._image_steps = np.zeros((memory, size), np.float32)
        self._products = np.zeros((size // CHUNK + 1, memory, memory + 1))
        self._coefficients = np.zeros(memory)
        self._steps = -1

    def reset(self) -> None:
        self._steps = -1

    def propose(self, state: Floats, image: Floats, scale: Singles) -> bool:
        newest = max(self._steps, 0) % self._memory
        self._steps += 1
        used = 0 if self._steps % self.interval else min(self._steps, self._memory)
        _record(
            state, image, scale, self._mixing, self._last_residual, self._last_image,
            self._residual_steps, self._image_steps, newest, self.interval, used, self._products,
        )  # fmt: skip
        if used:
            _fit(self._products, used, self._coefficients)
            _combine(state, self._last_image, self._image_steps, self._coefficients, used)
        return used > 0


@threaded(above=40_000)
def _record(
    core: Core, state: Floats, image: Floats, scale: Singles, mixing: float,
    last_residual: Floats, last_image: Floats, residual_steps: Singles, image_steps: Singles,
    newest: int, fresh: int, used: int, products: Floats,
) -> None:  # fmt: skip
    """Store the newest differences, and step plainly if none are `used`. Otherwise bring each
    chunk's normal equations over them up to date, of which only the `fresh` newest have changed.
    """
    for chunk in dealt(core, len(products)):
        first = np.uint64(chunk * CHUNK)
        end = np.uint64(min(chunk * CHUNK + CHUNK, len(state)))
        fitted_end = np.uint64(min(chunk * CHUNK + CHUNK, len(scale)))
        for i in range(first, fitted_end):
            residual = scale[i] * (image[i] - state[i])
            residual_steps[newest, i] = residual - last_residual[i]
            last_residual[i] = residual
        for i in range(first, end):
            mixed = image[i] + (1 - mixing) * (state[i] - image[i])
            image_steps[newest, i] = mixed - last_image[i]
            last_image[i] = mixed
        for i in range(first, first if used else end):
            state[i] = image[i]
        for age in range(used):
            past = (newest - age) % used
            total = 0.0
            for i in range(first, fitted_end):
                total += residual_steps[past, i] * last_residual[i]
            products[chunk, past, -1] = total
            for other_age in range(min(age + 1, fresh)):
                other = (newest - other_age) % used
                total = 0.0
                for i in range(first, fitted_end):
                    total += np.float64(residual_steps[past, i]) * residual_steps[other, i]
                products[chunk, past, other] = products[chunk, other, past] = total


@kernel
def _fit(products: Floats, used: int, coefficients: Floats) -> None:
    """Add up the chunks' normal equations and solve them; dependent steps get 0."""
    work = np.empty((used, used + 1))
    least = np.empty(used)
    for i in range(used):
        for j in range(used + 1):
            work[i, j] = 0.0
            for chunk in range(len(products)):
                work[i, j] += products[chunk, i, j if j < used else -1]
        least[i] = 1e-12 * work[i, i]
        work[i, i] *= 1 + 1e-10
    for i in range(used):
        work[i, i] = 1 / work[i, i] if work[i, i] > least[i] > 0 else 0.0
        for j in range(i + 1, used):
            for k in range(i + 1, used + 1):
                work[j, k] -= work[j, i] * work[i, i] * work[i, k]
    for i in range(used - 1, -1, -1):
        for j in range(i + 1, used):
            work[i, used] -= work[i, j] * coefficients[j]
        coefficients[i] = work[i, used] * work[i, i]


@threaded(above=40_000)
def _combine(
    core: Core, out: Floats, image: Floats, steps: Singles, coefficients: Floats, used: int
) -> None:
    for chunk in dealt(core, len(out) // CHUNK + 1):
        end = min(chunk * CHUNK + CHUNK, len(out))
        whole = end - end % WIDTH
        for i in range(chunk * CHUNK, whole, WIDTH):
            total = load(image, i)
            for past in range(used):
                total -= coefficients[past] * load(steps, past * len(out) + i)
            store(out, i, total)
        for i in range(whole, end):
            out[i] = image[i]
            for past in range(used):
                out[i] -= coefficients[past] * steps[past, i]
