"""`export-panels` and `build-panels`."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from ....solver import InputError
from ....solver.arrays import Floats, Ints
from ....solver.panels import Laths, Members, Panels, Patterns
from ....solver.shape import Design, Form, analyse
from ...common.jobs import Outcome, naming
from ..files.obj import write_obj
from ..form.settings import FORM
from ..form.text import describe_form
from ..workshop.exporting import MODELS, built, export_members, export_panels, read_earlier
from ..workshop.settings import SOLIDS, WORKSHOP, pattern_arguments, require_one_cut, stock_of
from .arguments import (
    METRES,
    add_command,
    needs_up,
    read_input,
    require_obj_output,
    settings_of,
    with_settings,
)
from .design import design_of, with_design

THIN = replace(SOLIDS["thickness"], default=0.0)
BUILD = SOLIDS | {"join": WORKSHOP["join"]}


def add_parsers(commands: Any) -> None:
    export = with_design(add_command(commands, "export-panels", _export, "OUT.dxf|svg|csv|ifc|obj"))
    export.add_argument("--members", action="store_true", help="list members, not panels, in a CSV")
    about = "a schedule to compare with; parts keep its numbers, by their places"
    export.add_argument("--since", type=Path, metavar="EARLIER.csv", help=about)
    about = "of the object, from which IFC identifiers follow (default: the earlier one, or IN)"
    export.add_argument("--name", help=about)
    with_settings(export, WORKSHOP | {"thickness": THIN, "weight": FORM["weight"]})
    build = with_settings(
        with_design(add_command(commands, "build-panels", _build, "SOLIDS.obj")), BUILD
    )
    build.add_argument("--beams", type=Path, metavar="BEAMS.obj", help="needs --beam-width")


def _export(options: Namespace) -> Outcome:
    """Write a mesh's panels as a cutting file, a schedule or a model. OBJ polylines are seams."""
    sizes = settings_of(options)
    metres = METRES[options.unit]
    source = read_input(options, options.input)
    design, _ = design_of(options, source)
    kind = options.output.suffix.lower()
    if sizes.keep_grain or kind == ".ifc":
        needs_up(options, source)
    listed = "member" if options.members else "panel"
    earlier = read_earlier(options.since, listed) if options.since else None
    if earlier and len(earlier.names) == 1:
        options.name = options.name or earlier.names[0]
    stock = stock_of(sizes, 1000 * metres)
    require_one_cut(sizes)
    if sizes.laths and not (options.members or kind in MODELS):
        with naming(options.input.name):
            laths = Laths(
                design.mesh,
                source.segments,
                sizes.lath_width,
                name=_name(options),
                millimetres=1000 * metres,
            )
        return export_panels(options.output, [laths], stock, earlier=earlier)
    if sizes.unroll and not (options.members or kind in MODELS):
        with naming(options.input.name):
            patterns = Patterns(
                design,
                source.segments,
                name=_name(options),
                millimetres=1000 * metres,
                **pattern_arguments(sizes),
            )
        return export_panels(options.output, [patterns], stock, earlier=earlier)
    panels = _panels(options, design, sizes)
    if not (options.members or earlier or kind in MODELS):
        return export_panels(options.output, [panels], stock)
    form = analyse(design).form(sizes.weight * metres**2)
    members = members_of(options, source.points, source.segments, panels, form, sizes)
    if earlier:
        with naming(options.since.name):
            earlier.of(members.name, is_alone=True).renumber(members)
    if not options.members:
        frames = [members] * (kind in MODELS)
        return export_panels(
            options.output, [panels], stock, frames=frames, earlier=earlier, up=source.up
        )
    outcome = export_members(options.output, [members], earlier)
    if form and (balance := describe_form(form)).missed:
        return replace(outcome.warning_also(*balance.warnings), missed=True)
    return outcome


def _build(options: Namespace) -> Outcome:
    """Write a mesh's panels as mitred solids, and its beams."""
    sizes = settings_of(options)
    if bool(options.beams) != bool(sizes.beam_width):
        raise InputError("--beams and --beam-width go together")
    for path in filter(None, (options.output, options.beams)):
        require_obj_output(path)
    source = read_input(options, options.input)
    panels = _panels(options, design_of(options, source)[0], sizes)
    members = members_of(options, source.points, source.segments, panels, None, sizes)
    with naming(options.input.name):
        (points, faces, _), outcome = built(panels, members)
    write_obj(options.output, points, faces, source.up)
    if options.beams:
        write_obj(options.beams, *members.beams(), source.up)
    return outcome


def _name(options: Namespace) -> str:
    return (options.name or options.input.stem).encode(errors="replace").decode()


def _panels(options: Namespace, design: Design, sizes: SimpleNamespace) -> Panels:
    return Panels(
        design,
        name=_name(options),
        millimetres=1000 * METRES[options.unit],
        join=sizes.join,
        thickness=sizes.thickness,
        gap=sizes.gap,
    )


def members_of(
    options: Namespace,
    points: Floats,
    bars: Ints,
    panels: Panels | None,
    form: Form | None,
    sizes: SimpleNamespace | None = None,
) -> Members:
    """The `bars` carry no force; the form's own edges do."""
    return Members(
        points,
        np.vstack([form.edges, bars]) if form else bars,
        panels,
        name=_name(options),
        millimetres=1000 * METRES[options.unit],
        beam_width=sizes.beam_width if sizes else 0,
        beam_depth=sizes.beam_depth if sizes else 0,
        forces=np.append(form.forces, np.zeros(len(bars))) if form else None,
        reactions={int(k): form.reactions[k] for k in np.flatnonzero(form.supports)}
        if form
        else {},
    )
