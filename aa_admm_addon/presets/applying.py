"""Presets to and from `obj.aa_admm`, checked against the properties' own definitions.

A preset holds numbers, switches and choices. Names of vertex groups and pointers to objects belong
to one scene, so a preset leaves them alone, as it does properties marked HIDDEN or SKIP_SAVE.
"""

import math
from pathlib import Path
from typing import Any

import bpy
from bpy.types import Object, PropertyGroup, Scene

from ...solver import InputError
from ..common.access import require_known_format, settings_of
from ..common.jobs import naming
from ..common.units import metres_per_unit
from ..objects.properties import ObjectSettings
from .files import BUILT_IN, Preset, preset_text, suggestion

ROLE_SETTINGS = {
    "SHAPE": ("shape", "solver"),
    "CLOTH": ("friction", "thickness", "cloth"),
    "SOFT_BODY": ("friction", "thickness", "soft_body"),
    "COLLIDER": ("friction", "thickness"),
}


def user_folder() -> Path:
    """Where the user's own presets are, which an upgrade leaves alone."""
    return Path(bpy.utils.user_resource("SCRIPTS"), "presets", "aa_admm")


def preset_folders() -> tuple[Path, Path]:
    return BUILT_IN, user_folder()


def check_preset(preset: Preset) -> None:
    """Refuse a preset with an unknown key or an unusable value."""
    with naming(preset.path.name):
        if preset.role not in ROLE_SETTINGS:
            raise InputError(f"unknown role; {suggestion(preset.role.upper(), ROLE_SETTINGS)}")
        _check_table(_role_definitions(preset.role), preset.settings, "")


def apply_preset(obj: Object, preset: Preset, scene: Scene | None) -> None:
    """Give `obj` the preset's role and settings. What the preset leaves out gets its default."""
    require_known_format(obj)
    check_preset(preset)
    settings = settings_of(obj)
    _write(settings, _role_definitions(preset.role), preset.settings, metres_per_unit(scene))
    settings.role = preset.role
    settings.preset_name = preset.name


def role_values(obj: Object, scene: Scene | None) -> dict[str, Any]:
    """The settings of the object's role, as a preset would hold them."""
    settings = settings_of(obj)
    return _read(settings, _role_definitions(settings.role), metres_per_unit(scene))


def text_of_settings(obj: Object, name: str, scene: Scene | None) -> str:
    """The object's settings as the text of a preset file."""
    return preset_text(name=name, role=settings_of(obj).role, settings=role_values(obj, scene))


def _role_definitions(role: str) -> dict[str, Any]:
    return {key: ObjectSettings.bl_rna.properties[key] for key in ROLE_SETTINGS[role]}


def _definitions(group: Any) -> dict[str, Any]:
    """The properties that a preset may hold, of the group that the property `group` points to."""
    return {
        prop.identifier: prop
        for prop in group.fixed_type.properties
        if prop.is_runtime and not (prop.is_hidden or prop.is_skip_save) and _is_portable(prop)
    }


def _is_portable(prop: Any) -> bool:
    if prop.type in ("POINTER", "COLLECTION"):
        return isinstance(prop.fixed_type, PropertyGroup)
    return prop.type != "STRING" and not prop.is_readonly


def _file_units(prop: Any, metres: float) -> float:
    """What one of Blender's units is in a file."""
    return {"LENGTH": metres, "ROTATION": math.degrees(1)}.get(prop.unit, 1.0)


def _check_table(definitions: dict[str, Any], table: object, prefix: str) -> None:
    if not isinstance(table, dict):
        raise InputError(f"{prefix[:-1]} must be a table, as in [{prefix[:-1]}]")
    for key, value in table.items():
        if key not in definitions:
            raise InputError(f"unknown setting '{prefix}{key}'; {suggestion(key, definitions)}")
        prop, name = definitions[key], prefix + key
        if prop.type == "POINTER":
            _check_table(_definitions(prop), value, f"{name}.")
        elif prop.type == "COLLECTION":
            if not isinstance(value, list):
                raise InputError(f"{name} must be a list of tables, as in [[{name}]]")
            for entry in value:
                _check_table(_definitions(prop), entry, f"{name}.")
        elif length := getattr(prop, "array_length", 0):
            if not isinstance(value, list) or len(value) != length:
                raise InputError(f"{name} must be a list of {length} values")
            for entry in value:
                _check_value(prop, entry, name)
        else:
            _check_value(prop, value, name)


def _check_value(prop: Any, value: Any, name: str) -> None:
    if prop.type == "BOOLEAN":
        if not isinstance(value, bool):
            raise InputError(f"{name} must be true or false, not {value!r}")
    elif prop.type == "ENUM":
        choices = prop.enum_items.keys()
        if value not in choices:
            hint = suggestion(str(value).upper(), choices)
            raise InputError(f"{name} cannot be {value!r}; {hint}")
    elif type(value) is not int and (prop.type == "INT" or type(value) is not float):
        kind = "a whole number" if prop.type == "INT" else "a number"
        raise InputError(f"{name} must be {kind}, not {value!r}")
    else:
        low, high = (_tidy(end * _file_units(prop, 1)) for end in (prop.hard_min, prop.hard_max))
        if not low <= value <= high:
            raise InputError(f"{name} must be from {low:g} to {high:g}, not {value}")


def _tidy(number: float) -> float:
    """`number` without the digits that single precision adds."""
    return float(f"{number:.7g}")


def _write(group: Any, definitions: dict[str, Any], table: dict[str, Any], metres: float) -> None:
    for key, prop in definitions.items():
        if prop.type == "POINTER":
            _write(getattr(group, key), _definitions(prop), table.get(key, {}), metres)
        elif prop.type == "COLLECTION":
            entries = getattr(group, key)
            entries.clear()
            for entry in table.get(key, ()):
                _write(entries.add(), _definitions(prop), entry, metres)
        else:
            is_array = getattr(prop, "array_length", 0)
            value = table.get(key, prop.default_array[:] if is_array else prop.default)
            if prop.type == "FLOAT" and (key in table or prop.unit == "LENGTH"):
                value = _scaled(value, 1 / _file_units(prop, metres))
            setattr(group, key, value)


def _read(group: Any, definitions: dict[str, Any], metres: float) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, prop in definitions.items():
        value = getattr(group, key)
        if prop.type == "POINTER":
            table[key] = _read(value, _definitions(prop), metres)
        elif prop.type == "COLLECTION":
            table[key] = [_read(entry, _definitions(prop), metres) for entry in value]
        elif prop.type == "FLOAT":
            table[key] = _scaled(value, _file_units(prop, metres))
        else:
            table[key] = list(value) if getattr(prop, "array_length", 0) else value
    return table


def _scaled(value: Any, factor: float) -> Any:
    if isinstance(value, int | float):
        return _tidy(value * factor)
    return [_scaled(entry, factor) for entry in value]
