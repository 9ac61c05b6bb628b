"""One kind of constraint to a file. Every file here is found, and nothing else has to name it."""

from importlib import import_module
from itertools import combinations
from pkgutil import walk_packages

from ..constraint import Constraint


def _find_kinds() -> dict[str, type[Constraint]]:
    modules = [import_module(file.name) for file in walk_packages(__path__, f"{__name__}.")]
    found = [
        member
        for module in modules
        for member in vars(module).values()
        if isinstance(member, type) and issubclass(member, Constraint)
        if member.__module__ == module.__name__
    ]
    return _by_key(found)


def _by_key(found: list[type[Constraint]]) -> dict[str, type[Constraint]]:
    found = sorted(found, key=lambda constraint: constraint.kind.number)
    for one, other in combinations(found, 2):
        both = f"the constraints {one.__name__} and {other.__name__} both have"
        if one.kind.key == other.kind.key:
            raise ImportError(f"{both} the key {one.kind.key}")
        if one.kind.number == other.kind.number:
            free = found[-1].kind.number + 1
            raise ImportError(f"{both} the number {one.kind.number}; give the new one {free}")
    return {constraint.kind.key: constraint for constraint in found}


KINDS = _find_kinds()
"""Each class of constraint by its key, in the order of their stored numbers."""
