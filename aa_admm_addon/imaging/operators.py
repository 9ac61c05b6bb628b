"""Deblur and Recover Wavefront."""

from typing import Any

from bpy.props import StringProperty
from bpy.types import Context, Event

from ..common.jobs import Job, Outcome
from ..common.operators import JobOperator
from .properties import FRESH, DeblurOptions, WavefrontOptions


class _ImageJob(JobOperator):
    # No redo panel: each change in it would run the whole job with Blender frozen.
    bl_options = {"UNDO"}

    @classmethod
    def samples(cls, context: Context) -> set[str]:
        return {"imaging.sample"}

    def _take_from_panel(self, context: Context, choices: Any, shown: str) -> None:
        """Fill the options that the caller left unset; `shown` gets the Image Editor's image."""
        values = {name: getattr(choices, name) for name in choices.bl_rna.properties.keys()}  # noqa: SIM118
        image = getattr(context.space_data, "image", None)
        values[shown] = image.name if image else ""
        if values.get("blur") != "IMAGE":
            values.pop("kernel", None)
        for name in values.keys() - {"rna_type", "name"}:
            if not self.properties.is_property_set(name):
                setattr(self, name, values[name])


class AA_ADMM_OT_deblur(DeblurOptions, _ImageJob):
    """Remove a known blur from an image, and put the result in a new one"""

    bl_idname = "aa_admm.deblur"
    bl_label = "Deblur"

    image: StringProperty(name="Image", description="The blurred image", options=FRESH)

    def invoke(self, context: Context, event: Event) -> set[str]:
        self._take_from_panel(context, context.window_manager.aa_admm_deblur, "image")
        return super().invoke(context, event)

    def job(self, context: Context) -> Job[Outcome]:
        from . import jobs as imaging

        return (yield from imaging.deblur(self.image, imaging.blur_kernel(self), self.smoothing))


class AA_ADMM_OT_recover_wavefront(WavefrontOptions, _ImageJob):
    """Find the wavefront that shifted a speckle pattern, and put it in a new float image"""

    bl_idname = "aa_admm.recover_wavefront"
    bl_label = "Recover Wavefront"

    capture: StringProperty(
        name="Capture", description="Image of the shifted pattern", options=FRESH
    )

    def invoke(self, context: Context, event: Event) -> set[str]:
        self._take_from_panel(context, context.window_manager.aa_admm_wavefront, "capture")
        return super().invoke(context, event)

    def job(self, context: Context) -> Job[Outcome]:
        from . import jobs as imaging

        return (yield from imaging.recover_wavefront(self.reference, self.capture, self.smoothing))


CLASSES = (AA_ADMM_OT_deblur, AA_ADMM_OT_recover_wavefront)
