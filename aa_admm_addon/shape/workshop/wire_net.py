"""A fresh wire net over an object."""

import numpy as np
from bpy.types import Context, Object

from ....solver.shape import lay_net
from ...common.access import settings_of
from ...common.jobs import Outcome, naming
from ...common.meshes import add_object, select_only
from ...common.presets.applying import apply_preset
from ...common.presets.files import find_preset
from ..reading import read_surface
from ..text import describe_net

CELLS_ACROSS = 25


def add_net(
    context: Context, obj: Object, edge_length: float, angle: float, turn: float, at_cursor: bool
) -> Outcome:
    """Add the net as a wire mesh whose reference is `obj`. An `edge_length` of 0 chooses one."""
    surface = read_surface(context, obj)
    area = np.linalg.norm(surface.area_vectors(), axis=1).sum()
    edge_length = edge_length or float(f"{np.sqrt(area) / CELLS_ACROSS:.2g}")
    centre = context.scene.cursor.location[:] if at_cursor else None
    with naming(obj.name):
        net = lay_net(surface, edge_length, smallest_angle=angle, centre=centre, turn=turn)
    origin = net.positions.mean(axis=0).astype(np.float32)
    added = add_object(context, f"{obj.name} Net", net.positions - origin, np.array(net.faces))
    added.location = origin.tolist()
    added.show_wire = True
    apply_preset(added, find_preset("wire_mesh"), context.scene)
    shape = settings_of(added).shape
    shape.reference = obj
    shape.edge_length = edge_length
    for entry in shape.constraints:
        if entry.kind == "ANGLE_RANGE":
            entry.smallest_angle = angle
            entry.largest_angle = np.pi - angle
    select_only(context, added)
    return describe_net(net, surface)
