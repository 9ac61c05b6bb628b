"""Tiny image jobs that call every kernel of theirs. See `warming`."""

import numpy as np

from .blurs import disc_blur
from .deblur import Deblur
from .wavefront import Wavefront


def run() -> None:
    picture = np.random.default_rng(0).random((32, 32))
    Deblur(picture, disc_blur(2)).solve()
    Wavefront(picture, 0.9 * picture + 0.1 * np.roll(picture, 1, 0)).solve()
