"""The image jobs' options, and `image.aa_admm`, which holds the report of the job that made it."""

from typing import Any

import bpy
from bpy.props import EnumProperty, FloatProperty, IntProperty, PointerProperty, StringProperty
from bpy.types import PropertyGroup

from ..common.reports.properties import Report

BLURS = (
    ("GAUSSIAN", "Gaussian", "A soft lens, or a Gaussian filter", 0),
    ("DISC", "Disc", "A lens that is out of focus", 1),
    ("MOTION", "Motion", "A straight movement during the exposure", 2),
    ("IMAGE", "Image", "Any blur, given as the picture that it makes of one point", 3),
)
# An operator's options must not linger from its last use.
FRESH: Any = {"SKIP_SAVE"}


def _pixels(name: str, description: str, default: float, most: float) -> object:
    limits: Any = {"min": 0.1, "max": most, "soft_max": most / 4}
    return FloatProperty(
        name=name,
        description=description,
        default=default,
        subtype="PIXEL",
        options=FRESH,
        **limits,
    )


def _smoothing(description: str) -> object:
    limits: Any = {"min": 0.01, "max": 100, "soft_min": 0.2, "soft_max": 10}
    return FloatProperty(
        name="Smoothing", description=description, default=1, options=FRESH, **limits
    )


class DeblurOptions:
    blur: EnumProperty(name="Blur", description="What blurred it", items=BLURS, options=FRESH)
    kernel: StringProperty(
        name="Kernel",
        description="Image of one blurred point at its centre, light on black",
        options=FRESH,
    )
    sigma: _pixels("Sigma", "Standard deviation of the Gaussian blur", 1.5, 36)
    radius: _pixels("Radius", "Radius of the disc that a point was spread over", 3, 127)
    length: _pixels("Length", "Length of the streak that a point left", 10, 253)
    angle: FloatProperty(
        name="Angle",
        description="Direction of the streak, anticlockwise from the horizontal",
        subtype="ANGLE",
        min=-1e3,
        max=1e3,
        options=FRESH,
    )
    smoothing: _smoothing("Factor on the automatic smoothing: more hides noise, less keeps detail")


class WavefrontOptions:
    reference: StringProperty(
        name="Reference", description="Image of the undisturbed pattern", options=FRESH
    )
    smoothing: _smoothing(
        "Weight on the wavefront's curvature: more hides noise, less keeps detail"
    )


class DeblurChoices(DeblurOptions, PropertyGroup):
    pass


class WavefrontChoices(WavefrontOptions, PropertyGroup):
    pass


class ImageSettings(PropertyGroup):
    format_version: IntProperty(
        name="Format", description="Version of this report; 0 if there is none", options={"HIDDEN"}
    )
    report: PointerProperty(type=Report)


CLASSES = (DeblurChoices, WavefrontChoices, ImageSettings)
ATTACHED = {
    # The panels' choices are on the window manager, so they are not saved and touch no image.
    bpy.types.WindowManager: {
        "aa_admm_deblur": PointerProperty(type=DeblurChoices),
        "aa_admm_wavefront": PointerProperty(type=WavefrontChoices),
    },
    bpy.types.Image: {"aa_admm": PointerProperty(type=ImageSettings)},
}
