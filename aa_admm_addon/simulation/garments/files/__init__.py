"""Pattern files."""

from pathlib import Path

from .....solver import InputError
from ....common.files import read_text
from ....common.jobs import naming
from ..flat.pattern import Pattern
from .aama import aama_pattern
from .garment_code import garment_code_pattern

MOST_BYTES = 20_000_000


def read_pattern(path: Path, *, metres: float, unit: float | None, grade: str) -> Pattern:
    """The pattern in a .json or .dxf file, in units of that many `metres`.

    `unit` is the file's, in metres, in place of what it says. `grade` chooses among a DXF's sizes.
    """
    suffix = path.suffix.lower()
    if suffix not in (".json", ".dxf"):
        raise InputError(
            f"{path.name or 'The file'} is neither a .json nor a .dxf pattern. "
            "For an SVG, import it as curves and press Make Garment"
        )
    text = read_text(path, most_bytes=MOST_BYTES, errors="replace")
    with naming(path.name):
        if suffix == ".dxf":
            return aama_pattern(text, metres, unit, grade)
        return garment_code_pattern(text, metres, unit)
