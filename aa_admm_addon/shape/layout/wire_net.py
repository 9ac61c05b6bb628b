"""A fresh net over an object."""

from types import SimpleNamespace

import numpy as np
from bpy.types import Context, Object

from ....solver.shape import LayNet, Net
from ...common.access import settings_of
from ...common.jobs import Job, Outcome, naming
from ...common.stepping import stepped_job
from ...common.units import metres_per_unit
from ..reading import read_surface
from .adding import add_layout, mark_seams, round_size
from .net_text import describe_net

PRESETS = {"EQUAL": "wire_mesh", "GEODESIC": "geodesic_laths", "ASYMPTOTIC": "asymptotic_laths"}
CROSSINGS_GROUP = "Crossings"


def add_net(context: Context, obj: Object, options: SimpleNamespace) -> Job[Outcome]:
    """From the values of `NET`, add a shape whose reference is `obj`. Its edge beam is a seam."""
    surface = read_surface(context, obj)
    edge_length = options.edge_length or round_size(surface)
    with naming(obj.name):
        laying = LayNet(
            surface,
            edge_length,
            kind=options.kind,
            to_rim=options.to_rim,
            smallest_angle=options.smallest_angle,
            centre=context.scene.cursor.location[:] if options.at_cursor else None,
            turn=options.turn,
        )
        net = yield from stepped_job(laying, f"Laying a net on {obj.name}")
    added = add_layout(context, f"{obj.name} Net", net.mesh, PRESETS[options.kind], obj, surface)
    mark_seams(added, net.beams)
    settings = settings_of(added)
    if net.design:
        settings.shape.tolerance = net.design.tolerance
        settings.workshop.laths = True
    else:
        _keep_equal(added, net, edge_length, options.smallest_angle)
    return describe_net(net, surface, metres_per_unit(context.scene))


def _keep_equal(added: Object, net: Net, edge_length: float, angle: float) -> None:
    """The constraints leave out the short bars at the rim."""
    shape = settings_of(added).shape
    shape.edge_length = edge_length
    if len(net.beams):
        inner = np.setdiff1d(np.arange(len(net.mesh.positions)), net.beams)
        added.vertex_groups.new(name=CROSSINGS_GROUP).add(inner.tolist(), 1, "REPLACE")
    for entry in shape.constraints:
        entry.vertex_group = CROSSINGS_GROUP if len(net.beams) else ""
        if entry.kind == "ANGLE_RANGE":
            entry.smallest_angle = angle
            entry.largest_angle = np.pi - angle
