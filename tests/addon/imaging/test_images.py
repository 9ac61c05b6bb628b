"""Deblur and Recover Wavefront on real images."""

import os

import bpy
import numpy as np
import pytest
from blender_scenes import run_python
from PIL import Image
from skimage import data

from aa_admm.solver.imaging import disc_blur, gaussian_blur, motion_blur
from benchmarks.pictures import photographed, psnr, shake, shapes, speckles


def pixels(image):
    return np.array(image.pixels[:]).reshape(image.size[1], image.size[0], 4)


def add_image(name, values):
    values = np.atleast_3d(values)
    image = bpy.data.images.new(
        name, values.shape[1], values.shape[0], alpha=True, float_buffer=True
    )
    rgba = np.ones((*values.shape[:2], 4), np.float32)
    rgba[..., : max(3, values.shape[2])] = values
    image.pixels.foreach_set(rgba.ravel())
    return image


def to_srgb(light):
    return np.where(light < 0.0031308, 12.92 * light, 1.055 * abs(light) ** (1 / 2.4) - 0.055)


def open_file(path, rgba):
    Image.fromarray(np.round(255 * rgba.clip(0, 1)[::-1]).astype(np.uint8)).save(path)
    return bpy.data.images.load(str(path))


def colours(size=90):
    return np.dstack([shapes(size), shapes(size) ** 2, 1 - shapes(size)])[:, 7:]


def test_deblurs_with_a_kernel_image_and_the_result_is_saved(tmp_path):
    sharp, blurred = photographed(3 * colours(), shake(), 0.03)
    source, _ = add_image("Shaken", blurred), add_image("Shake", shake())
    before = pixels(source)
    assert bpy.ops.aa_admm.deblur(image="Shaken", kernel="Shake") == {"FINISHED"}
    assert len(bpy.data.images) == 3 and (pixels(source) == before).all()
    result = pixels(bpy.data.images["Shaken Deblurred"])
    assert psnr(result[..., :3], sharp) > psnr(blurred, sharp) + 6
    assert (result[..., 3] == 1).all()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    saved = bpy.data.images["Shaken Deblurred"]
    np.testing.assert_allclose(pixels(saved), result, atol=1e-6)
    assert saved.aa_admm.report.figures["noise"] == pytest.approx(0.03, rel=0.3)


@pytest.mark.parametrize(
    ("kernel", "options"),
    [
        (gaussian_blur(1.2), {"sigma": 1.2}),
        (disc_blur(4), {"blur": "DISC", "radius": 4}),
        (motion_blur(9, 1), {"blur": "MOTION", "length": 9, "angle": 1}),
    ],
)
def test_an_srgb_file_is_deblurred_in_linear_light(tmp_path, kernel, options):
    sharp, blurred = map(to_srgb, photographed(colours(), kernel, 0))
    open_file(tmp_path / "photo.png", blurred)
    bpy.ops.aa_admm.deblur(image="photo.png", **options)
    result = bpy.data.images["photo.png Deblurred"]
    assert not result.is_float and result.colorspace_settings.name == "sRGB"
    gain = psnr(pixels(result)[..., :3], sharp) - psnr(blurred, sharp)
    bpy.data.images["photo.png"].colorspace_settings.name = "Non-Color"
    bpy.ops.aa_admm.deblur(image="photo.png", **options)
    as_numbers = pixels(bpy.data.images["photo.png Deblurred.001"])[..., :3]
    assert gain > max(8, psnr(as_numbers, sharp) - psnr(blurred, sharp) + 3)


def test_alpha_is_sharpened_and_hidden_colour_stays_hidden(tmp_path):
    cover = 1.0 * (shapes(80) > 0.55)
    sharp, alpha = photographed(cover, disc_blur(3), 0)
    red_on_green = np.where(alpha[..., None] > 1 / 500, (0.8, 0.1, 0.1), (0, 1, 0))
    open_file(tmp_path / "cut.png", np.dstack([red_on_green, alpha]))
    bpy.ops.aa_admm.deblur(image="cut.png", blur="DISC", radius=3)
    result = pixels(bpy.data.images["cut.png Deblurred"])
    assert psnr(result[..., 3], sharp) > psnr(alpha, sharp) + 10
    assert abs(result[result[..., 3] > 0.5][:, :3] - (0.8, 0.1, 0.1)).max() < 0.05


