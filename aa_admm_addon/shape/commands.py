"""The subcommands for architectural geometry. They need no Blender."""

import math
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from ...solver import InputError
from ...solver.admm import Settings
from ...solver.panels import Panels
from ...solver.shape import KINDS, Design, Mesh, Panelise, analyse, lay_net
from ..common.jobs import Outcome, naming
from ..common.presets.files import find_preset
from ..common.progress_bar import run_with_bar
from ..common.settings.solver_options import solver_settings
from ..common.stepping import stepped_job
from .files import read_mesh_file
from .files.obj import write_obj
from .jobs import export_panels, solving
from .layout.settings import MILLIMETRE
from .settings import SHAPE, design_options, make_constraint, read_shape_preset
from .text import describe, describe_net, describe_panelling, describe_result

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}


def add_commands(commands: Any) -> None:
    """Add parsers to `commands`. Each sets `run`, a function from its options to an `Outcome`."""

    def add(name: str, run: Any, output: str | None) -> ArgumentParser:
        parser: ArgumentParser = commands.add_parser(
            name, help=run.__doc__, description=run.__doc__
        )
        parser.set_defaults(run=run, penalty_weight=None)
        parser.add_argument("input", type=Path, metavar="IN.obj|stl|ply")
        if output:
            parser.add_argument("-o", "--output", type=Path, required=True, metavar=output)
        return parser

    solve = _with_design(add("solve", _solve, "OUT.obj"))
    solve.add_argument(
        "--penalty-weight", type=float, metavar="W", help="make every constraint soft, of weight W"
    )
    _with_design(add("analyse", _analyse, None))
    export = _with_design(add("export-panels", _export, "OUT.dxf|svg|csv"))
    export.add_argument("--members", action="store_true", help="list members, not panels, in a CSV")
    option = _with_unit(add("panelise", _panelise, "PANELS.obj")).add_argument
    option("--size", type=float, required=True, metavar="L", help="of a panel, in file units")
    option("--second-size", type=float, metavar="L", help="across the guide, or uphill")
    option("--tolerance", type=float, metavar="T", help="in file units (default: 1 mm)")
    option("--guide", type=Path, metavar="LINES.obj", help="polylines for one family to follow")
    net = add("lay-net", _lay_net, "NET.obj")
    net.add_argument("--edge-length", type=float, required=True, metavar="L", help="in file units")
    net.add_argument(
        "--smallest-angle", type=float, default=45.0, metavar="DEGREES", help="default: 45"
    )
    net.add_argument("--turn", type=float, default=0.0, metavar="DEGREES", help="from the X axis")


def _with_design(parser: ArgumentParser) -> ArgumentParser:
    option = parser.add_argument
    option("--preset", default="planar_quads", help="a name or a .toml file (default: %(default)s)")
    option("--reference", type=Path, metavar="REF.obj", help="the surface to stay near")
    option("--tolerance", type=float, metavar="T", help="in file units")
    option("--edge-length", type=float, metavar="L", help="of equal edges, in file units")
    option("--boundary", type=str.upper, choices=[each.key for each in SHAPE["boundary"].choices])
    return _with_unit(parser)


def _with_unit(parser: ArgumentParser) -> ArgumentParser:
    parser.add_argument(
        "--unit", choices=METRES, default="m", help="the files' unit (default: %(default)s)"
    )
    return parser


def _design(options: Namespace, mesh: Mesh) -> tuple[Design, Settings]:
    preset = find_preset(options.preset)
    shape, solver = read_shape_preset(preset, METRES[options.unit])
    for name in ("tolerance", "edge_length", "boundary", "penalty_weight"):
        if getattr(options, name) is not None:
            setattr(shape, name, getattr(options, name))
    shape.penalty_method |= options.penalty_weight is not None
    entries = [entry for entry in shape.constraints if entry.enabled]
    if any(_needs_blender(entry) for entry in entries):
        raise InputError(f"{preset.path.name} needs a selection, a curve or a plane from Blender")
    design = Design(
        mesh=mesh,
        constraints=[make_constraint(shape, entry) for entry in entries],
        reference=read_mesh_file(options.reference).mesh if options.reference else None,
        **design_options(shape),
    )
    return design, solver_settings(solver)


def _needs_blender(entry: Any) -> bool:
    kind = KINDS[entry.kind]
    return bool(entry.selection_only or kind.target in ("CURVE", "PLANE") or kind.needs_vertices)


def _solve(options: Namespace) -> Outcome:
    """Optimise a mesh for a preset's constraints."""
    _require_obj_output(options.output)
    source = read_mesh_file(options.input)
    design, settings = _design(options, source.mesh)
    result = run_with_bar(solving(options.input.name, design, settings))
    source.write_moved(options.output, result.positions)
    return describe_result(design, result, METRES[options.unit])


def _analyse(options: Namespace) -> Outcome:
    """Measure a mesh against a preset's constraints."""
    design, _ = _design(options, read_mesh_file(options.input).mesh)
    return describe(analyse(design), design.tolerance, METRES[options.unit], with_measures=True)


def _export(options: Namespace) -> Outcome:
    """Write a mesh's panels as a cutting file or a schedule."""
    design, _ = _design(options, read_mesh_file(options.input).mesh)
    name = options.input.stem.encode(errors="replace").decode()
    panels = Panels(design, name=name, millimetres=1000 * METRES[options.unit])
    return export_panels(options.output, [panels], members=options.members)


def _panelise(options: Namespace) -> Outcome:
    """Lay flat panels along a surface's curvature. Its OBJ polylines are kept as joints."""
    _require_obj_output(options.output)
    source = read_mesh_file(options.input)
    metres = METRES[options.unit]
    guide = read_mesh_file(options.guide) if options.guide else None
    with naming(options.input.name):
        solve = Panelise(
            source.mesh,
            options.size,
            tolerance=MILLIMETRE / metres if options.tolerance is None else options.tolerance,
            second_size=options.second_size,
            guide=guide.points[guide.segments] if guide else None,
            kept=source.segments,
        )
        panelling = run_with_bar(stepped_job(solve, options.input.name))
    write_obj(options.output, panelling.design.mesh)
    return describe_panelling(panelling, options.size, metres)


def _lay_net(options: Namespace) -> Outcome:
    """Lay a net of equal bars over a surface."""
    _require_obj_output(options.output)
    surface = read_mesh_file(options.input).mesh
    angle = math.radians(options.smallest_angle)
    turn = math.radians(options.turn)
    net = lay_net(surface, options.edge_length, smallest_angle=angle, turn=turn)
    write_obj(options.output, net)
    return describe_net(net, surface)


def _require_obj_output(path: Path) -> None:
    """Before the work, not after it."""
    if path.suffix.lower() != ".obj":
        raise InputError(f"{path.name}: the output's name must end in .obj")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {path.parent}")
