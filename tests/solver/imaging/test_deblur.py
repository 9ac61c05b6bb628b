"""Deconvolution, against known sharp images, a general minimiser and the Wiener filter."""

import numpy as np
import pytest
import scipy.optimize
from scipy import ndimage
from skimage import data, restoration

from aa_admm.solver import InputError
from aa_admm.solver.admm import Settings, Solver
from aa_admm.solver.imaging import Deblur, deblur, disc_blur, gaussian_blur, image_blur, motion_blur
from aa_admm.solver.imaging.deconvolution import Deconvolution
from benchmarks.pictures import photographed, psnr, shake, shapes


def test_gains_6_db_on_flat_shapes_right_up_to_the_border():
    sharp, blurred = photographed(shapes(200), shake(), 0.01)
    result = Deblur(blurred, shake()).solve()
    assert result.converged and result.noise == pytest.approx(0.01, rel=0.15)
    assert psnr(result.image, sharp) > psnr(blurred, sharp) + 6
    rim = np.pad(np.zeros((174, 174), bool), 8, constant_values=True)
    assert psnr(result.image[rim], sharp[rim]) > psnr(blurred[rim], sharp[rim]) + 6


def test_beats_the_best_wiener_filter_on_a_photograph():
    sharp, blurred = photographed(data.camera()[50:350, 100:400] / 255, shake(), 0.01)
    padded, inner = np.pad(blurred, 30, "edge"), np.s_[20:-20, 20:-20]
    wiener = max(
        psnr(restoration.wiener(padded, shake(), balance)[30:-30, 30:-30][inner], sharp[inner])
        for balance in np.geomspace(1e-4, 1, 17)
    )
    assert psnr(Deblur(blurred, shake()).solve().image[inner], sharp[inner]) > wiener + 1


@pytest.mark.parametrize("algorithm", ["DOUGLAS_RACHFORD", "XZU", "ZXU_U"])
def test_agrees_with_a_general_minimiser(algorithm):
    random = np.random.default_rng(0)
    observed, weights = random.random((2, 6, 7)), random.uniform(40, 80, (2, 6, 7))
    kernel = image_blur([[0, 1, 0], [0, 5, 2], [0, 0, 0]])
    problem = Deconvolution(observed, weights, kernel)
    Solver(problem, Settings(algorithm=algorithm)).advance(1500)
    canvas, frame = problem._x.shape, problem._frame

    def objective(flat):
        x, pull = flat.reshape(canvas), np.zeros(canvas)
        misfit = ndimage.convolve(x, kernel[None], mode="wrap")[frame] - observed
        steps = np.array([np.diff(x, axis=axis, append=x.take([-1], axis)) for axis in (1, 2)])
        length = np.sqrt(np.sum(steps**2, axis=(0, 1)) + 1e-8)
        pull[frame] = weights * misfit
        gradient = ndimage.correlate(pull, kernel[None], mode="wrap")
        for axis, unit in zip((1, 2), steps / length, strict=True):
            gradient += np.roll(unit, 1, axis) - unit
        return np.sum(weights * misfit**2) / 2 + length.sum(), gradient.ravel()

    start = np.full(np.prod(canvas), 0.5)
    best = scipy.optimize.minimize(objective, start, jac=True, method="L-BFGS-B", tol=1e-13)
    np.testing.assert_allclose(problem.image, best.x.reshape(canvas)[frame], atol=2e-3)


def test_tiles_leave_no_seams(monkeypatch):
    sharp, blurred = photographed(data.camera()[50:250, 50:450] / 255, shake(), 0.01)
    whole = Deblur(blurred, shake()).solve().image
    monkeypatch.setattr(deblur, "TILE", 16)
    tiled = Deblur(blurred, shake()).solve().image
    assert 0 < abs(tiled - whole).max() < 0.02
    assert psnr(tiled, sharp) == pytest.approx(psnr(whole, sharp), abs=0.05)


