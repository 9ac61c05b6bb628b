"""The subcommands for architectural geometry. They need no Blender."""

from typing import Any

from .subcommands import form, net, panelling, seams, solving, workshop


def add_commands(commands: Any) -> None:
    """Add parsers to `commands`. Each sets `run`, a function from its options to an `Outcome`."""
    for job in (solving, workshop, form, panelling, net, seams):
        job.add_parsers(commands)
