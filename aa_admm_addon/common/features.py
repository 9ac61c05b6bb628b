"""What a feature offers to the rest of the add-on, and how that is found. Needs no Blender.

Nothing lists the features. One that has a module of these names takes part:

    roles.py      `ROLES`, for the role menu, the presets and Compare
    examples.py   `EXAMPLES`, for Add Example
    commands.py   `add_commands(commands)`, for the command line
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from ...solver.settings import Setting
from .jobs import Job
from .settings.tables import Table

if TYPE_CHECKING:
    from bpy.types import Context, Object

    from .comparison import Comparison

PINS = Setting(
    "Pins",
    "Vertex group that is held: weight 1 exactly, less by a spring",
    "",
    refers_to="VERTEX_GROUP",
)


@dataclass(frozen=True, kw_only=True)
class Role:
    """A value of `obj.aa_admm.role`."""

    key: str
    label: str
    description: str
    icon: str
    number: int
    """What a .blend stores, so it never changes."""
    settings: Table = field(default_factory=dict)
    """Keyed as under `obj.aa_admm`."""
    compare: "Callable[[Context, Object], Job[Comparison]] | None" = None
    """Solves the object with and without acceleration."""
    adopt: "Callable[[Object], None] | None" = None
    """Takes what it can from Blender's own set-up of an object that a preset was applied to."""
    samples: tuple[str, ...] = ()
    """The samples of `solver.warming` that have its kernels."""
    object_types: tuple[str, ...] = ("MESH",)
    takes_instances: bool = False
    """An Empty that instances a collection may have the role, as a mesh may."""

    def suits(self, obj: "Object | None") -> bool:
        if obj is None:
            return False
        return obj.type in self.object_types or bool(
            self.takes_instances and obj.instance_collection
        )


@dataclass(frozen=True)
class Example:
    """An entry of the Add Example menu."""

    key: str
    """The value of the operator's `example` argument, such as "FLAG"."""
    label: str
    description: str
    build: "Callable[[Context], Object]"
    """Adds objects about the origin, one unit to the metre, and returns the one to make active."""
    number: int
    """Its place in the menu, which a keymap may have stored, so it never changes."""
    samples: tuple[str, ...] = ()
    """The samples of `solver.warming` that have the kernels which `build` calls."""


NO_ROLE = Role(
    key="NONE", label="None", description="AA-ADMM leaves this object alone", icon="X", number=0
)


def modules_matching(pattern: str) -> list[ModuleType]:
    """Import the add-on's modules whose paths match a glob `pattern`, such as "*/roles.py"."""
    root = Path(__file__).parents[1]
    paths = sorted(path.relative_to(root).with_suffix("") for path in root.glob(pattern))
    return [import_module(".." + ".".join(path.parts), __package__) for path in paths]


@cache
def roles() -> dict[str, Role]:
    """Every role by its key, in order of number."""
    found = [role for module in modules_matching("*/roles.py") for role in module.ROLES]
    return {role.key: role for role in sorted([NO_ROLE, *found], key=lambda role: role.number)}


def may_have_role(obj: "Object | None") -> bool:
    return any(role.suits(obj) for role in roles().values())


def any_of(keys: Iterable[str]) -> str:
    """Roles in words, such as "Shape, Cloth or Soft Body"."""
    *others, last = (roles()[key].label for key in keys)
    return f"{', '.join(others)} or {last}" if others else last


def examples() -> dict[str, Example]:
    """Every example by its key, in order of number."""
    found = [entry for module in modules_matching("*/examples.py") for entry in module.EXAMPLES]
    return {entry.key: entry for entry in sorted(found, key=lambda entry: entry.number)}
