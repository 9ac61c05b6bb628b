"""Images as arrays of linear light with premultiplied alpha, bottom row first, and back."""

from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ...solver import InputError
from ...solver.arrays import Singles

LINEAR_SPACES = ("Linear", "ACEScg", "ACES2065")
SRGB_CURVE_SPACES = ("sRGB", "Display P3")
"""How the names start, in Blender's own colour configuration and in ACES."""


@dataclass(frozen=True)
class Encoding:
    """How an image's stored pixels stand for light. The default is plain numbers."""

    is_float: bool = True
    is_data: bool = True
    """The pixels are no colours. Each colour configuration has its own name for that."""
    space: str = ""
    """Empty for data, and for the scene's linear space, to which every float image is converted."""
    alpha_mode: str = "STRAIGHT"

    @classmethod
    def of(cls, image: Any) -> "Encoding":
        colours = image.colorspace_settings
        space = "" if image.is_float or colours.is_data else colours.name
        return cls(image.is_float, colours.is_data, space, image.alpha_mode)

    @property
    def curved(self) -> bool:
        return bool(self.space) and not self.space.startswith(LINEAR_SPACES)

    @property
    def straight(self) -> bool:
        """Whether the colours have yet to be multiplied by alpha."""
        covers = self.alpha_mode in ("STRAIGHT", "PREMUL") and not self.is_data
        return covers and not self.is_float

    @property
    def warnings(self) -> tuple[str, ...]:
        if not self.curved or self.space.startswith(SRGB_CURVE_SPACES):
            return ()
        return (f"The colour space {self.space} was taken to have the sRGB curve",)


def find_image(name: str, purpose: str, most_pixels: int) -> Any:
    """The image of that name, if its pixels can be read."""
    image: Any = bpy.data.images.get(name)
    if image is None:
        raise InputError(f"There is no image named '{name}'" if name else f"Choose {purpose}")
    if image.source in ("MOVIE", "SEQUENCE", "TILED"):
        raise InputError(f"{name} is a movie, a sequence or a set of tiles; open a single image")
    if image.type == "RENDER_RESULT":
        raise InputError(f"Blender does not give out the pixels of {name}; save it and open it")
    width, height = image.size
    if not width * height:
        raise InputError(f"{name} has no pixels; its file may be missing or damaged")
    if width * height > most_pixels:
        limit = f"{most_pixels / 1e6:.0f} megapixels"
        raise InputError(f"{name} is {width:,} by {height:,} pixels; the limit is {limit}")
    return image


def read_light(image: Any) -> Singles:
    """(height, width, 4)."""
    width, height = image.size
    encoding = Encoding.of(image)
    pixels = np.empty((height, width, image.channels), np.float32)
    image.pixels.foreach_get(pixels.ravel())
    if image.channels < 4:
        colours = pixels if image.channels == 3 else pixels[..., [0, 0, 0]]
        pixels = np.dstack([colours, np.ones((height, width), np.float32)])
    for row in pixels:  # by rows, so that a large image needs no copies
        colour = row[:, :3]
        if encoding.curved:
            colour[:] = np.where(
                colour < 0.04045, colour / 12.92, ((colour + 0.055) / 1.055) ** 2.4
            )
        if encoding.straight:
            colour *= row[:, 3:]
    return pixels


def new_image(name: str, light: Singles, encoding: Encoding) -> Any:
    """A packed image of the (height, width, 4) `light`, which is overwritten."""
    for row in light:
        colour, alpha = row[:, :3], row[:, 3:]
        if encoding.straight:
            colour /= np.maximum(alpha, 1 / 255)
        if encoding.curved:
            bright = 1.055 * np.maximum(colour, 0) ** (1 / 2.4) - 0.055
            colour[:] = np.where(colour < 0.0031308, 12.92 * colour, bright)
    height, width = light.shape[:2]
    image: Any = bpy.data.images.new(
        name, width, height, alpha=True, float_buffer=encoding.is_float, is_data=encoding.is_data
    )
    # Blender discards the pixels when either of these changes.
    if encoding.space:
        image.colorspace_settings.name = encoding.space
    if encoding.alpha_mode in ("CHANNEL_PACKED", "NONE"):
        image.alpha_mode = encoding.alpha_mode
    elif encoding.is_float:
        image.alpha_mode = "PREMUL"  # or else each load would multiply by alpha again
    image.pixels.foreach_set(light.ravel())
    image.pack()
    image.use_fake_user = True
    return image
