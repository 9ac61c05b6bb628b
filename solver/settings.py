"""Settings, each declared once, on a field of the dataclass that takes it.

The solver's check, the Blender property, the preset key and the stale-bake check all follow from
that declaration. Importing this loads neither numba nor scipy.
"""

from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple

from .arrays import require_range
from .errors import InputError


class Choice(NamedTuple):
    key: str
    label: str
    description: str
    number: int
    """What a .blend stores, so it never changes."""


@dataclass(frozen=True)
class Setting:
    """A number, a switch, a name or one of some `choices`. The type of `default` says which."""

    label: str
    """In the sidebar, with the unit unless that is a length or an angle."""
    description: str
    default: float | int | bool | str
    """What a new object has, and what a preset means by leaving the key out."""
    limits: tuple[float, float] | None = None
    """Of a number, in the sidebar and in presets."""
    unit: Literal["NONE", "LENGTH", "ROTATION"] = "NONE"
    """A length is in scene units in Blender, and otherwise in metres. An angle is in radians,
    but in degrees in a preset."""
    choices: tuple[Choice, ...] = ()
    accepts: tuple[float, float] | None = None
    """The range that the solver takes from a program, where that is wider than `limits`."""
    digits: int = 2
    """Decimal places in the sidebar."""
    section: str = ""
    """The folded part of the sidebar that shows it. What most people need has none."""
    needs: str = ""
    """The name of a neighbour. While that is off or empty, the sidebar hides this setting."""
    refers_to: Literal["", "VERTEX_GROUP", "SHAPE_KEY", "MODIFIER", "OBJECT", "COLLECTION"] = ""
    """What a name picks in Blender. Such a setting is no part of a preset."""
    in_presets: bool = True
    """False for what belongs to one shot, which a preset must leave alone."""
    keyable: bool = False
    """It may change from frame to frame, so Blender lets it be keyframed and driven."""

    def field(self, **overrides: Any) -> Any:
        """The dataclass field. Pass `default` where a program's differs from a new object's."""
        return field(**{"default": self.default, **overrides}, metadata={"setting": self})

    def check(self, what: str, value: Any) -> None:
        """Refuse a `value` that the solver cannot use, calling it `what`."""
        keys = [choice.key for choice in self.choices]
        if keys and value not in keys:
            raise InputError(f"{what} {value!r} is not one of {', '.join(keys)}")
        if span := self.accepts or self.limits:
            require_range(what, value, *span)


def settings_in(options: Any) -> dict[str, Setting]:
    """The settings of a dataclass or of one of its instances, by the names of their fields."""
    return {each.name: each.metadata["setting"] for each in fields(options) if each.metadata}


def check_settings(options: Any, owner: str) -> None:
    """Refuse a dataclass instance that has an unusable setting, naming its `owner`."""
    for name, setting in settings_in(options).items():
        setting.check(f"{owner}: {name}", getattr(options, name))