@pytest.mark.parametrize("scale", [255, 1e-6])
def test_follows_the_images_units(scale):
    blurred = photographed(shapes(60), shake(), 0.01)[1]
    scaled = Deblur(scale * blurred, 7 * shake()).solve().image / scale
    np.testing.assert_allclose(scaled, Deblur(blurred, shake()).solve().image, atol=1e-4)


def test_keeps_detail_in_the_shadows_of_linear_light():
    encoded = data.camera()[100:260, 150:310] / 255
    sharp, blurred = photographed(encoded**2.2, disc_blur(3), 0)
    noise = np.random.default_rng(0).normal(0, 0.01, blurred.shape)
    blurred = abs(blurred ** (1 / 2.2) + noise) ** 2.2
    result, dark = Deblur(blurred, disc_blur(3)).solve().image, sharp < 0.05
    before, after = (
        psnr(np.maximum(image, 0)[dark] ** (1 / 2.2), sharp[dark] ** (1 / 2.2))
        for image in (blurred, result)
    )
    assert after > before + 3


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (40, 2), (5, 5, 3), (31, 17, 4)])
def test_any_size_works(shape):
    image = np.random.default_rng(0).random(shape)
    result = Deblur(image, shake()).solve().image
    assert result.shape == shape and np.isfinite(result).all()


def test_constant_channels_are_kept_and_equal_ones_stay_equal():
    blurred = photographed(shapes(50), shake(), 0.01)[1]
    image = np.dstack([blurred] * 3 + [np.ones_like(blurred)])
    result = Deblur(image, shake()).solve().image
    assert (result[..., 3] == 1).all() and (result[..., 0] == result[..., 2]).all()
    np.testing.assert_array_equal(result[..., 1], Deblur(blurred, shake()).solve().image)


def test_a_missed_tolerance_is_reported():
    assert not Deblur(shapes(40), shake(), settings=Settings(max_iterations=2)).solve().converged


def moments(kernel):
    offsets = np.indices(kernel.shape).reshape(2, -1) - np.array(kernel.shape)[:, None] // 2
    return offsets @ kernel.ravel(), offsets * kernel.ravel() @ offsets.T


def test_kernels_have_the_spread_of_their_shapes():
    along = np.array([np.sin(0.5), np.cos(0.5)])
    for kernel, spread in [
        (gaussian_blur(3), 9 * np.eye(2)),
        (disc_blur(6), 9 * np.eye(2)),
        (motion_blur(12, 0.5), 12 * np.outer(along, along)),
    ]:
        assert kernel.sum() == pytest.approx(1)
        np.testing.assert_allclose(moments(kernel)[0], 0, atol=1e-3)
        np.testing.assert_allclose(moments(kernel)[1], spread, atol=0.2)


@pytest.mark.parametrize("size", [4, 5, 400])
def test_cropping_a_kernel_keeps_its_centre(size):
    kernel = np.zeros((size, size))
    kernel[size // 2 - 2, size // 2 + 1] = 3
    assert list(moments(image_blur(kernel))[0]) == [-2, 1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"image": [[0, np.nan]]}, "1 NaN or infinite pixels, the first at x = 1, y = 0"),
        ({"image": np.zeros(5)}, "must be a .height, width."),
        ({"image": np.zeros((3, 9, 9))}, "9 channels"),
        ({"image": np.broadcast_to(0, (20_000, 20_000))}, "the limit is 150,000,000"),
        ({"kernel": np.zeros((3, 3))}, "kernel is black"),
        ({"kernel": [[1, np.inf]]}, "kernel has NaN"),
        ({"kernel": np.ones((300, 3))}, "the limit is 255"),
        ({"smoothing": 0}, "smoothing must be"),
        ({"settings": Settings(algorithm="XZU_Z")}, "total variation has no gradient"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        Deblur(**{"image": np.eye(8), "kernel": np.ones((3, 3)), **change}).solve()
