"""The subcommands for architectural geometry. They need no Blender."""

import math
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from ...solver import InputError
from ...solver.admm import Settings
from ...solver.arrays import Flags, Floats, Ints
from ...solver.panels import Members, Panels, Patterns
from ...solver.settings import Setting
from ...solver.shape import (
    KINDS,
    Design,
    FindForm,
    Form,
    FormOptions,
    Panelise,
    PanelTypes,
    analyse,
    lay_net,
)
from ..common.jobs import Outcome, naming
from ..common.presets.checking import preset_warnings
from ..common.presets.files import find_preset
from ..common.progress_bar import run_with_bar
from ..common.settings.solver_options import solver_settings
from ..common.stepping import stepped_job
from .files import read_mesh_file
from .files.axes import UP_AXES, looks_y_up, upright
from .files.memory import memory_of, remembering
from .files.obj import ObjFile, write_obj
from .form.settings import FORM
from .form.text import describe_form
from .jobs import solving
from .layout.settings import PANELISE, panelise_arguments
from .settings import SHAPE, design_options, make_constraint, read_shape_preset
from .text import describe, describe_net, describe_panelling, describe_result
from .workshop.exporting import (
    MODELS,
    built,
    export_members,
    export_panels,
    read_earlier,
    require_csv,
)
from .workshop.settings import SOLIDS, WORKSHOP, pattern_arguments, stock_of

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
THIN = replace(SOLIDS["thickness"], default=0.0)
LAY = {name: each for name, each in PANELISE.items() if name != "size"}
BUILD = SOLIDS | {"join": WORKSHOP["join"]}


def add_commands(commands: Any) -> None:
    """Add parsers to `commands`. Each sets `run`, a function from its options to an `Outcome`."""

    def add(name: str, run: Any, output: str | None) -> ArgumentParser:
        parser: ArgumentParser = commands.add_parser(
            name, help=run.__doc__, description=run.__doc__
        )
        parser.set_defaults(run=_minding_up(run), penalty_weight=None, types=None, name=None)
        parser.add_argument("input", type=Path, metavar="IN.obj|stl|ply")
        about = "the up axis of the meshes that are read and written (default: Z)"
        parser.add_argument("--up", type=str.upper, choices=UP_AXES, help=about)
        if output:
            parser.add_argument("-o", "--output", type=Path, required=True, metavar=output)
        return parser

    solve = _with_design(add("solve", _solve, "OUT.obj"))
    solve.add_argument(
        "--penalty-weight", type=float, metavar="W", help="make every constraint soft, of weight W"
    )
    solve.add_argument("--types", type=int, metavar="N", help="pull the panels to N types")
    _with_design(add("analyse", _analyse, None))
    export = _with_design(add("export-panels", _export, "OUT.dxf|svg|csv|ifc|obj"))
    export.add_argument("--members", action="store_true", help="list members, not panels, in a CSV")
    about = "a schedule to compare with; parts keep its numbers, by their places"
    export.add_argument("--since", type=Path, metavar="EARLIER.csv", help=about)
    about = "of the object, from which IFC identifiers follow (default: the earlier one, or IN)"
    export.add_argument("--name", help=about)
    _with_settings(export, WORKSHOP | {"thickness": THIN, "weight": FORM["weight"]})
    build = _with_settings(_with_design(add("build-panels", _build, "SOLIDS.obj")), BUILD)
    build.add_argument("--beams", type=Path, metavar="BEAMS.obj", help="needs --beam-width")
    form = _with_settings(_with_pins(_with_unit(add("find-form", _find_form, "FORM.obj"))), FORM)
    form.add_argument("--members", type=Path, metavar="FORCES.csv", help="list the forces too")
    lay = _with_unit(add("panelise", _panelise, "PANELS.obj"))
    option = _with_settings(lay, LAY).add_argument
    option("--size", type=float, required=True, metavar="L", help="of a panel, in file units")
    option("--guide", type=Path, metavar="LINES.obj", help="polylines for one family to follow")
    about = "a place for an irregular node; give it once for each"
    option("--irregular", type=float, nargs=3, action="append", metavar=("X", "Y", "Z"), help=about)
    net = add("lay-net", _lay_net, "NET.obj")
    net.add_argument("--edge-length", type=float, required=True, metavar="L", help="in file units")
    net.add_argument(
        "--smallest-angle", type=float, default=45.0, metavar="DEGREES", help="default: 45"
    )
    net.add_argument("--turn", type=float, default=0.0, metavar="DEGREES", help="from the X axis")


def _minding_up(command: Callable[[Namespace], Outcome]) -> Callable[[Namespace], Outcome]:
    """Add any doubt about the up axis to the command's warnings, or to its refusal."""

    def run(options: Namespace) -> Outcome:
        options.doubts = []
        try:
            return command(options).warning_also(*options.doubts)
        except InputError as error:
            raise InputError(". ".join([str(error), *options.doubts])) from error

    return run


