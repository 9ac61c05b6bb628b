"""One kind of constraint to a file. Every file here is found, and nothing else has to name it."""

from importlib import import_module
from pkgutil import iter_modules

from ..constraint import Constraint


def _find_kinds() -> dict[str, type[Constraint]]:
    modules = [import_module(f".{file.name}", __name__) for file in iter_modules(__path__)]
    found = [
        member
        for module in modules
        for member in vars(module).values()
        if isinstance(member, type) and issubclass(member, Constraint)
        if member.__module__ == module.__name__
    ]
    found.sort(key=lambda constraint: constraint.kind.number)
    kinds = {constraint.kind.key: constraint for constraint in found}
    if len({constraint.kind.number for constraint in kinds.values()}) < len(found):
        raise ImportError(f"two constraints have one key or number: {[c.kind for c in found]}")
    return kinds


KINDS = _find_kinds()
"""Each class of constraint by its key, in the order of their stored numbers."""
