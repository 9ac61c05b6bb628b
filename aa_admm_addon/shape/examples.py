"""Examples of architectural geometry for the Add Example menu."""

from collections.abc import Callable

import numpy as np
from bpy.types import Context, Object

from ...solver.arrays import Floats
from ...solver.shape import Mesh, Panelise
from ...solver.slices import finish
from ..common.access import settings_of
from ..common.features import Example
from ..common.meshes import add_object, read_positions, read_triangles
from ..common.presets.applying import apply_preset
from ..common.presets.files import find_preset
from ..common.units import metres_per_unit
from .layout.adding import add_layout

ROOF_PANEL = 0.7
"""Metres."""


def _grid(
    context: Context,
    name: str,
    cells: tuple[int, int],
    place: Callable[[Floats, Floats], list[Floats]],
) -> Object:
    """Quads over u and v from -1 to 1, which `place` takes to x, y and z."""
    u, v = np.meshgrid(*(np.linspace(-1, 1, count + 1) for count in cells), indexing="ij")
    index = np.arange(u.size).reshape(u.shape)
    quads = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], axis=-1)
    obj = add_object(
        context, name, np.column_stack(place(u.ravel(), v.ravel())), quads.reshape(-1, 4)
    )
    obj.show_wire = True
    return obj


def _glass_roof(context: Context) -> Object:
    def vault(u: Floats, v: Floats) -> list[Floats]:
        swell = 1 + 0.2 * np.cos(3.6 * u + 0.6 + 1.2 * v)
        arch = 1.15 * v
        return [
            9 * u,
            4.5 * swell * np.sin(arch) + 0.9 * np.sin(2.2 * u),
            5 * swell * (np.cos(arch) - 0.4),
        ]

    smooth = _grid(context, "Glass Roof Surface", (84, 48), vault)
    smooth.data.shade_smooth()
    smooth.show_wire = False
    smooth.display_type = "BOUNDS"
    smooth.hide_render = True
    surface = Mesh(read_positions(smooth.data), read_triangles(smooth.data))
    layout = finish(Panelise(surface, ROOF_PANEL).layout())
    roof = add_layout(context, "Glass Roof", layout.mesh, "planar_quads", smooth, surface)
    settings_of(roof).shape.face_closeness = layout.face_closeness
    settings_of(roof).panelise.size = ROOF_PANEL / metres_per_unit(context.scene)
    return roof


def _wire_net(context: Context) -> Object:
    def hills(u: Floats, v: Floats) -> list[Floats]:
        high = (u + 0.25) ** 2 + (v + 0.1) ** 2
        low = (u - 0.45) ** 2 + (v - 0.3) ** 2
        return [2 * u, 2 * v, 0.85 * np.exp(-4 * high) + 0.45 * np.exp(-8 * low)]

    surface = _grid(context, "Wire Net Surface", (64, 64), lambda u, v: hills(1.2 * u, 1.2 * v))
    surface.display_type = "BOUNDS"
    surface.hide_render = True
    net = _grid(context, "Wire Net", (32, 32), hills)
    apply_preset(net, find_preset("wire_mesh"), context.scene)
    settings_of(net).shape.reference = surface
    return net


EXAMPLES: tuple[Example, ...] = (
    Example(
        "GLASS_ROOF",
        "Glass Roof",
        "A smooth surface with panels laid along its curvature; Solve makes them flat",
        _glass_roof,
        3,
        "shape.sample",
    ),
    Example(
        "WIRE_NET", "Wire Net", "A net over two hills; Solve makes its bars equal", _wire_net, 4
    ),
)