def _read(options: Namespace, path: Path) -> ObjFile:
    return read_mesh_file(path, options.up or "Z")


def _needs_up(options: Namespace, source: ObjFile) -> None:
    """For a command whose result depends on which way is up."""
    rim = source.mesh._rim if len(source.corners) else source.segments[:0]
    if not options.up and not options.doubts and looks_y_up(source.points, rim):
        options.doubts.append(
            f"{options.input.name} looks as if Y were up, as Blender exports OBJ files, but Z was "
            "taken. Pass --up Y, or --up Z if that is right"
        )


def _with_design(parser: ArgumentParser) -> ArgumentParser:
    command = parser.get_default("run")

    def run(options: Namespace) -> Outcome:
        outcome: Outcome = command(options)
        return outcome.warning_also(*preset_warnings(find_preset(options.preset)))

    parser.set_defaults(run=run)
    option = parser.add_argument
    option("--preset", default="planar_quads", help="a name or a .toml file (default: %(default)s)")
    option("--reference", type=Path, metavar="REF.obj", help="the surface to stay near")
    option("--tolerance", type=float, metavar="T", help="in file units")
    option("--edge-length", type=float, metavar="L", help="of equal edges, in file units")
    option("--boundary", type=str.upper, choices=[each.key for each in SHAPE["boundary"].choices])
    option("--type-tolerance", type=float, metavar="T", help="between panels of one type")
    return _with_pins(_with_unit(parser))


def _with_pins(parser: ArgumentParser) -> ArgumentParser:
    about = "the numbers, from 1, of the vertices that stay; these are the supports"
    parser.add_argument("--pins", type=int, nargs="+", default=[], metavar="N", help=about)
    return parser


def _with_settings(parser: ArgumentParser, table: Mapping[str, Setting]) -> ArgumentParser:
    for name, setting in table.items():
        look: dict[str, Any] = {"type": float, "metavar": "L" if setting.unit == "LENGTH" else "X"}
        if setting.choices:
            look = {"type": str.upper, "choices": [each.key for each in setting.choices]}
        elif isinstance(setting.default, bool):
            look = {"action": BooleanOptionalAction}
        default = f"{setting.default}{' m' * (setting.unit == 'LENGTH')}"
        about = f"{setting.description} (default: {default})"
        parser.add_argument(f"--{name.replace('_', '-')}", help=about, **look)
    parser.set_defaults(table=table)
    return parser


def _settings(options: Namespace) -> SimpleNamespace:
    """The values of a command's settings, with lengths in the files' unit."""
    values = {}
    for name, setting in options.table.items():
        value = getattr(options, name)
        if value is None:
            is_length = setting.unit == "LENGTH"
            value = setting.default / METRES[options.unit] if is_length else setting.default
        setting.check(f"--{name.replace('_', '-')}", value)
        values[name] = value
    return SimpleNamespace(**values)


def _pins(options: Namespace, count: int) -> Flags:
    if missing := [number for number in options.pins if not 1 <= number <= count]:
        raise InputError(f"--pins: there is no vertex {missing[0]}; the file has {count:,}")
    return np.isin(np.arange(1, count + 1), options.pins)


def _with_unit(parser: ArgumentParser) -> ArgumentParser:
    parser.add_argument(
        "--unit", choices=METRES, default="m", help="the files' unit (default: %(default)s)"
    )
    return parser


def _design(options: Namespace, source: ObjFile) -> tuple[Design, Settings]:
    mesh = source.mesh
    preset = find_preset(options.preset)
    shape, solver = read_shape_preset(preset, METRES[options.unit])
    for name in ("tolerance", "edge_length", "boundary", "penalty_weight"):
        if getattr(options, name) is not None:
            setattr(shape, name, getattr(options, name))
    shape.penalty_method |= options.penalty_weight is not None
    entries = [entry for entry in shape.constraints if entry.enabled]
    if any(_needs_blender(entry) for entry in entries):
        raise InputError(f"{preset.path.name} needs a selection, a curve or a plane from Blender")
    constraints = [make_constraint(shape, entry) for entry in entries]
    if any(constraint._needs_up for constraint in constraints):
        _needs_up(options, source)
    if options.types is not None or options.type_tolerance is not None:
        allowance = options.type_tolerance
        constraints.append(
            PanelTypes(
                types=len(mesh.faces) if options.types is None else options.types,
                allowance=PanelTypes.allowance / METRES[options.unit]
                if allowance is None
                else allowance,
                weight=options.penalty_weight,
            )
        )
    reference = _read(options, options.reference) if options.reference else None
    design = Design(
        mesh=mesh,
        constraints=constraints,
        pin_weights=_pins(options, len(mesh.positions)),
        reference=reference.mesh if reference else None,
        **design_options(shape),
    )
    return remembering(
        design, source, reference, has_tolerance=options.tolerance is not None
    ), solver_settings(solver)


