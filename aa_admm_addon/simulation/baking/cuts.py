"""Finding cuts and teleports in a shot's animation."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ....solver.arrays import Floats, lengths
from ....solver.simulation import Drive
from .shot import Pose, Shot

SLOWEST = 5.0
"""m/s over its frame. Cloth follows a slower jerk by itself."""
SUDDEN = 4.0
"""A jump is this many times as long as the moves before and after it."""


def find_cuts(shot: Shot, numbers: Sequence[int]) -> dict[int, Drive]:
    """By place among the frame `numbers`: where what jumps has to be, just before that frame."""
    frames = [shot.frames[number] for number in numbers]
    least = SLOWEST * shot.frame_seconds
    bodies = [_jumps(poses, least) for poses in zip(*(f.bodies for f in frames), strict=True)]
    colliders = [_jumps(poses, least) for poses in zip(*(f.colliders for f in frames), strict=True)]
    return {
        place: Drive(
            gravity=frames[place].gravity,
            targets=[jumps.get(place) for jumps in bodies],
            colliders=[jumps.get(place) for jumps in colliders],
        )
        for place in sorted(set().union(*bodies, *colliders))
    }


def _jumps(poses: Sequence[Pose], least: float) -> dict[int, Floats]:
    """Each is the pose after the jump, less one frame of its motion there."""
    moves = [0.0, *(_farthest(*pair) for pair in pairwise(poses)), 0.0]
    return {
        place: 2 * poses[place].world - poses[min(place + 1, len(poses) - 1)].world
        for place in range(1, len(poses))
        if moves[place] > max(least, SUDDEN * moves[place - 1], SUDDEN * moves[place + 1])
    }


def _farthest(before: Pose, after: Pose) -> float:
    if before.local is after.local and np.array_equal(before.matrix, after.matrix):
        return 0.0
    return float(lengths(after.world - before.world).max())
