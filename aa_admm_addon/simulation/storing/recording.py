"""The frames of one object, on their way into a .blend."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....solver import InputError
from ....solver.arrays import Floats, Singles
from .tears.frames import TornFrames, Wiring

FORMAT = 1
TORN_FORMAT = 2
"""That of a bake with tears, which a release that knows only the first must leave alone."""
FORMAT_KEY = "aa_admm_bake_format"
"""The custom property that marks a datablock as holding a bake, and gives the bake's version."""

# Blender cannot save an array of 2 GiB, and one array holds all the frames of an object.
MOST_BYTES_PER_OBJECT = 2 * 10**9
MOST_BYTES = 8 * 10**9
BYTES_PER_VERTEX = 12


class Schedule(NamedTuple):
    """Which stored frame shows when. It holds before the first of the times and after the last."""

    times: Floats
    """(k,) rising animation times."""
    places: Floats
    """(k,) indices of stored frames, with fractions. Those of a loop count on from lap to lap."""


@dataclass(frozen=True)
class Timing:
    """When the frames of a bake play."""

    first_frame: int
    pace: float = 1.0
    """Animation time for each frame of the scene: 1, unless the scene stretches time."""
    loop: bool = False
    offset: float = 0.0
    """Frames by which it plays later than it was baked."""
    speed: float = 1.0
    schedule: Schedule | None = None
    """In place of the offset and the speed, if the speed is keyed."""

    @property
    def is_cyclic(self) -> bool:
        """Whether the keyframes of one lap can be repeated."""
        return self.loop and not self.schedule

    def time_of(self, index: float) -> float:
        """The animation time at which the stored frame of that `index` shows."""
        return (self.first_frame + self.offset + index / self.speed) * self.pace

    def keyframes(self, count: int) -> Schedule:
        """For a bake of `count` frames. In a loop, the place `count` is the first frame again."""
        if not self.schedule:
            places = np.arange(count + self.loop, dtype=float)
            return Schedule(np.array([self.time_of(place) for place in places]), places)
        times, places = self.schedule
        return Schedule(times, places % count if self.loop else places)


@dataclass(frozen=True, eq=False)
class Recording:
    positions: Singles
    """(frames, n, 3) in the object's space."""
    timing: Timing
    torn: TornFrames | None = None
    wiring: Wiring | None = None
    """It needs this if it is `torn`."""


@dataclass(frozen=True, eq=False)
class Carriage:
    """A rigid body as it is animated without a bake."""

    points: Floats
    """(n, 3) in the object's space."""
    bases: Floats
    """(frames, 4, 4) from that space to its parent's."""


def require_room(vertex_counts: dict[str, int], frame_count: int) -> None:
    """Refuse to record more than the limits. `vertex_counts` is by object name."""
    sizes = {name: count * frame_count * BYTES_PER_VERTEX for name, count in vertex_counts.items()}
    checks = [(name, size, MOST_BYTES_PER_OBJECT) for name, size in sizes.items()]
    for name, size, most in [*checks, ("the scene", sum(sizes.values()), MOST_BYTES)]:
        if size > most:
            raise InputError(
                f"{frame_count:,} frames of {name} would take {size / 1e9:,.1f} GB, and the limit "
                f"is {most / 1e9:g} GB; shorten the frame range or use fewer vertices"
            )
