"""What drives each frame. SI units."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..arrays import Floats
from .fields import Field, Vector


@dataclass(frozen=True, kw_only=True, eq=False)
class Drive:
    """The outside world at the end of a frame. Positions are reached along straight lines."""

    gravity: Vector = (0.0, 0.0, -9.81)
    """m/s²."""
    targets: Sequence[Floats | None] | None = None
    """Per body, (n, 3) positions that its pins follow. None leaves them where they were."""
    colliders: Sequence[Floats | None] | None = None
    """Per collider, (n, 3) positions. None leaves it where it was."""
    fields: Sequence[Field] = ()
