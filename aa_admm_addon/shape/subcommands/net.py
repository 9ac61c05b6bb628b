"""`lay-net`."""

import math
from argparse import Namespace
from typing import Any

from ....solver.shape import lay_net
from ...common.jobs import Outcome
from ..files.obj import write_obj
from ..text import describe_net
from .arguments import add_command, read_input, require_obj_output


def add_parsers(commands: Any) -> None:
    net = add_command(commands, "lay-net", _lay_net, "NET.obj")
    net.add_argument("--edge-length", type=float, required=True, metavar="L", help="in file units")
    net.add_argument(
        "--smallest-angle", type=float, default=45.0, metavar="DEGREES", help="default: 45"
    )
    net.add_argument("--turn", type=float, default=0.0, metavar="DEGREES", help="from the X axis")


def _lay_net(options: Namespace) -> Outcome:
    """Lay a net of equal bars over a surface."""
    require_obj_output(options.output)
    source = read_input(options, options.input)
    surface = source.mesh
    angle = math.radians(options.smallest_angle)
    turn = math.radians(options.turn)
    net = lay_net(surface, options.edge_length, smallest_angle=angle, turn=turn)
    write_obj(options.output, net.positions, net.faces, source.up)
    return describe_net(net, surface)
