"""`panelise`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from ....solver.shape import Panelise
from ...common.jobs import Outcome, naming
from ...common.progress_bar import run_with_bar
from ...common.stepping import stepped_job
from ..files.axes import upright
from ..files.memory import memory_of
from ..files.obj import write_obj
from ..layout.settings import PANELISE, panelise_arguments
from ..text import describe_panelling
from .arguments import (
    METRES,
    add_command,
    needs_up,
    read_input,
    require_obj_output,
    settings_of,
    with_settings,
    with_unit,
)

LAY = {name: each for name, each in PANELISE.items() if name != "size"}


def add_parsers(commands: Any) -> None:
    lay = with_unit(add_command(commands, "panelise", _panelise, "PANELS.obj"))
    option = with_settings(lay, LAY).add_argument
    option("--size", type=float, required=True, metavar="L", help="of a panel, in file units")
    option("--guide", type=Path, metavar="LINES.obj", help="polylines for one family to follow")
    about = "a place for an irregular node; give it once for each"
    option("--irregular", type=float, nargs=3, action="append", metavar=("X", "Y", "Z"), help=about)


def _panelise(options: Namespace) -> Outcome:
    """Lay flat panels along a surface's curvature. Its OBJ polylines are kept as joints."""
    require_obj_output(options.output)
    source = read_input(options, options.input)
    metres = METRES[options.unit]
    guide = read_input(options, options.guide) if options.guide else None
    asked = panelise_arguments(settings_of(options), metres)
    places = options.irregular and upright(np.array(options.irregular), source.up)
    if options.levels or (options.second_size and not guide):
        needs_up(options, source)
    with naming(options.input.name):
        solve = Panelise(
            source.mesh,
            options.size,
            guide=guide.points[guide.segments] if guide else None,
            kept=source.segments,
            irregular=places,
            **asked,
        )
        panelling = run_with_bar(stepped_job(solve, options.input.name))
    panels = panelling.design.mesh
    write_obj(
        options.output,
        panels.positions,
        panels.faces,
        source.up,
        memory_of(panelling.design, panelling.result),
    )
    return describe_panelling(panelling, options.size, metres)
