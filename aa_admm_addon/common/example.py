"""An entry of the Add Example menu."""

from collections.abc import Callable
from dataclasses import dataclass

from bpy.types import Context, Object


@dataclass(frozen=True)
class Example:
    key: str
    """The value of the operator's `example` argument, such as "FLAG"."""
    label: str
    description: str
    build: Callable[[Context], Object]
    """Adds objects about the origin, one unit to the metre, and returns the one to make active."""
