"""`lay-seams`."""

import math
from argparse import Namespace
from typing import Any

from ....solver.panels import LaySeams
from ...common.jobs import Outcome, naming
from ...common.progress_bar import run_with_bar
from ...common.stepping import stepped_job
from ..files.obj import write_obj
from ..layout.net_text import describe_strips
from ..layout.settings import SEAMS
from ..workshop.settings import PATTERN
from .arguments import (
    METRES,
    add_command,
    needs_up,
    pins_of,
    read_input,
    require_obj_output,
    settings_of,
    with_pins,
    with_settings,
    with_unit,
)


def add_parsers(commands: Any) -> None:
    seams = with_pins(with_unit(add_command(commands, "lay-seams", _lay_seams, "STRIPS.obj")))
    with_settings(seams, {"width": SEAMS["width"]} | PATTERN)
    seams.add_argument("--turn", type=float, default=0.0, metavar="DEGREES", help="from the warp")


def _lay_seams(options: Namespace) -> Outcome:
    """Cut a membrane by geodesic seams for a roll of cloth. Seams are OBJ polylines."""
    require_obj_output(options.output)
    asked = vars(settings_of(options))
    source = read_input(options, options.input)
    needs_up(options, source)
    with naming(options.input.name):
        laying = LaySeams(
            source.mesh,
            marked=source.segments,
            supports=pins_of(options, len(source.points)),
            turn=math.radians(options.turn),
            **asked,
        )
        strips = run_with_bar(stepped_job(laying, options.input.name))
    mesh = strips.mesh
    write_obj(options.output, mesh.positions, mesh.faces, source.up, seams=strips.seams)
    return describe_strips(strips, METRES[options.unit])
