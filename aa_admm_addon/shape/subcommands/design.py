"""The design that a preset and the arguments ask for."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from ....solver import InputError
from ....solver.admm import Settings
from ....solver.shape import KINDS, Design, PanelTypes
from ...common.jobs import Outcome
from ...common.presets.checking import preset_warnings
from ...common.presets.files import find_preset
from ...common.settings.solver_options import solver_settings
from ..files.memory import remembering
from ..files.obj import ObjFile
from ..settings import SHAPE, design_options, make_constraint, read_shape_preset
from .arguments import METRES, needs_up, pins_of, read_input, with_pins, with_unit


def with_design(parser: ArgumentParser) -> ArgumentParser:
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
    return with_pins(with_unit(parser))


def design_of(options: Namespace, source: ObjFile) -> tuple[Design, Settings]:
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
        needs_up(options, source)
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
    reference = read_input(options, options.reference) if options.reference else None
    design = Design(
        mesh=mesh,
        constraints=constraints,
        pin_weights=pins_of(options, len(mesh.positions)),
        reference=reference.mesh if reference else None,
        **design_options(shape),
    )
    return remembering(
        design, source, reference, has_tolerance=options.tolerance is not None
    ), solver_settings(solver)


def _needs_blender(entry: Any) -> bool:
    kind = KINDS[entry.kind]
    return bool(entry.selection_only or kind.target in ("CURVE", "PLANE") or kind.needs_vertices)
