"""A fresh wire net over an object."""

import numpy as np
from bpy.types import Context, Object

from ....solver.shape import lay_net
from ...common.access import settings_of
from ...common.jobs import Outcome, naming
from ..reading import read_surface
from ..text import describe_net
from .adding import add_layout, round_size


def add_net(
    context: Context, obj: Object, edge_length: float, angle: float, turn: float, at_cursor: bool
) -> Outcome:
    """Add the net as a wire mesh whose reference is `obj`. An `edge_length` of 0 chooses one."""
    surface = read_surface(context, obj)
    edge_length = edge_length or round_size(surface)
    centre = context.scene.cursor.location[:] if at_cursor else None
    with naming(obj.name):
        net = lay_net(surface, edge_length, smallest_angle=angle, centre=centre, turn=turn)
    added = add_layout(context, f"{obj.name} Net", net, "wire_mesh", obj, surface)
    shape = settings_of(added).shape
    shape.edge_length = edge_length
    for entry in shape.constraints:
        if entry.kind == "ANGLE_RANGE":
            entry.smallest_angle = angle
            entry.largest_angle = np.pi - angle
    return describe_net(net, surface)
