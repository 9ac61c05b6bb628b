"""`solve` and `analyse`."""

from argparse import Namespace
from typing import Any

from ....solver.shape import analyse
from ...common.jobs import Outcome
from ...common.progress_bar import run_with_bar
from ..files.memory import memory_of
from ..jobs import solving
from ..text import describe, describe_result
from .arguments import METRES, add_command, read_input, require_obj_output
from .design import design_of, with_design


def add_parsers(commands: Any) -> None:
    solve = with_design(add_command(commands, "solve", _solve, "OUT.obj"))
    solve.add_argument(
        "--penalty-weight", type=float, metavar="W", help="make every constraint soft, of weight W"
    )
    solve.add_argument("--types", type=int, metavar="N", help="pull the panels to N types")
    with_design(add_command(commands, "analyse", _analyse, None))


def _solve(options: Namespace) -> Outcome:
    """Optimise a mesh for a preset's constraints."""
    require_obj_output(options.output)
    source = read_input(options, options.input)
    design, settings = design_of(options, source)
    result = run_with_bar(solving(options.input.name, design, settings))
    # Without a reference, a mesh that meets its tolerance stays anyway.
    is_kept = design.reference or design.record or design.smoothing
    source.write_moved(
        options.output, result.positions, memory_of(design, result) if is_kept else []
    )
    return describe_result(design, result, METRES[options.unit]).warning_also(*source.warnings)


def _analyse(options: Namespace) -> Outcome:
    """Measure a mesh against a preset's constraints."""
    design, _ = design_of(options, read_input(options, options.input))
    return describe(analyse(design), design.tolerance, METRES[options.unit], with_measures=True)
