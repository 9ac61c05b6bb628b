"""Values shown as colours on a mesh, with a legend in the sidebar."""

import colorsys
from collections.abc import Callable
from typing import Any

import bpy
import numpy as np
from bpy.types import Object

from ....solver.arrays import Floats, Ints
from ..access import settings_of
from ..meshes import read_array, read_faces, remove_attribute

COLOURS = "AA-ADMM Heat Map"
# Linear RGB, from low to high. Blue to red through yellow stays readable to the colour-blind.
RAMP = np.array(
    [(0.03, 0.1, 0.55), (0.15, 0.5, 0.8), (0.85, 0.85, 0.5), (0.95, 0.35, 0.04), (0.65, 0.01, 0.01)]
)


def colours_of(values: Floats, top: float) -> Floats:
    """(n, 4) colours that run through the ramp from 0 to `top`."""
    stops = np.linspace(0, top or 1, len(RAMP))
    channels = [np.interp(values, stops, channel) for channel in RAMP.T]
    return np.column_stack([*channels, np.ones(len(values))])


def show_heat_map(
    obj: Object,
    values: Floats,
    *,
    domain: str = "POINT",
    title: str,
    top: float,
    label: Callable[[float], str],
) -> None:
    """Colour `obj`, in Object Mode, by one value for each POINT, EDGE, FACE or CORNER.

    The colours run from 0 to `top`, and `label` spells a value with its unit for the legend.
    """
    mesh: Any = obj.data
    if domain == "FACE":
        values = np.repeat(values, np.diff(read_faces(mesh)[1]))
    elif domain == "EDGE":
        values = _largest_at_vertices(mesh, values)
    where = "POINT" if domain in ("POINT", "EDGE") else "CORNER"
    labels = [label(value) for value in np.linspace(0, top, len(RAMP))]
    _paint(obj, colours_of(values, top), where, title, labels)


def show_groups(obj: Object, groups: Ints, title: str) -> None:
    """Give the faces of each group, counted from 0, a colour of their own."""
    # Irrational steps keep any run of groups far apart in colour.
    shades = np.outer(np.arange(groups.max() + 1), [0.618034, 0.414214, 0.732051]) % 1
    palette = [(*colorsys.hsv_to_rgb(h, 1 - 0.4 * s, 0.9 - 0.65 * v), 1) for h, s, v in shades]
    corners = np.repeat(groups, np.diff(read_faces(obj.data)[1]))
    _paint(obj, np.array(palette)[corners], "CORNER", title, [])


def _paint(obj: Object, colours: Floats, where: str, title: str, labels: list[str]) -> None:
    mesh: Any = obj.data
    hide_heat_map(obj)
    active = mesh.color_attributes.active_color
    settings_of(obj).heat_map.covered = active.name if active else ""
    attribute = mesh.color_attributes.new(COLOURS, "FLOAT_COLOR", where)
    attribute.data.foreach_set("color", colours.astype(np.float32).ravel())
    mesh.color_attributes.active_color = attribute
    mesh.update()
    legend = settings_of(obj).heat_map
    legend.title = title
    legend.label_lines = "\n".join(labels)
    _switch_viewports(("MATERIAL", "OBJECT", "SINGLE", "RANDOM", "TEXTURE"), "VERTEX")


def hide_heat_map(obj: Object) -> None:
    """Remove the colours and the legend, and make the user's own colours active again."""
    mesh: Any = obj.data
    legend = settings_of(obj).heat_map
    if not legend.title:
        return
    remove_attribute(mesh, COLOURS)
    if legend.covered in mesh.color_attributes:
        mesh.color_attributes.active_color = mesh.color_attributes[legend.covered]
    mesh.update()
    legend.title = legend.label_lines = legend.covered = ""
    if not any(settings_of(other).heat_map.title for other in bpy.data.objects):
        _switch_viewports(("VERTEX",), "MATERIAL")


def _largest_at_vertices(mesh: Any, edge_values: Floats) -> Floats:
    largest = np.zeros(len(mesh.vertices))
    np.maximum.at(largest, read_array(mesh.edges, "vertices", np.int32, 2), edge_values[:, None])
    return largest


def _switch_viewports(old: tuple[str, ...], new: str) -> None:
    """Change what colours the solid shading of the open viewports."""
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            space: Any = area.spaces.active
            if area.type == "VIEW_3D" and space.shading.type == "SOLID":  # noqa: SIM102
                if space.shading.color_type in old:
                    space.shading.color_type = new
