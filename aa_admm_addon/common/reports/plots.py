"""Residual plots, as images packed into the .blend."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np
from bpy.types import Image
from numpy.typing import ArrayLike

from ....solver.arrays import Floats, Singles
from .canvas import Canvas, Label, text_width

# Square, as the sidebar shows it, and lettered large enough to be read there.
WIDTH, HEIGHT = 560, 560
LEFT, RIGHT, BOTTOM = 98, WIDTH - 36, 84
ROW = 36
BACKGROUND, GRID, INK = (0.11, 0.11, 0.12), (0.24, 0.24, 0.26), (0.88, 0.88, 0.88)
PALETTE = (
    (0.34, 0.71, 0.91),
    (0.95, 0.62, 0.1),
    (0.1, 0.75, 0.55),
    (0.85, 0.5, 0.7),
    (0.94, 0.89, 0.26),
    (0.9, 0.4, 0.25),
)
SMALLEST = 1e-16


@dataclass(frozen=True, eq=False)
class Curve:
    """Values for the logarithmic axis. Points that are not finite are left out."""

    label: str
    x: ArrayLike
    y: ArrayLike
    is_dotted: bool = False
    """Its points are drawn apart, and not as a line."""


def history_curves(history: Any) -> list[Curve]:
    """The combined and forward residuals of a solver's `History`, or one if they are equal."""
    iterations = np.arange(1, len(history.combined) + 1)
    if np.array_equal(history.combined, history.forward):  # One would hide the other.
        return [Curve("Forward", iterations, history.forward)]
    return [
        Curve("Combined", iterations, history.combined),
        Curve("Forward", iterations, history.forward),
    ]


def plot_image(name: str, curves: Sequence[Curve], *, x_label: str, y_label: str) -> Image:
    """A new packed image of the curves, with a preview for the sidebar."""
    pixels = draw_plot(curves, x_label=x_label, y_label=y_label)
    image: Any = bpy.data.images.new(name, WIDTH, HEIGHT)
    image.pixels.foreach_set(pixels.ravel())
    image.pack()
    image.use_fake_user = True
    preview = image.preview_ensure()
    preview.image_size = WIDTH // 2, HEIGHT // 2
    row_pairs = pixels[::2] + pixels[1::2]
    halved = (row_pairs[:, ::2] + row_pairs[:, 1::2]) / 4
    preview.image_pixels_float.foreach_set(halved.ravel())
    return image


def draw_plot(curves: Sequence[Curve], *, x_label: str, y_label: str) -> Singles:
    """(HEIGHT, WIDTH, 4) pixels, bottom row first."""
    canvas = Canvas(WIDTH, HEIGHT, BACKGROUND)
    labels, legend_bottom = _draw_legend(canvas, curves)
    top = legend_bottom - ROW - 24
    labels += [(y_label, 12, top + 22), (x_label, (LEFT + RIGHT - text_width(x_label)) / 2, 14)]
    traces = [_trace(curve) for curve in curves]
    points = np.concatenate([np.zeros((0, 2)), *traces])
    low, high = (points.min(axis=0), points.max(axis=0)) if len(points) else np.zeros((2, 2))
    x_span = (low[0], high[0]) if high[0] > low[0] else (low[0], low[0] + 1)
    y_span = (math.floor(low[1]), math.floor(high[1]) + 1)

    for tick in _round_numbers(*x_span):
        x, text = float(np.interp(tick, x_span, (LEFT, RIGHT))), f"{tick:g}"
        canvas.rule(x, BOTTOM - 6, x, top, GRID)
        labels.append((text, x - text_width(text) / 2, BOTTOM - ROW))
    for power in range(y_span[1], y_span[0] - 1, -math.ceil((y_span[1] - y_span[0]) / 7)):
        y, text = float(np.interp(power, y_span, (BOTTOM, top))), f"1e{power}" if power else "1"
        canvas.rule(LEFT - 6, y, RIGHT, y, GRID)
        labels.append((text, LEFT - 12 - text_width(text), y - 9))
    canvas.rule(LEFT, BOTTOM, LEFT, top, INK)
    canvas.rule(LEFT, BOTTOM, RIGHT, BOTTOM, INK)
    for index, trace in enumerate(traces):
        if len(trace):
            across = np.interp(trace[:, 0], x_span, (LEFT, RIGHT))
            up = np.interp(trace[:, 1], y_span, (BOTTOM, top))
            points = np.column_stack([across, up])
            draw, width = (canvas.dots, 8) if curves[index].is_dotted else (canvas.line, 4)
            draw(points, PALETTE[index % len(PALETTE)], width if len(trace) > 1 else 10)
    canvas.write(labels, INK)
    return canvas.pixels


def _trace(curve: Curve) -> Floats:
    """(n, 2) finite pairs of x and log10 y."""
    points = np.column_stack([curve.x, np.log10(np.maximum(curve.y, SMALLEST))])
    return points[np.isfinite(points).all(axis=1)]


def _draw_legend(canvas: Canvas, curves: Sequence[Curve]) -> tuple[list[Label], float]:
    """Draw the swatches along the top. Returns their labels and the last row's baseline."""
    labels: list[Label] = []
    x, y = 14.0, float(HEIGHT - ROW)
    for index, curve in enumerate(curves):
        width = 32 + text_width(curve.label)
        if labels and x + width > WIDTH:
            x, y = 14, y - ROW
        canvas.line([(x, y + 9), (x + 22, y + 9)], PALETTE[index % len(PALETTE)], 6)
        labels.append((curve.label, x + 32, y))
        x += width + 20
    return labels, y


def _round_numbers(low: float, high: float) -> Floats:
    """Two to five multiples of 1, 2 or 5 times a power of ten, from `low` to `high`."""
    least = (high - low) / 4.5
    if low == round(low) and high == round(high):
        least = max(least, 1)
    power = 10.0 ** math.floor(math.log10(least))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)
    return np.array([step * k for k in range(math.ceil(low / step), math.floor(high / step) + 1)])
