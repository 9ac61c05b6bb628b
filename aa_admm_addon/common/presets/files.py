"""Preset files: TOML whose keys mirror `obj.aa_admm`, with lengths in metres and angles in degrees.

This module knows the file's form, and `checking` what may stand in it.
"""

import difflib
import json
import tomllib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ....solver import InputError
from ..files import read_text

FORMAT = 1
BUILT_IN = Path(__file__).resolve().parents[3] / "presets"
MOST_BYTES = 100_000


@dataclass(frozen=True, kw_only=True)
class Preset:
    path: Path
    name: str
    description: str
    role: str
    settings: dict[str, Any]
    """Values and tables, keyed as in `obj.aa_admm`."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message about a `word` that is not among the `choices`."""
    known = sorted(choices)
    close = difflib.get_close_matches(word, known, n=1)
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"


def preset_paths(folders: Sequence[Path] = (BUILT_IN,)) -> dict[str, Path]:
    """Preset files by their names without the extension. An earlier folder wins a tie."""
    found: dict[str, Path] = {}
    for folder in folders:
        for path in sorted(folder.glob("[!.]*.[tT][oO][mM][lL]")):
            found.setdefault(path.stem, path)
    return found


def find_preset(name: str, folders: Sequence[Path] = (BUILT_IN,)) -> Preset:
    """Read the preset called `name`, which may also be the path of a .toml file."""
    paths = preset_paths(folders)
    if name in paths:
        return read_preset(paths[name])
    if name.lower().endswith(".toml"):
        return read_preset(Path(name))
    raise InputError(f"There is no preset '{name}'; {suggestion(name, paths)}")


def read_preset(path: Path) -> Preset:
    try:
        settings = tomllib.loads(read_text(path, most_bytes=MOST_BYTES))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name} is not valid TOML: {error}") from error
    version = settings.pop("format", None)
    if type(version) is not int or version < 1:
        raise InputError(f"{path.name} is not a preset: it needs the line 'format = {FORMAT}'")
    if version > FORMAT:
        raise InputError(f"{path.name} has format {version}, which needs a newer AA-ADMM")
    heading = {"name": path.stem, "description": "", "role": None}
    heading = {key: settings.pop(key, default) for key, default in heading.items()}
    for key, value in heading.items():
        if not isinstance(value, str) or "\0" in value:
            raise InputError(f'{path.name}: {key} must be given as text, as in {key} = "..."')
    return Preset(path=path, settings=settings, **heading)  # type: ignore[arg-type]


def preset_text(*, name: str, role: str, settings: dict[str, Any]) -> str:
    """The TOML that `read_preset` reads back."""
    lines = _lines({"format": FORMAT, "name": name, "role": role} | settings, "")
    return "# Lengths are in metres, angles in degrees, and the rest in SI units.\n" + "".join(
        f"{line}\n" for line in lines
    )


def _lines(table: dict[str, Any], prefix: str) -> Iterator[str]:
    nested = {key: value for key, value in table.items() if _holds_tables(value)}
    for key, value in table.items():
        if key not in nested:
            # JSON spells these values as TOML does, except that it leaves DEL unescaped.
            yield f"{key} = {json.dumps(value, ensure_ascii=False)}".replace("\x7f", "\\u007f")
    for key, value in nested.items():
        for entry in value if isinstance(value, list) else [value]:
            yield f"\n[[{prefix}{key}]]" if isinstance(value, list) else f"\n[{prefix}{key}]"
            yield from _lines(entry, f"{prefix}{key}.")


def _holds_tables(value: object) -> bool:
    return isinstance(value[0] if isinstance(value, list) and value else value, dict)
