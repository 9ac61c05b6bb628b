"""The one check of a preset's settings, against its role's declarations. Needs no Blender."""

import math
from collections.abc import Iterator
from typing import Any

from ....solver import InputError
from ....solver.settings import Setting
from ..features import roles
from ..jobs import naming
from ..settings.tables import KindsTable, Table
from .files import Preset, suggestion


def preset_values(preset: Preset, metres: float = 1.0) -> dict[str, Any]:
    """Every setting that the preset decides, with the defaults of those that it leaves out.

    They are nested as under `obj.aa_admm`. Lengths are in units of `metres`, angles in radians.
    """
    with naming(preset.path.name):
        known = [key for key, role in roles().items() if role.settings]
        if preset.role not in known:
            raise InputError(f"unknown role; {suggestion(preset.role.upper(), known)}")
        return _table_values(roles()[preset.role].settings, preset.settings, "", metres)


def preset_warnings(preset: Preset) -> tuple[str, ...]:
    """Check the preset, and give a sentence for each option that it sets to no effect."""
    preset_values(preset)
    unused = _unused(roles()[preset.role].settings, preset.settings, "")
    return tuple(f"{preset.path.name}: {sentence}" for sentence in dict.fromkeys(unused))


def _unused(table: Table, given: dict[str, Any], prefix: str) -> Iterator[str]:
    for key, value in given.items():
        entry = table[key]
        if isinstance(entry, list):
            for row in value:
                yield from _unused(entry[0], row, f"{prefix}{key}.")
        elif not isinstance(entry, Setting):
            yield from _unused(entry, value, f"{prefix}{key}.")
        elif isinstance(table, KindsTable):
            kind = _kind(table, given, prefix)
            # Exports of the first release have every kind's options in each row, at their defaults.
            default = entry.default
            if isinstance(default, float):
                default = tidy(default * file_units(entry, 1))
            if key not in table.used_by[kind] and value != default:
                yield f"{prefix}{key} has no effect on the kind {kind}"


def _kind(table: KindsTable, given: dict[str, Any], prefix: str) -> str:
    return str(_value(table["kind"], given.get("kind"), f"{prefix}kind", 1))


def in_presets(table: Table) -> Table:
    """`table` without the settings that belong to one object or one scene."""
    return {name: entry for name, entry in table.items() if _is_in_presets(entry)}


def _is_in_presets(entry: Setting | Table | list[Table]) -> bool:
    if isinstance(entry, Setting):
        return entry.in_presets and not entry.refers_to
    return isinstance(entry, list) or bool(in_presets(entry))


def file_units(setting: Setting, metres: float) -> float:
    """What one of Blender's units of `setting` is in a file."""
    return {"LENGTH": metres, "ROTATION": math.degrees(1)}.get(setting.unit, 1.0)


def tidy(number: float) -> float:
    """`number` without the digits that single precision adds."""
    return float(f"{number:.7g}")


def _table_values(table: Table, given: object, prefix: str, metres: float) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise InputError(f"{prefix[:-1]} must be a table, as in [{prefix[:-1]}]")
    if isinstance(table, KindsTable):
        table = table | table.used_by[_kind(table, given, prefix)]
    table = in_presets(table)
    for key in given:
        if key not in table:
            raise InputError(f"unknown setting '{prefix}{key}'; {suggestion(key, table)}")
    values: dict[str, Any] = {}
    for key, entry in table.items():
        name = prefix + key
        if isinstance(entry, Setting):
            values[key] = _value(entry, given.get(key), name, metres)
        elif isinstance(entry, list):
            rows = given.get(key, [])
            if not isinstance(rows, list):
                raise InputError(f"{name} must be a list of tables, as in [[{name}]]")
            values[key] = [_table_values(entry[0], row, f"{name}.", metres) for row in rows]
        else:
            values[key] = _table_values(entry, given.get(key, {}), f"{name}.", metres)
    return values


def _value(setting: Setting, given: Any, name: str, metres: float) -> Any:
    if given is not None:
        _check(setting, given, name)
    if not isinstance(setting.default, float):
        return setting.default if given is None else given
    if given is None:
        given = setting.default * file_units(setting, 1)
    return given / file_units(setting, metres)


def _check(setting: Setting, given: Any, name: str) -> None:
    if setting.choices:
        keys = [choice.key for choice in setting.choices]
        if given not in keys:
            raise InputError(f"{name} cannot be {given!r}; {suggestion(str(given).upper(), keys)}")
    elif isinstance(setting.default, bool):
        if not isinstance(given, bool):
            raise InputError(f"{name} must be true or false, not {given!r}")
    elif type(given) not in (int, type(setting.default)):
        kind = "a whole number" if isinstance(setting.default, int) else "a number"
        raise InputError(f"{name} must be {kind}, not {given!r}")
    elif setting.limits:
        low, high = (tidy(end * file_units(setting, 1)) for end in setting.limits)
        if not low <= given <= high:
            raise InputError(f"{name} must be from {low:g} to {high:g}, not {given}")
