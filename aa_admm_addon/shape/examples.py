"""Examples of architectural geometry for the Add Example menu."""

from collections.abc import Callable

import numpy as np
from bpy.types import Context, Object

from ...solver.arrays import Floats
from ...solver.shape import Mesh, Panelise
from ...solver.slices import finish
from ..common.access import mesh_of, settings_of
from ..common.features import Example
from ..common.meshes import add_object, read_edges, read_positions, read_triangles
from ..common.presets.applying import apply_preset
from ..common.presets.files import find_preset
from ..common.settings.arguments import arguments_of
from ..common.units import metres_per_unit
from .layout.adding import add_flat_panels
from .layout.settings import MILLIMETRE, NET
from .layout.wire_net import add_net
from .roles import SAMPLES

ROOF_PANEL = 0.7
"""Metres."""
VAULT_PARTS = {
    "thickness": 0.04,
    "beam_width": 0.06,
    "beam_depth": 0.16,
    "sheet_width": 3.21,
    "sheet_height": 2.25,
    "kerf": 0.004,
}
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
    tolerance = MILLIMETRE / metres_per_unit(context.scene)
    layout = finish(Panelise(surface, ROOF_PANEL, tolerance=tolerance).layout())
    roof = add_flat_panels(context, "Glass Roof", layout, smooth)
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


def _vault(context: Context) -> Object:
    """A plan with three lobes round an oculus."""
    index = np.arange(10 * 48).reshape(10, 48)
    rings, spokes = np.indices(index.shape).reshape(2, -1)
    outward = rings / rings.max()
    angles = 2 * np.pi * spokes / index.shape[1]
    radii = (1.6 + 4.4 * outward) * (1 + 0.09 * outward * np.cos(3 * angles))
    points = np.column_stack([radii * np.cos(angles), radii * np.sin(angles), 0 * radii])
    onward = np.roll(index, -1, axis=1)
    quads = np.stack([index[:-1], index[1:], onward[1:], onward[:-1]], axis=-1)
    plan = add_object(context, "Vault", points, quads.reshape(-1, 4))
    plan.show_wire = True
    apply_preset(plan, find_preset("vault"), context.scene)
    supports = plan.vertex_groups.new(name="Supports")
    supports.add(index[-1].tolist(), 1, "REPLACE")
    settings = settings_of(plan)
    settings.pin_group = supports.name
    metre = 1 / metres_per_unit(context.scene)
    settings.form.rise = 3 * metre
    for name, metres in VAULT_PARTS.items():
        setattr(settings.workshop, name, metres * metre)
    return plan


def _sail(context: Context) -> Object:
    """On two high corners and two low ones, with a seam along every fourth line."""
    sail = _grid(context, "Sail", (24, 24), lambda u, v: [5 * u, 5 * v, 1.5 * (1 + u * v)])
    apply_preset(sail, find_preset("planar_quads"), context.scene)
    supports = sail.vertex_groups.new(name="Supports")
    supports.add([0, 24, 600, 624], 1, "REPLACE")
    mesh = mesh_of(sail)
    first, second = read_edges(mesh).T // 25
    mesh.edges.foreach_set("use_seam", (first == second) & (first % 4 == 0) & (first % 24 > 0))
    settings = settings_of(sail)
    settings.pin_group = supports.name
    settings.form.kind = "MEMBRANE"
    settings.workshop.unroll = True
    settings.workshop.compensation = 0.005
    settings.workshop.allowance = 0.04 / metres_per_unit(context.scene)
    return sail


def _gridshell(context: Context) -> Object:
    """On Enneper's minimal surface, whose asymptotic lines cross at right angles."""

    def enneper(u: Floats, v: Floats) -> list[Floats]:
        z = 0.6 * (u * np.sqrt(1 - v**2 / 2) + 1j * v * np.sqrt(1 - u**2 / 2))
        plan = 10 * (z - z.conj() ** 3 / 3)
        return [plan.real, plan.imag, 3.6 + 10 * (z**2).real]

    surface = _grid(context, "Gridshell Surface", (48, 48), enneper)
    surface.show_wire, surface.display_type, surface.hide_render = False, "BOUNDS", True
    settings = settings_of(surface).net
    settings.kind, settings.edge_length = "ASYMPTOTIC", 0.8
    context.view_layer.update()
    finish(add_net(context, surface, arguments_of(None, settings, NET, context)))
    net = context.view_layer.objects.active
    assert net
    net.name = "Gridshell"
    settings_of(net).workshop.lath_width = 0.15
    return net


EXAMPLES: tuple[Example, ...] = (
    Example(
        "GLASS_ROOF",
        "Glass Roof",
        "A smooth surface with panels laid along its curvature; Solve makes them flat",
        _glass_roof,
        3,
        SAMPLES,
    ),
    Example(
        "WIRE_NET", "Wire Net", "A net over two hills; Solve makes its bars equal", _wire_net, 4
    ),
    Example("VAULT", "Vault", "A flat plan; press Find Form, Solve and Build Panels", _vault, 20),
    Example("SAIL", "Sail", "A sail with seams; press Find Form, then export outlines", _sail, 27),
    Example(
        "GRIDSHELL",
        "Gridshell",
        "Straight planks on edge over a saddle; export its outlines and its schedule",
        _gridshell,
        271,
        SAMPLES,
    ),
)
