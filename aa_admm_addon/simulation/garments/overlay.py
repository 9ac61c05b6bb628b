"""Seams in the viewport, each in a colour of its own."""

import colorsys
from typing import TYPE_CHECKING, Any

import gpu
from bpy.app.handlers import persistent
from bpy.types import Depsgraph
from gpu_extras.batch import batch_for_shader

from ...common.meshes import read_positions, transformed, world_matrix

if TYPE_CHECKING:
    from .border import Border

GOLDEN = (5**0.5 - 1) / 2

_known: dict[str, "Border"] = {}


@persistent
def forget_borders(*_arguments: object) -> None:
    _known.clear()


def shown_border(obj: Any, depsgraph: Depsgraph) -> "Border":
    """Where the viewport has it, unless modifiers make other vertices."""
    from .border import Border

    if obj.name_full not in _known:
        border = _known[obj.name_full] = Border.of(obj)
        shown = read_positions(obj.evaluated_get(depsgraph).data)
        if len(shown) == len(border.points):
            border.points = transformed(world_matrix(obj), shown)
    return _known[obj.name_full]


def draw_seams(border: "Border") -> None:
    """Both sides in bold, and the stitches between them, which cross if the seam is twisted."""
    from .border import seam_edges

    for number, seam in enumerate(border.seams):
        colour = (*colorsys.hsv_to_rgb(number * GOLDEN % 1, 0.8, 1), 1.0)
        draw_lines(border.points[seam_edges(seam)[len(seam) :].ravel()].tolist(), colour, 4)
        draw_lines(border.points[seam.ravel()].tolist(), colour, 1.5)


def draw_lines(ends: list[Any], colour: Any, pixels: float, in_front: bool = False) -> None:
    """Two points in the world for each line."""
    if not ends:
        return
    shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
    viewport: Any = gpu.state.viewport_get()
    shader.uniform_float("viewportSize", viewport[2:])
    shader.uniform_float("lineWidth", pixels)
    shader.uniform_float("color", colour)
    gpu.state.depth_test_set("NONE" if in_front else "LESS_EQUAL")
    gpu.state.blend_set("ALPHA")
    batch_for_shader(shader, "LINES", {"pos": ends}).draw(shader)
    gpu.state.blend_set("NONE")
    gpu.state.depth_test_set("NONE")
