"""The AA-ADMM tab of the Image Editor."""

from typing import Any

import bpy
from bpy.types import Context

from ..common.access import settings_of
from ..common.panels import SidebarPanel, draw_job_button, draw_report, draw_text

BLUR_OPTIONS = {"GAUSSIAN": ["sigma"], "DISC": ["radius"], "MOTION": ["length", "angle"]}


class _ImagePanel(SidebarPanel):
    bl_space_type = "IMAGE_EDITOR"  # type: ignore[assignment]

    def _draw_button(self, context: Context, operator: str, missing: str | None) -> None:
        """The operators take any image from a script, so only the panel knows what is missing."""
        column = self.column()
        missing = missing if context.space_data.image else "Open an image first."
        column.enabled = not missing
        draw_job_button(column, context, operator, icon="IMAGE_DATA")
        if missing:
            draw_text(self.column(), context, missing, "INFO")


class AA_ADMM_PT_image_report(_ImagePanel):
    bl_label = "Result"
    bl_order = 100

    @classmethod
    def poll(cls, context: Context) -> bool:
        image = getattr(context.space_data, "image", None)
        return bool(image and settings_of(image).report.summary)

    def draw(self, context: Context) -> None:
        draw_report(self.column(), context, settings_of(context.space_data.image).report)


class AA_ADMM_PT_deblur(_ImagePanel):
    bl_label = "Deblur"
    bl_order = 101

    def draw(self, context: Context) -> None:
        choices: Any = context.window_manager.aa_admm_deblur
        column = self.column()
        column.prop(choices, "blur")
        if choices.blur == "IMAGE":
            column.prop_search(choices, "kernel", bpy.data, "images", text="")
        for name in [*BLUR_OPTIONS.get(choices.blur, []), "smoothing"]:
            column.prop(choices, name)
        lacks_kernel = choices.blur == "IMAGE" and choices.kernel not in bpy.data.images
        missing = "Choose the kernel's image." if lacks_kernel else None
        self._draw_button(context, "aa_admm.deblur", missing)


class AA_ADMM_PT_wavefront(_ImagePanel):
    bl_label = "Wavefront"
    bl_order = 102
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Context) -> None:
        choices: Any = context.window_manager.aa_admm_wavefront
        column = self.column()
        draw_text(column, context, "The image on show is the capture. Its reference:")
        column.prop_search(choices, "reference", bpy.data, "images", text="")
        column.prop(choices, "smoothing")
        missing = None if choices.reference in bpy.data.images else "Choose the reference."
        self._draw_button(context, "aa_admm.recover_wavefront", missing)


CLASSES = (AA_ADMM_PT_image_report, AA_ADMM_PT_deblur, AA_ADMM_PT_wavefront)
