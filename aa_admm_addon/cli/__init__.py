"""The `aa-admm` command. Only subcommands that need Blender import bpy."""

import argparse
import io
import sys
from collections.abc import Sequence

from ...solver import InputError, set_threads
from ..common.features import modules_matching
from ..common.progress_bar import say

FAILED = 1
MISSED = 3
INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a subcommand and return the exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # A log may lack a name's letters.
    parser = argparse.ArgumentParser(
        prog="aa-admm",
        description="Constrained simulation and architectural geometry.",
        epilog=f"Exit status: 0 done, {FAILED} failed, 2 wrong usage, "
        f"{MISSED} written but with a tolerance or limit missed.",
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in modules_matching("*/commands.py"):
        module.add_commands(commands)
    for command in commands.choices.values():
        command.add_argument(
            "--threads",
            type=int,
            default=0,
            metavar="N",
            help="the cores to use, which changes no result; default: all",
        )
    options = parser.parse_args(arguments)
    from ..common.compiling import announcing_compilation

    try:
        set_threads(options.threads)
        with announcing_compilation(say):
            outcome = options.run(options)
    except (InputError, MemoryError) as error:
        print(f"aa-admm: error: {str(error) or 'not enough memory'}", file=sys.stderr)
        return FAILED
    except KeyboardInterrupt:
        print("aa-admm: interrupted", file=sys.stderr)
        return INTERRUPTED
    print(outcome.summary)
    for warning in outcome.warnings:
        print(f"aa-admm: warning: {warning}", file=sys.stderr)
    return MISSED if outcome.missed else 0
