"""`lay-net`."""

import math
from argparse import BooleanOptionalAction, Namespace
from typing import Any

from ....solver.shape import LayNet
from ...common.jobs import Outcome, naming
from ...common.progress_bar import run_with_bar
from ...common.stepping import stepped_job
from ..files.obj import write_obj
from ..layout.net_text import describe_net
from ..layout.settings import NET
from .arguments import METRES, add_command, read_input, require_obj_output, with_unit


def add_parsers(commands: Any) -> None:
    option = with_unit(add_command(commands, "lay-net", _lay_net, "NET.obj")).add_argument
    option("--edge-length", type=float, required=True, metavar="L", help="in file units")
    kinds = [each.key for each in NET["kind"].choices]
    option("--kind", type=str.upper, choices=kinds, help="how the laths run (default: EQUAL)")
    about = "run equal bars out to the rim, with shorter last bars (default: only with --kind)"
    option("--to-rim", action=BooleanOptionalAction, help=about)
    option("--smallest-angle", type=float, default=45.0, metavar="DEGREES", help="default: 45")
    option("--turn", type=float, default=0.0, metavar="DEGREES", help="from the X axis")


def _lay_net(options: Namespace) -> Outcome:
    """Lay a net of equal bars or of straight planks. Its edge beam is written as polylines."""
    require_obj_output(options.output)
    source = read_input(options, options.input)
    with naming(options.input.name):
        laying = LayNet(
            source.mesh,
            options.edge_length,
            kind=options.kind or "EQUAL",
            to_rim=bool(options.kind) if options.to_rim is None else options.to_rim,
            smallest_angle=math.radians(options.smallest_angle),
            turn=math.radians(options.turn),
        )
        net = run_with_bar(stepped_job(laying, options.input.name))
    write_obj(options.output, net.mesh.positions, net.mesh.faces, source.up, seams=net.beams)
    return describe_net(net, source.mesh, METRES[options.unit])
