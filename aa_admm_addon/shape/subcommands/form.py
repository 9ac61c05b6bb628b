"""`find-form`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from ....solver.shape import FindForm, FormOptions
from ...common.jobs import Outcome, naming
from ...common.progress_bar import run_with_bar
from ...common.stepping import stepped_job
from ..form.settings import FORM
from ..form.text import describe_form
from ..workshop.exporting import export_members, require_csv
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
from .workshop import members_of


def add_parsers(commands: Any) -> None:
    form = with_settings(
        with_pins(with_unit(add_command(commands, "find-form", _find_form, "FORM.obj"))), FORM
    )
    form.add_argument("--members", type=Path, metavar="FORCES.csv", help="list the forces too")


def _find_form(options: Namespace) -> Outcome:
    """Make a mesh, or a net of OBJ polylines, a vault or a membrane."""
    require_obj_output(options.output)
    if options.members:
        require_csv(options.members)
    asked = FormOptions(**vars(settings_of(options)))
    source = read_input(options, options.input)
    if asked.kind == "VAULT" or asked.rise or asked.ratio not in (0, 1):
        needs_up(options, source)
    mesh = source.mesh if len(source.corners) else None
    edges = np.vstack([source.segments, *([mesh.edges] if mesh else [])])
    edges = np.unique(np.sort(edges), axis=0)
    pins = pins_of(options, len(source.points))
    with naming(options.input.name):
        solve = FindForm(source.points, edges, pins, asked, mesh=mesh, metres=METRES[options.unit])
        form = run_with_bar(stepped_job(solve, options.input.name))
    if options.members:
        export_members(
            options.members, [members_of(options, form.positions, edges[:0], None, form)]
        )
    source.write_moved(options.output, form.positions)
    return describe_form(form)
