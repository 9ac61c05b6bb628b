"""Simulating one frame of a shot again and again until nothing moves. Touches no Blender."""

from collections import deque
from dataclasses import replace
from math import ceil
from typing import Any

import numpy as np

from ....solver import InputError
from ....solver.arrays import Floats, lengths
from ....solver.simulation import Drive
from ...common.jobs import Job
from ..baking.shot import Frame, Shot
from ..baking.simulating import new_simulation

STEP_SECONDS = 1 / 24
DAMPING = 2.0
"""Per second, at least. It shortens the way to rest, and does not change where that is."""
TOLERANCE = 0.001
"""Of each step. What a bake's steps leave unsolved would keep hanging folds creeping."""
STILL_SECONDS = 2.0
STILL_METRES = 0.001
"""At rest, no vertex has moved further than this for `STILL_SECONDS`."""
LONGEST_SECONDS = 30.0
"""Of simulated time with nothing dragged. What still moves then is sliding or swinging."""
LONGEST_FALL = 20.0
"""In a body's own sizes, or in metres if that is more. Further down, nothing will catch it."""
DRAG_SPEED = 1.5
"""m/s. A collider or a pin that the user moves is brought over this fast, so as not to whip."""
DAMAGING: dict[str, Any] = dict.fromkeys(
    ("tear_strain", "seam_strength", "crease_radius", "yield_strain"), 0.0
)
"""The settings that are left off. A settled pose could not keep what they do."""


class Resting:
    """The bodies of a shot on their way to rest. Wind, which never lets them, is left out."""

    def __init__(self, shot: Shot) -> None:
        bodies = [
            replace(
                body,
                damping=max(body.damping, DAMPING),
                **{n: off for n, off in DAMAGING.items() if hasattr(body, n)},
            )
            for body in shot.bodies
        ]
        self._shot = shot
        self._simulation = new_simulation(replace(shot, bodies=bodies), tolerance=TOLERANCE)
        self.frame = shot.frames[shot.start_frame]
        """Where the pins and the colliders are, or are being brought."""
        self._drive = self._goal = _calm(self.frame)
        self._steps_to_goal = 0
        self._recent: deque[Floats] = deque(maxlen=round(STILL_SECONDS / STEP_SECONDS) + 1)
        self.seconds = 0.0
        """Simulated since anything was dragged."""
        self.warnings: tuple[str, ...] = ()
        self.broken: list[str] = []
        """The attachments that have let go."""

    @property
    def positions(self) -> list[Floats]:
        return self._simulation.positions

    @property
    def is_at_rest(self) -> bool:
        if self._steps_to_goal or len(self._recent) != self._recent.maxlen:
            return False
        return all(lengths(each - self._recent[-1]).max() < STILL_METRES for each in self._recent)

    @property
    def is_done(self) -> bool:
        return self.is_at_rest or self.seconds >= LONGEST_SECONDS

    @property
    def is_being_dragged(self) -> bool:
        return bool(self._steps_to_goal)

    def drag_to(self, frame: Frame) -> None:
        """Head for the scene as it is now, if it has moved."""
        goal = _calm(frame)
        if _distance(goal, self._goal):
            self.frame = frame
            self._goal = goal
            steps = _distance(goal, self._drive) / (DRAG_SPEED * STEP_SECONDS)
            self._steps_to_goal = max(ceil(steps), 1)
            self._recent.clear()
            self.seconds = 0.0

    def step(self) -> Job[None]:
        if self._steps_to_goal:
            self._drive = _between(self._drive, self._goal, 1 / self._steps_to_goal)
            self._steps_to_goal -= 1
        else:
            self.seconds += STEP_SECONDS
        report = yield from self._simulation.advance(STEP_SECONDS, self._drive)
        self.warnings = report.warnings
        self.broken += report.broken
        self._recent.append(np.concatenate(self.positions))
        for body, pose, points in zip(
            self._shot.bodies, self.frame.bodies, self.positions, strict=True
        ):
            reach = LONGEST_FALL * max(np.ptp(body.positions, axis=0).max(), 1)
            if lengths(points - pose.world).max() > reach:
                raise InputError(f"{body.name} keeps falling; pin it, or put a collider under it")


def _calm(frame: Frame) -> Drive:
    return replace(frame.drive(), fields=[each for each in frame.fields if each.kind != "WIND"])


def _poses(drive: Drive) -> list[Floats]:
    return [each for each in (*(drive.targets or ()), *(drive.colliders or ())) if each is not None]


def _distance(one: Drive, other: Drive) -> float:
    pairs = zip(_poses(one), _poses(other), strict=True)
    return max((lengths(a - b).max() for a, b in pairs), default=0.0)


def _between(first: Drive, last: Drive, share: float) -> Drive:
    def blend(name: str) -> list[Floats | None]:
        pairs = zip(getattr(first, name), getattr(last, name), strict=True)
        return [None if a is None else a + share * (b - a) for a, b in pairs]

    return replace(last, targets=blend("targets"), colliders=blend("colliders"))
