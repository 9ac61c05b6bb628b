"""Presets to and from `obj.aa_admm`."""

from pathlib import Path
from typing import Any

import bpy
from bpy.types import Object, Scene

from ....solver import InputError
from ....solver.settings import Setting
from ..access import require_known_format, settings_of
from ..features import roles
from ..settings.tables import KindsTable, Table
from ..units import metres_per_unit
from .checking import file_units, in_presets, preset_values, tidy
from .files import BUILT_IN, Preset, preset_text


def user_folder() -> Path:
    """Where the user's own presets are, which an upgrade leaves alone."""
    return Path(bpy.utils.user_resource("SCRIPTS"), "presets", "aa_admm")


def preset_folders() -> tuple[Path, Path]:
    return BUILT_IN, user_folder()


def apply_preset(obj: Object, preset: Preset, scene: Scene | None) -> None:
    """Give `obj` the preset's role and settings. What the preset leaves out gets its default."""
    if obj.library:
        raise InputError(f"{obj.name} is linked from another file")
    require_known_format(obj)
    values = preset_values(preset, metres_per_unit(scene))
    role = roles()[preset.role]
    if not role.suits(obj):
        raise InputError(f"{obj.name} is not a mesh, so it cannot have the role {role.label}")
    settings = settings_of(obj)
    _write(settings, values)
    settings.role = preset.role
    settings.preset_name = preset.name
    if role.adopt:
        role.adopt(obj)


def role_values(obj: Object, scene: Scene | None) -> dict[str, Any]:
    """The settings of the object's role, as a preset would hold them."""
    settings = settings_of(obj)
    return _read(settings, roles()[settings.role].settings, metres_per_unit(scene))


def text_of_settings(obj: Object, name: str, scene: Scene | None) -> str:
    """The object's settings as the text of a preset file."""
    return preset_text(name=name, role=settings_of(obj).role, settings=role_values(obj, scene))


def _write(group: Any, values: dict[str, Any]) -> None:
    for name, value in values.items():
        if isinstance(value, dict):
            _write(getattr(group, name), value)
        elif isinstance(value, list):
            rows = getattr(group, name)
            rows.clear()
            for row in value:
                _write(rows.add(), row)
        else:
            setattr(group, name, value)


def _read(group: Any, table: Table, metres: float) -> dict[str, Any]:
    if isinstance(table, KindsTable):
        table = table.used_by[group.kind]
    values: dict[str, Any] = {}
    for name, entry in in_presets(table).items():
        value = getattr(group, name)
        if isinstance(entry, list):
            values[name] = [_read(row, entry[0], metres) for row in value]
        elif not isinstance(entry, Setting):
            values[name] = _read(value, entry, metres)
        elif isinstance(value, float):
            values[name] = tidy(value * file_units(entry, metres))
        else:
            values[name] = value
    return values
