"""Deblurring and wavefront recovery, from Blender's images to a new one."""

from typing import Any

import bpy
import numpy as np

from ...solver import imaging
from ...solver.arrays import Floats
from ..common.access import FORMAT, settings_of
from ..common.jobs import Job, Outcome, naming
from ..common.reports.store import store_report
from ..common.stepping import MISSED, stepped_job
from .images import Encoding, find_image, new_image, read_light

LARGEST_SHIFT = 2.0
"""Pixels."""
JPEG_SMOOTHING = 6.0
"""Compression removes the fine noise that is measured, and adds coarser errors of its own."""


def blur_kernel(options: Any) -> Floats:
    """The kernel that the Deblur operator's `options` describe."""
    if options.kernel or options.blur == "IMAGE":
        image = find_image(options.kernel, "a kernel image", imaging.Deblur.MOST_PIXELS)
        with naming(image.name):
            return imaging.image_blur(read_light(image)[..., :3].mean(axis=2))
    if options.blur == "MOTION":
        return imaging.motion_blur(options.length, options.angle)
    if options.blur == "DISC":
        return imaging.disc_blur(options.radius)
    return imaging.gaussian_blur(options.sigma)


def deblur(name: str, kernel: Floats, smoothing: float) -> Job[Outcome]:
    source = find_image(name, "an image to deblur", imaging.Deblur.MOST_PIXELS)
    encoding, light = Encoding.of(source), read_light(source)
    if source.source == "FILE" and source.file_format == "JPEG":
        smoothing = min(JPEG_SMOOTHING * smoothing, 100)
    with naming(name):
        solve = imaging.Deblur(light, kernel, smoothing=smoothing)
    result = yield from stepped_job(solve, f"Deblurring {name}")
    sharp = result.image
    # Overshoot must not make negative light, or an alpha that no image can have.
    if not encoding.is_data:
        np.maximum(sharp, min(float(light.min()), 0), out=sharp)
    np.clip(sharp[..., 3], 0, max(float(light[..., 3].max()), 1), out=sharp[..., 3])
    image = new_image(f"{name} Deblurred", sharp, encoding)
    warnings = encoding.warnings + (() if result.converged else (MISSED,))
    summary = f"Made {image.name}, for a noise of {result.noise:.2g}"
    figures = {"noise": result.noise, "iterations": len(result.history)}
    return _deliver(image, name, Outcome(summary, warnings, not result.converged), figures)


def recover_wavefront(reference: str, capture: str, smoothing: float) -> Job[Outcome]:
    images = [
        find_image(name, purpose, imaging.Wavefront.MOST_PIXELS)
        for name, purpose in ((reference, "a reference image"), (capture, "a captured image"))
    ]
    warnings = list(dict.fromkeys(w for image in images for w in Encoding.of(image).warnings))
    with naming(f"{reference} and {capture}"):
        before, after = (read_light(image)[..., :3] for image in images)
        solve = imaging.Wavefront(before, after, smoothing=smoothing)
    result = yield from stepped_job(solve, "Recovering the wavefront")
    pixels = np.ones((*result.phase.shape, 4), np.float32)
    # From 0 up, so that it can be seen, and used as a height.
    pixels[..., :3] = (result.phase - result.phase.min())[..., None]
    image = new_image(f"{capture} Wavefront", pixels, Encoding())
    if result.shift > LARGEST_SHIFT:
        warnings.append("Shifts this large are accurate only with a coarse pattern")
    if result.unexplained > 0.25:
        warnings.append(
            f"{result.unexplained:.0%} of the images' difference is not a shift; "
            "check their exposure and noise"
        )
    if not result.converged:
        warnings.append(MISSED)
    span = float(np.ptp(result.phase))
    summary = f"Made {image.name}: from 0 to {span:.3g} px², shifts up to {result.shift:.2g} px"
    figures = {"range": span, "shift": result.shift, "iterations": len(result.history)}
    outcome = Outcome(summary, tuple(warnings), not result.converged)
    return _deliver(image, capture, outcome, figures)


def _deliver(image: Any, source: str, outcome: Outcome, figures: dict[str, float]) -> Outcome:
    """Store the report on the new image, and show that wherever its source was on show."""
    settings_of(image).format_version = FORMAT
    store_report(settings_of(image).report, outcome, figures)
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            space: Any = area.spaces.active
            if area.type == "IMAGE_EDITOR" and space.image and space.image.name == source:
                space.image = image
    return outcome