def _needs_blender(entry: Any) -> bool:
    kind = KINDS[entry.kind]
    return bool(entry.selection_only or kind.target in ("CURVE", "PLANE") or kind.needs_vertices)


def _solve(options: Namespace) -> Outcome:
    """Optimise a mesh for a preset's constraints."""
    _require_obj_output(options.output)
    source = _read(options, options.input)
    design, settings = _design(options, source)
    result = run_with_bar(solving(options.input.name, design, settings))
    # Without a reference, a mesh that meets its tolerance stays anyway.
    is_kept = design.reference or design.record or design.smoothing
    source.write_moved(
        options.output, result.positions, memory_of(design, result) if is_kept else []
    )
    return describe_result(design, result, METRES[options.unit]).warning_also(*source.warnings)


def _analyse(options: Namespace) -> Outcome:
    """Measure a mesh against a preset's constraints."""
    design, _ = _design(options, _read(options, options.input))
    return describe(analyse(design), design.tolerance, METRES[options.unit], with_measures=True)


def _export(options: Namespace) -> Outcome:
    """Write a mesh's panels as a cutting file, a schedule or a model. OBJ polylines are seams."""
    sizes = _settings(options)
    metres = METRES[options.unit]
    source = _read(options, options.input)
    design, _ = _design(options, source)
    kind = options.output.suffix.lower()
    if sizes.keep_grain or kind == ".ifc":
        _needs_up(options, source)
    listed = "member" if options.members else "panel"
    earlier = read_earlier(options.since, listed) if options.since else None
    if earlier and len(earlier.names) == 1:
        options.name = options.name or earlier.names[0]
    stock = stock_of(sizes, 1000 * metres)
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
    members = _members(options, source.points, source.segments, panels, form, sizes)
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
    sizes = _settings(options)
    if bool(options.beams) != bool(sizes.beam_width):
        raise InputError("--beams and --beam-width go together")
    for path in filter(None, (options.output, options.beams)):
        _require_obj_output(path)
    source = _read(options, options.input)
    panels = _panels(options, _design(options, source)[0], sizes)
    members = _members(options, source.points, source.segments, panels, None, sizes)
    with naming(options.input.name):
        (points, faces, _), outcome = built(panels, members)
    write_obj(options.output, points, faces, source.up)
    if options.beams:
        write_obj(options.beams, *members.beams(), source.up)
    return outcome


def _find_form(options: Namespace) -> Outcome:
    """Make a mesh, or a net of OBJ polylines, a vault or a membrane."""
    _require_obj_output(options.output)
    if options.members:
        require_csv(options.members)
    asked = FormOptions(**vars(_settings(options)))
    source = _read(options, options.input)
    if asked.kind == "VAULT" or asked.rise or asked.ratio not in (0, 1):
        _needs_up(options, source)
    mesh = source.mesh if len(source.corners) else None
    edges = np.vstack([source.segments, *([mesh.edges] if mesh else [])])
    edges = np.unique(np.sort(edges), axis=0)
    pins = _pins(options, len(source.points))
    with naming(options.input.name):
        solve = FindForm(source.points, edges, pins, asked, mesh=mesh, metres=METRES[options.unit])
        form = run_with_bar(stepped_job(solve, options.input.name))
    if options.members:
        export_members(options.members, [_members(options, form.positions, edges[:0], None, form)])
    source.write_moved(options.output, form.positions)
    return describe_form(form)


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


def _members(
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


def _panelise(options: Namespace) -> Outcome:
    """Lay flat panels along a surface's curvature. Its OBJ polylines are kept as joints."""
    _require_obj_output(options.output)
    source = _read(options, options.input)
    metres = METRES[options.unit]
    guide = _read(options, options.guide) if options.guide else None
    asked = panelise_arguments(_settings(options), metres)
    places = options.irregular and upright(np.array(options.irregular), source.up)
    if options.levels or (options.second_size and not guide):
        _needs_up(options, source)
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


def _lay_net(options: Namespace) -> Outcome:
    """Lay a net of equal bars over a surface."""
    _require_obj_output(options.output)
    source = _read(options, options.input)
    surface = source.mesh
    angle = math.radians(options.smallest_angle)
    turn = math.radians(options.turn)
    net = lay_net(surface, options.edge_length, smallest_angle=angle, turn=turn)
    write_obj(options.output, net.positions, net.faces, source.up)
    return describe_net(net, surface)


def _require_obj_output(path: Path) -> None:
    """Before the work, not after it."""
    if path.suffix.lower() != ".obj":
        raise InputError(f"{path.name}: the output's name must end in .obj")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {path.parent}")
