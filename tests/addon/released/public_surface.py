"""Everything that a script can depend on, as one flat table of names and their facts.

`python tests/addon/released/public_surface.py FILE` records it, once, when a version is released.
"""

import argparse
import dataclasses
import importlib
import inspect
import json
import sys
from pathlib import Path
from unittest import mock

import bpy

import aa_admm

PACKAGES = ("", ".admm", ".simulation", ".shape", ".panels", ".imaging", ".geodesic")
OTHER_CLASSES = ("problem.Problem", "terms.constraint.Constraint")
OWNERS = ("Object", "Scene", "Image", "WindowManager")


def surface():
    """The table, as JSON would give it back. The add-on must be registered."""
    rows = [*python_names(), *properties(), *operators(), *flags(), *presets()]
    return json.loads(json.dumps(dict(rows)))


def python_names():
    found = {}
    for suffix in PACKAGES:
        package = importlib.import_module(f"aa_admm.solver{suffix}")
        found |= {f"solver{suffix}.{name}": getattr(package, name) for name in package.__all__}
    for path in OTHER_CLASSES:
        module, name = path.rsplit(".", 1)
        found[f"solver.{path}"] = getattr(importlib.import_module(f"aa_admm.solver.{module}"), name)
    for path, value in found.items():
        yield path, {}
        yield from _parameters(path, value)
        if inspect.isclass(value) and not issubclass(value, Exception):
            yield from _members(path, value)


def _members(path, cls):
    names = set(dir(cls))
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    for name in sorted(name for name in names if not name.startswith("_")):
        yield f"{path}.{name}", {}
        yield from _parameters(f"{path}.{name}", getattr(cls, name, None))


def _parameters(path, value):
    is_own_class = inspect.isclass(value) and not issubclass(value, Exception)
    if not (inspect.isfunction(value) or is_own_class):
        return
    parameters = inspect.signature(value).parameters.values()
    required = [each.name for each in parameters if each.default is each.empty]
    yield f"{path}()", {"required": required}
    for place, each in enumerate(parameters):
        if not each.name.startswith("_"):
            facts = {} if each.kind is each.KEYWORD_ONLY else {"place": place}
            if isinstance(each.default, bool | int | float | str | tuple | None):
                facts["default"] = repr(each.default)
            yield f"{path}({each.name}=)", facts


def properties():
    for owner in OWNERS:
        for prop in getattr(bpy.types, owner).bl_rna.properties:
            if prop.identifier.startswith("aa_admm"):
                yield from _property(f"{owner}.{prop.identifier}", prop)


def _property(path, prop):
    facts = {"type": prop.type}
    if prop.type in ("FLOAT", "INT"):
        facts |= {"low": _tidy(prop.hard_min), "high": _tidy(prop.hard_max)}
        facts |= {"default": _tidy(prop.default), "unit": prop.unit}
    elif prop.type in ("BOOLEAN", "STRING", "ENUM"):
        facts["default"] = prop.default
    yield path, facts
    if prop.type == "ENUM":
        yield from (
            (f"{path}={item.identifier}", {"number": item.value}) for item in prop.enum_items
        )
    if isinstance(getattr(prop, "fixed_type", None), bpy.types.PropertyGroup):
        for inner in prop.fixed_type.properties:
            if inner.is_runtime:
                yield from _property(f"{path}.{inner.identifier}", inner)


def _tidy(number):
    return float(f"{number:.6g}")


def operators():
    for name in dir(bpy.ops.aa_admm):
        yield f"ops.{name}", {}
        for prop in getattr(bpy.ops.aa_admm, name).get_rna_type().properties:
            if prop.is_runtime:
                yield from _property(f"ops.{name}.{prop.identifier}", prop)


def flags():
    from aa_admm.aa_admm_addon.cli import main

    def hand_over(parser, arguments):
        raise LookupError(parser)

    try:
        with mock.patch.object(argparse.ArgumentParser, "parse_args", hand_over):
            main([])
    except LookupError as handed:
        commands = handed.args[0]._subparsers._group_actions[0].choices
    for command, parser in commands.items():
        required = [each.option_strings[-1:] for each in parser._actions if each.required]
        yield f"aa-admm {command}", {"required": required}
        for action in parser._actions:
            for flag in action.option_strings:
                yield f"aa-admm {command} {flag}", {"default": repr(action.default)}
                yield from ((f"aa-admm {command} {flag} {c}", {}) for c in action.choices or ())


def presets():
    for path in sorted(Path(aa_admm.__file__).parent.glob("presets/*.toml")):
        yield f"preset {path.stem}", {}


if __name__ == "__main__":
    aa_admm.register()
    lines = [f"{json.dumps(name)}: {json.dumps(facts)}" for name, facts in surface().items()]
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
