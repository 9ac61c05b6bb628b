"""`aa-admm bake`."""

import argparse
import os
from pathlib import Path
from typing import Any

from ...solver import InputError
from .. import register
from ..common.files import replacing
from ..common.jobs import Outcome
from ..common.progress_bar import run_with_bar


def add_commands(commands: Any) -> None:
    summary = "simulate the cloth and other bodies of a .blend file (needs bpy)"
    parser = commands.add_parser("bake", help=summary, description=summary)
    parser.add_argument("input", type=Path, metavar="SCENE.blend")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT.blend")
    parser.add_argument(
        "--frames",
        type=int,
        nargs=2,
        metavar=("FIRST", "LAST"),
        help="set the scene's frame range first",
    )
    parser.set_defaults(run=_bake)


def _bake(options: argparse.Namespace) -> Outcome:
    output = options.output.resolve()
    if output.is_dir() or not os.access(output.parent, os.W_OK):
        raise InputError(f"Cannot write {options.output}: name a file in a writable folder")
    if options.frames and not 0 <= options.frames[0] <= options.frames[1] < 2**20 - 1:
        raise InputError("--frames needs two frame numbers, the first no later than the last")
    bpy = _open(options.input)
    if options.frames:
        bpy.context.scene.frame_start, bpy.context.scene.frame_end = options.frames

    from .baking.job import bake

    outcome = run_with_bar(bake(bpy.context))
    if bpy.app.autoexec_fail:
        warning = f"Python in the file was not run: {bpy.app.autoexec_fail_message}"
        outcome = outcome.warning_also(warning)
    with replacing(output) as draft:
        try:
            bpy.ops.wm.save_as_mainfile(filepath=str(draft), copy=True)
        except RuntimeError as error:
            raise InputError(f"Cannot write {options.output}: {_cause(error)}") from error
    return outcome


def _open(path: Path) -> Any:
    """Load the file with the add-on registered, and return the bpy module."""
    try:
        import bpy
    except ImportError as error:
        raise InputError(
            f"Baking needs Blender as a Python module, from `pip install bpy` ({error})"
        ) from error
    register()
    try:
        bpy.ops.wm.open_mainfile(filepath=str(path.resolve()), use_scripts=False)
    except RuntimeError as error:
        raise InputError(f"Cannot open {path}: {_cause(error)}") from error
    return bpy


def _cause(error: RuntimeError) -> str:
    return " ".join(str(error).removeprefix("Error: ").split())
