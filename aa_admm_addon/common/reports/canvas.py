"""A small raster that draws smooth lines and Blender's own lettering, with or without a window."""

import tempfile
from pathlib import Path

import blf
import bpy
import imbuf
import numpy as np
from numpy.typing import ArrayLike

from ....solver.arrays import Floats, Singles

Colour = tuple[float, float, float]
Label = tuple[str, float, float]
FONT = 0
FONT_SIZE = 28


class Canvas:
    """sRGB pixels with alpha. The origin is at the bottom left, as in a Blender image."""

    def __init__(self, width: int, height: int, background: Colour) -> None:
        self.pixels = np.tile(np.array([(*background, 1)] * width, np.float32), (height, 1, 1))

    def rule(self, left: float, bottom: float, right: float, top: float, colour: Colour) -> None:
        """A level or upright line, two pixels thick."""
        rows = slice(round(bottom) - 1, round(top) + 1)
        self.pixels[rows, round(left) - 1 : round(right) + 1, :3] = colour

    def line(self, points: ArrayLike, colour: Colour, width: float) -> None:
        """A polyline through (n, 2) `points`, clear of the edges. A single point is a dot."""
        self.dots(_dense_samples(np.asarray(points, np.float64)), colour, width)

    def dots(self, points: ArrayLike, colour: Colour, width: float) -> None:
        """A disc at each of the (n, 2) `points`, clear of the edges."""
        x, y = np.asarray(points, np.float64).T[:, :, None]
        reach = np.arange(-int(width / 2), int(width / 2) + 2)
        cover = np.zeros(self.pixels.shape[:2], np.float32)
        columns = x.astype(int) + reach
        for step in reach:
            rows = y.astype(int) + step
            inside = width / 2 + 0.5 - np.sqrt((columns - x) ** 2 + (rows - y) ** 2)
            indices = (rows * cover.shape[1] + columns).ravel()
            np.maximum.at(cover.ravel(), indices, np.minimum(inside, 1).astype(np.float32).ravel())
        self._blend(cover, colour)

    def write(self, labels: list[Label], colour: Colour) -> None:
        """Each label is its text and the x and y of the left end of its baseline."""
        height, width = self.pixels.shape[:2]
        self._blend(_lettering(labels, width, height), colour)

    def _blend(self, cover: Singles, colour: Colour) -> None:
        touched, pixels = np.flatnonzero(cover > 0), self.pixels.reshape(-1, 4)
        pixels[touched] += cover.ravel()[touched, None] * ((*colour, 1) - pixels[touched])


def text_width(text: str) -> float:
    blf.size(FONT, FONT_SIZE)
    return blf.dimensions(FONT, text)[0]


def _dense_samples(points: Floats) -> Floats:
    """Points along a polyline, about a pixel apart."""
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
    stations = np.linspace(0, along[-1], min(int(along[-1]) + 1, 200_000))
    return np.column_stack([np.interp(stations, along, axis) for axis in points.T])


def _lettering(labels: list[Label], width: int, height: int) -> Singles:
    """(height, width) coverage. A file is the only way from Blender's text buffer to an array."""
    buffer = imbuf.new((width, height))
    blf.size(FONT, FONT_SIZE)
    blf.color(FONT, 1, 1, 1, 1)
    with blf.bind_imbuf(FONT, buffer):  # type: ignore[attr-defined]
        for text, x, y in labels:
            blf.position(FONT, round(x), round(y), 0)
            blf.draw_buffer(FONT, text)
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "lettering.png"))
        imbuf.write(buffer, filepath=path)
        image = bpy.data.images.load(path)
        pixels = np.zeros((height, width, 4), np.float32)
        try:
            image.pixels.foreach_get(pixels.ravel())  # type: ignore[attr-defined]
        finally:
            bpy.data.images.remove(image)
    return pixels[..., 3]
