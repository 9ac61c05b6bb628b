"""Wavefront recovery, against conjugate gradients and a known wavefront."""

from typing import get_args

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import cg

from aa_admm.solver import InputError
from aa_admm.solver.admm import Algorithm, Settings
from aa_admm.solver.imaging import Wavefront
from aa_admm.solver.imaging.wavefront import SLOPE, derivatives
from benchmarks.pictures import speckles


def by_conjugate_gradients(reference, capture):
    (height, width), (slopes, change) = reference.shape, derivatives(reference, capture)

    def steps(size):
        return sp.diags(np.arange(size) < size - 1, dtype=float) @ (
            sp.eye(size, k=1) - sp.eye(size)
        )

    across, down = sp.kron(sp.eye(height), steps(width)), sp.kron(steps(height), sp.eye(width))
    model = sp.diags(slopes[0].ravel()) @ across + sp.diags(slopes[1].ravel()) @ down
    laplacian = across.T @ across + down.T @ down
    system = model.T @ model + SLOPE * laplacian + laplacian @ laplacian
    phase, failed = cg(system, -model.T @ change.ravel(), rtol=1e-13)
    assert not failed
    return (phase - phase.mean()).reshape(height, width)


@pytest.mark.parametrize("algorithm", [None, *get_args(Algorithm)])
def test_agrees_with_conjugate_gradients(algorithm):
    reference, capture, _ = speckles(48, 70)
    result = Wavefront(reference, capture, settings=Settings(algorithm=algorithm)).solve()
    assert result.converged
    np.testing.assert_allclose(
        result.phase, by_conjugate_gradients(reference, capture), atol=1e-6, rtol=0
    )


@pytest.mark.parametrize("scale", [1, 255])
def test_recovers_a_known_wavefront(scale):
    reference, capture, phase = speckles(150, 200)
    result = Wavefront(scale * reference, scale * capture).solve()
    assert np.std(result.phase - phase) < 0.03 * np.std(phase)
    assert result.shift == pytest.approx(1, abs=0.1) and result.unexplained < 0.05


def test_acceleration_halves_the_iterations():
    plain, fast = (
        Wavefront(*speckles(64, 64)[:2], settings=Settings(memory=m)).solve() for m in (0, 6)
    )
    assert len(fast.history) < len(plain.history) / 2


def test_equal_images_give_a_flat_wavefront():
    reference = speckles(20, 20)[0]
    result = Wavefront(reference, reference).solve()
    assert result.converged and not result.phase.any()


@pytest.mark.parametrize(
    ("capture", "message"),
    [
        (np.eye(8, 9), "reference is 8 by 8 pixels, but the capture is 9 by 8"),
        (np.ones((8, 8)), "need a pattern"),
        (np.full((8, 8), np.nan), "the capture has 64 NaN"),
    ],
)
def test_bad_input_is_named(capture, message):
    with pytest.raises(InputError, match=message):
        Wavefront(np.eye(8), capture)
