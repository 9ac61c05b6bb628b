"""All that the next step of an island depends on. Steps never write to it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from .contact import ContactState

Arrays = Mapping[str, NDArray[Any]]


class Motion(NamedTuple):
    """The (m, 3) nodes in metres, and the history that BDF2 needs."""

    nodes: Floats
    velocity: Floats
    mean_velocity: Floats
    """Over the last step."""
    acceleration: Floats
    last_step: Floats
    """(m, 1) the seconds that it took; infinite where there is no history."""

    @classmethod
    def starting(cls, nodes: Floats, velocity: Floats) -> "Motion":
        return cls(
            nodes, velocity, velocity, np.zeros_like(nodes), np.full((len(nodes), 1), np.inf)
        )


class Rest(NamedTuple):
    """For how many `seconds` the nodes have stayed near these (m, 3) `nodes`."""

    nodes: Floats
    seconds: float = 0.0
    forcing: Floats = np.zeros(0)
    """The wind and the accelerations under which they fell asleep; empty while they are awake."""


@dataclass(frozen=True, kw_only=True, eq=False)
class State:
    """Of the bodies whose places in the scene are `members`, in world space."""

    members: Ints
    motion: Motion
    vertices: Floats
    """(n, 3) as they are shown, which is free of intersections."""
    rest: Rest
    contact: ContactState = field(default_factory=ContactState.none)
    warm_start: Arrays = field(default_factory=dict)
    """Each term's multipliers and penalty scales, by its key."""
    memories: Mapping[str, Arrays] = field(default_factory=dict)
    """By its number, what each body keeps besides, such as a rope's twist."""
    damage: Mapping[str, Arrays] = field(default_factory=dict)
    """By its number, each body's dents, creases and tears; by its key, a tie's ripped stitches."""
    failures: int = 0
    """How many steps in a row, up to this one, have failed."""

    def without_past(self) -> "State":
        """With its places and velocities, but nothing that earlier steps suggest for the next."""
        motion = Motion.starting(self.motion.nodes, self.motion.velocity)
        return replace(self, motion=motion, warm_start={})

    def awake(self) -> "State":
        return replace(self, rest=Rest(self.motion.nodes))


def united(states: Sequence[State]) -> State:
    """The state of one island that has the bodies of all these."""
    motion = Motion._make(map(np.concatenate, zip(*(each.motion for each in states), strict=True)))
    return State(
        members=np.concatenate([each.members for each in states]),
        motion=motion,
        vertices=np.concatenate([each.vertices for each in states]),
        rest=Rest(motion.nodes),
        contact=ContactState.united([each.contact for each in states]),
        warm_start={key: value for each in states for key, value in each.warm_start.items()},
        memories={key: value for each in states for key, value in each.memories.items()},
        damage={key: value for each in states for key, value in each.damage.items()},
    )
