"""Moves along which nothing crosses."""

import numpy as np

from ...arrays import Floats, Ints
from ...kernels.rows import lengths
from ...mesh.triangles import components
from .narrow import blocked
from .search.candidates import Candidates
from .tangles import Tangles
from .term import Contacts, separate
from .world import World

PUSHES = 6
"""Rounds of pushing blocked features apart. What is still blocked then moves in lumps."""
PINS_YIELD = 8
"""Rounds of lumps after which pins have to go along too."""
PIN_MASS = 1e9
"""In a lump, as a multiple of a pin's own mass."""


class Clearing:
    """Each move starts where the one before ended. `mobility` (n,) is one over the mass."""

    def __init__(self, world: World, mobility: Floats) -> None:
        self._world = world
        self._mobility = mobility
        self._candidates = Candidates(world)

    def move(
        self, start: Floats, end: Floats, goal: Floats, tangles: Tangles
    ) -> tuple[Floats, Ints]:
        """Points near `end` that `start` reaches in straight lines, and the pairs there.

        `goal` has the colliders where they really are.
        """
        world = self._world
        moved = np.ones(len(end), bool)
        walls = Contacts.zeros(0)
        links = np.zeros((0, 2), np.int64)
        lumps = np.arange(len(end))
        attempt = 0
        while True:
            dents = np.zeros(len(end))
            dents[world.simulated :] = lengths(goal[world.simulated :] - end[world.simulated :])
            pairs = self._candidates.near(start, end, np.minimum(dents, world.longest_edge))
            found = blocked(world.mesh, tangles, pairs, moved, start, end)
            # Rounding can fake a touch between features that move as one.
            found = found.pick((lumps[found.points] != lumps[found.points[:, :1]]).any(axis=1))
            if not len(found.keys):
                self._candidates.arrive()
                return end, pairs
            attempt += 1
            before = end
            if attempt <= PUSHES:
                walls = walls.join(found)
                end = wanted = separate(walls, end, self._mobility)
            else:
                quads = found.points
                links = np.vstack([links, quads[:, :2], quads[:, 1:3], quads[:, 2:]])
                end, lumps = self._in_lumps(links, start, wanted, attempt > PUSHES + PINS_YIELD)
            moved = lengths(end - before) > 0
            moved[found.points] = True

    def _in_lumps(
        self, links: Ints, start: Floats, wanted: Floats, with_pins: bool
    ) -> tuple[Floats, Ints]:
        """`wanted`, except that linked points all make their mean move, which keeps momentum.

        Nothing within a lump can cross, and lumps only grow, so this always comes to an end.
        """
        members, numbers = np.unique(links, return_inverse=True)
        lumps = components(numbers.reshape(-1, 2), len(members))
        pins = self._world.pins[members]
        masses = self._world.masses[members] * np.where(pins, PIN_MASS, 1.0)
        moves = wanted[members] - start[members]
        sums = np.column_stack([np.bincount(lumps, masses * move) for move in moves.T])
        means = sums / np.bincount(lumps, masses)[:, None]
        taken = ~pins | with_pins
        end = wanted.copy()
        end[members[taken]] = (start[members] + means[lumps])[taken]
        labels = np.arange(len(end))
        labels[members[taken]] = len(end) + lumps[taken]
        return end, labels