def test_a_transparent_float_result_survives_reloading():
    cover = photographed(shapes(40), gaussian_blur(1.5), 0)[1]
    add_image("Smoke", np.dstack([0.5 * cover] * 3 + [cover]))
    bpy.ops.aa_admm.deblur(image="Smoke")
    result = bpy.data.images["Smoke Deblurred"]
    before = pixels(result)
    result.buffers_free()
    np.testing.assert_allclose(pixels(result), before, atol=1e-6)


def test_a_jpegs_artefacts_are_not_sharpened(tmp_path):
    light = (data.camera()[60:260, 150:350] / 255) ** 2.2
    sharp, blurred = map(to_srgb, photographed(light, disc_blur(4), 0))
    open_file(tmp_path / "photo.jpg", blurred)
    bpy.ops.aa_admm.deblur(image="photo.jpg", blur="DISC", radius=4)
    result = pixels(bpy.data.images["photo.jpg Deblurred"])[..., 0]
    assert psnr(result, sharp) > psnr(blurred, sharp) + 3


def test_recovers_a_wavefront():
    reference, capture, phase = speckles(90, 120)
    add_image("Still", reference), add_image("Lens", capture)
    bpy.ops.aa_admm.recover_wavefront(reference="Still", capture="Lens")
    result = bpy.data.images["Lens Wavefront"]
    assert result.is_float and result.packed_file and not result.aa_admm.report.warnings
    assert np.std(pixels(result)[..., 0] - phase) < 0.05 * np.std(phase)


def test_warns_when_the_images_differ_by_more_than_a_shift():
    reference = speckles(60, 60)[0]
    add_image("Still", reference), add_image("Bright", 1.5 * reference)
    bpy.ops.aa_admm.recover_wavefront(reference="Still", capture="Bright")
    assert "exposure" in bpy.data.images["Bright Wavefront"].aa_admm.report.warning_lines


@pytest.mark.parametrize(
    ("operator", "options", "message"),
    [
        ("deblur", {}, "Choose an image"),
        ("deblur", {"image": "Absent"}, "no image named 'Absent'"),
        ("deblur", {"image": "Good", "blur": "IMAGE"}, "Choose a kernel"),
        ("deblur", {"image": "Good", "kernel": "Black"}, "Black: the kernel is black"),
        ("deblur", {"image": "Broken"}, "Broken: the image has 1 NaN"),
        ("deblur", {"image": "Lost"}, "Lost has no pixels"),
        (
            "recover_wavefront",
            {"reference": "Good", "capture": "Black"},
            "Good and Black: .* 3 by 3",
        ),
    ],
)
def test_bad_input_is_named_and_makes_nothing(tmp_path, operator, options, message):
    add_image("Good", np.eye(8)), add_image("Black", np.zeros((3, 3)))
    add_image("Broken", np.diag([1, np.nan]))
    lost = bpy.data.images.new("Lost", 4, 4)
    lost.source, lost.filepath = "FILE", str(tmp_path / "lost.png")
    with pytest.raises(RuntimeError, match=message):
        getattr(bpy.ops.aa_admm, operator)(**options)
    assert len(bpy.data.images) == 4


def test_under_aces_a_wavefront_is_stored_as_data():
    code = """
        import bpy, aa_admm, numpy as np
        aa_admm.register()
        speckle = np.random.default_rng(0).random((32, 32))
        for name, grey in ("A", speckle), ("B", 0.9 * speckle + 0.1 * np.roll(speckle, 1, 0)):
            bpy.data.images.new(name, 32, 32, float_buffer=True).pixels = grey.repeat(4)
        bpy.ops.aa_admm.recover_wavefront(reference="A", capture="B")
        print("space:", bpy.data.images["B Wavefront"].colorspace_settings.name)
    """
    assert "space: Raw" in run_python(code, env=os.environ | {"OCIO": "ocio://cg-config-latest"})


def test_the_least_smoothing_on_offer_is_taken_in_single_precision():
    image = add_image("Soft", colours(32))
    assert bpy.ops.aa_admm.deblur(image=image.name, smoothing=0.01) == {"FINISHED"}
