"""`aa-admm bake`."""

import argparse
import hashlib
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...solver import InputError
from .. import register
from ..common.files import replacing
from ..common.jobs import Outcome
from ..common.progress_bar import catching_signals, run_with_bar, say, stopped_by

SOURCE = "interrupted_source"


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
    source = _source(options)
    bpy = _unfinished(output, source) or _open(options.input)
    if options.frames:
        bpy.context.scene.frame_start, bpy.context.scene.frame_end = options.frames

    from .baking.job import bake

    with catching_signals() as caught:
        outcome = run_with_bar(stopped_by(caught, bake(bpy.context)))
        if bpy.app.autoexec_fail:
            warning = f"Python in the file was not run: {bpy.app.autoexec_fail_message}"
            outcome = outcome.warning_also(warning)
        settings = bpy.context.scene.aa_admm
        settings.pop(SOURCE, None)
        if caught:
            settings[SOURCE] = source
        with replacing(output) as draft:
            try:
                bpy.ops.wm.save_as_mainfile(filepath=str(draft), copy=True)
            except RuntimeError as error:
                raise InputError(f"Cannot write {options.output}: {_cause(error)}") from error
    if caught:
        say(f"{outcome.summary}. Saved in {options.output}; the same command goes on from there")
        raise KeyboardInterrupt
    return outcome


def _source(options: argparse.Namespace) -> str:
    """A digest of what the command was given."""
    try:
        with options.input.open("rb") as file:
            return f"{hashlib.file_digest(file, 'sha256').hexdigest()} {options.frames}"
    except OSError as error:
        raise InputError(f"Cannot open {options.input}: {error.strerror}") from error


def _unfinished(output: Path, source: str) -> Any:
    """Load the `output` and return bpy, if an interrupted bake of that `source` left it."""
    with suppress(InputError):
        if output.exists() and (bpy := _open(output)).context.scene.aa_admm.get(SOURCE) == source:
            return bpy
    return None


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
