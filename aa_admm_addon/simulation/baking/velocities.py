"""How fast a body moves at a stored frame, as far as the frames before it tell."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ....solver.arrays import Floats
from ....solver.mesh.rotations import rigid_fit, rotation_vector, turned

FRAMES = 4
"""That many give three velocities, and so two changes to compare."""


def velocities(poses: Sequence[Floats], seconds: float) -> Floats:
    """(n, 3) m/s at the last of two or more `poses`, which are so many `seconds` apart."""
    means = [_mean_motion(before, after) for before, after in pairwise(poses)]
    motion = means[-1]
    if len(means) == FRAMES - 1:
        # A mean is half a frame old. A change that came only once was a blow, and does not go on.
        first, second = np.diff(means, axis=0)
        motion = motion + np.median([first, second, 0 * first], axis=0) / 2
    arms = poses[-1] - poses[-1].mean(axis=0)
    return (motion[0] + np.cross(motion[1], arms) + motion[2:]) / seconds


def _mean_motion(before: Floats, after: Floats) -> Floats:
    """(2 + n, 3) the centre's move, the rotation vector, and what each point moved besides."""
    turn = rotation_vector(rigid_fit(before, after)[0].T)
    old, new = before.mean(axis=0), after.mean(axis=0)
    return np.vstack([new - old, turn, after - new - turned(before - old, turn)])
