"""Rigid bodies in free flight, which turn where other nodes go straight."""

from math import ceil

import numpy as np

from ...arrays import Floats, lengths
from ...mesh.rotations import turned
from .pieces import Pieces

TURN = 0.3
"""Radians in a step. A rolling body's path is then right to 1.5%, which is angle² / 6."""
ROUNDS = 3
"""Of the midpoint rule's fixed point. Each gains a factor of at least TURN / 2."""
MOST_TURNS = 1000


def rigid_pieces(nodes: Floats) -> Pieces:
    """Of rigid bodies, each of which is four `nodes` of equal mass."""
    return Pieces(np.arange(len(nodes), dtype=np.int64) // 4, np.full(len(nodes), 0.25), nodes)


def flown(bodies: Pieces, momenta: Floats, seconds: float) -> Floats:
    """(4 k, 3) the nodes after so many `seconds` in which the `momenta` stay as they are.

    The implicit midpoint rule keeps the energy of a tumble too.
    """
    angular = momenta[:, 1]
    count = min(ceil(lengths(bodies.spins(angular)).max() * seconds / TURN), MOST_TURNS)
    centres = bodies.centres + seconds * momenta[:, 0]
    for _ in range(count):
        turns = seconds / count * bodies.spins(angular)
        for _ in range(ROUNDS):
            turns = seconds / count * bodies.spins(turned(angular, -turns / 2))
        bodies = rigid_pieces(turned(bodies.arms, turns.repeat(4, axis=0)))
    return centres.repeat(4, axis=0) + bodies.arms
