"""What a body is told of a step."""

from typing import NamedTuple

from ...arrays import Floats


class Moment(NamedTuple):
    """A step that ends at `time`. Arrays are (m, 3), and `targets` (n, 3)."""

    time: float
    seconds: float
    """For which the forces act."""
    nodes: Floats
    """At the step's start."""
    start: Floats
    """The velocity at the end is the way from here, over the `seconds`."""
    inertial: Floats
    """Where the nodes would end without any force."""
    wind: Floats
    acceleration: Floats
    """By gravity and the fields."""
    targets: Floats
    """The animated pose at the end."""
