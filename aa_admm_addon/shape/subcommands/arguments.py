"""The arguments that the subcommands share, and how they are read."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Callable, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from ....solver import InputError
from ....solver.arrays import Flags
from ....solver.settings import Setting
from ...common.jobs import Outcome
from ..files import read_mesh_file
from ..files.axes import UP_AXES, looks_y_up
from ..files.obj import ObjFile

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}


def add_command(
    commands: Any, name: str, run: Callable[[Namespace], Outcome], output: str | None
) -> ArgumentParser:
    """A subcommand that reads a mesh file, and writes one like `output` if that is given."""
    parser: ArgumentParser = commands.add_parser(name, help=run.__doc__, description=run.__doc__)
    parser.set_defaults(run=_minding_up(run), penalty_weight=None, types=None, name=None)
    parser.add_argument("input", type=Path, metavar="IN.obj|stl|ply")
    about = "the up axis of the meshes that are read and written (default: Z)"
    parser.add_argument("--up", type=str.upper, choices=UP_AXES, help=about)
    if output:
        parser.add_argument("-o", "--output", type=Path, required=True, metavar=output)
    return parser


def _minding_up(command: Callable[[Namespace], Outcome]) -> Callable[[Namespace], Outcome]:
    """Add any doubt about the up axis to the command's warnings, or to its refusal."""

    def run(options: Namespace) -> Outcome:
        options.doubts = []
        try:
            return command(options).warning_also(*options.doubts)
        except InputError as error:
            raise InputError(". ".join([str(error), *options.doubts])) from error

    return run


def read_input(options: Namespace, path: Path) -> ObjFile:
    return read_mesh_file(path, options.up or "Z")


def needs_up(options: Namespace, source: ObjFile) -> None:
    """For a command whose result depends on which way is up."""
    rim = source.mesh._rim if len(source.corners) else source.segments[:0]
    if not options.up and not options.doubts and looks_y_up(source.points, rim):
        options.doubts.append(
            f"{options.input.name} looks as if Y were up, as Blender exports OBJ files, but Z was "
            "taken. Pass --up Y, or --up Z if that is right"
        )


def with_pins(parser: ArgumentParser) -> ArgumentParser:
    about = "the numbers, from 1, of the vertices that stay; these are the supports"
    parser.add_argument("--pins", type=int, nargs="+", default=[], metavar="N", help=about)
    return parser


def pins_of(options: Namespace, count: int) -> Flags:
    if missing := [number for number in options.pins if not 1 <= number <= count]:
        raise InputError(f"--pins: there is no vertex {missing[0]}; the file has {count:,}")
    return np.isin(np.arange(1, count + 1), options.pins)


def with_settings(parser: ArgumentParser, table: Mapping[str, Setting]) -> ArgumentParser:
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


def settings_of(options: Namespace) -> SimpleNamespace:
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


def with_unit(parser: ArgumentParser) -> ArgumentParser:
    parser.add_argument(
        "--unit", choices=METRES, default="m", help="the files' unit (default: %(default)s)"
    )
    return parser


def require_obj_output(path: Path) -> None:
    """Before the work, not after it."""
    if path.suffix.lower() != ".obj":
        raise InputError(f"{path.name}: the output's name must end in .obj")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {path.parent}")
