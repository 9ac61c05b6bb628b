"""Moves along which nothing crosses."""

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...kernels.rows import distances
from ...mesh.triangles import components
from .narrow import blocked
from .search.candidates import Candidates
from .tangles import Tangles
from .term import NO_CONTACTS, separate
from .world import World

PUSHES = 24
"""Rounds of pushing blocked features apart. What is still blocked then moves in zones. With 6,
sheets that slide over a tumbling block would freeze to it."""
PINS_YIELD = 8
"""Rounds of impact zones after which pins have to go along too."""
PIN_MASS = 1e9
"""In a zone, as a multiple of a pin's own mass."""


class Clearing:
    """Each move starts where the one before ended. `inverse_masses` (n,) is one over the mass."""

    def __init__(self, world: World, inverse_masses: Floats) -> None:
        self._world = world
        self._inverse_masses = inverse_masses
        self._candidates = Candidates(world)

    def begin(self, deep: Flags) -> None:
        """The next move may start anywhere. (n,) `deep` are the proxies with a deep offset."""
        self._candidates.forget()
        self._deep = deep
        self.jammed = np.zeros_like(deep)
        """Those of them that no pushing could clear. They have let go, and block nothing: in an
        impact zone a crumpled proxy would drag all the cloth that it touches."""

    def move(self, start: Floats, goal: Floats, tangles: Tangles) -> tuple[Floats, Ints]:
        """Points near `goal` that `start` reaches in straight lines, and the pairs there.

        A collider's proxy is light, so where the cloth is in its way it is the proxy that stays.
        """
        world, end = self._world, goal
        moved = np.ones(len(end), bool)
        walls = NO_CONTACTS
        links = np.zeros((0, 2), np.int64)
        zones = None
        attempt, wanted = 0, goal
        while True:
            offsets = distances(goal, end)
            offsets[: world.simulated] = 0
            pairs = self._candidates.near(start, end, np.minimum(offsets, world.longest_edge))
            found = blocked(world.mesh, tangles, pairs, moved, start, end)
            if attempt >= PUSHES:
                self.jammed[found.points] = self._deep[found.points]
            if self.jammed.any():
                found = found.pick(~self.jammed[found.points].any(axis=1))
            if zones is not None:  # Rounding can fake a touch between features that move as one.
                found = found.pick((zones[found.points] != zones[found.points[:, :1]]).any(axis=1))
            if not len(found.keys):
                self._candidates.arrive()
                return end, pairs
            attempt += 1
            before = end
            if attempt <= PUSHES:
                walls = walls.join(found)
                end = wanted = separate(walls, end, self._inverse_masses)
            else:
                quads = found.points
                links = np.vstack([links, quads[:, :2], quads[:, 1:3], quads[:, 2:]])
                end, zones = self._in_impact_zones(
                    links, start, wanted, attempt > PUSHES + PINS_YIELD
                )
            moved = distances(end, before) > 0
            moved[found.points] = True

    def _in_impact_zones(
        self, links: Ints, start: Floats, wanted: Floats, with_pins: bool
    ) -> tuple[Floats, Ints]:
        """`wanted`, except that linked points all make their mean move, which keeps momentum.

        Nothing within a zone can cross, and zones only grow, so this always comes to an end.
        """
        members, numbers = np.unique(links, return_inverse=True)
        zones = components(numbers.reshape(-1, 2), len(members))
        pins = self._world.pins[members]
        masses = self._world.masses[members] * np.where(pins, PIN_MASS, 1.0)
        moves = wanted[members] - start[members]
        sums = np.column_stack([np.bincount(zones, masses * move) for move in moves.T])
        means = sums / np.bincount(zones, masses)[:, None]
        taken = ~pins | with_pins
        end = wanted.copy()
        end[members[taken]] = (start[members] + means[zones])[taken]
        labels = np.arange(len(end))
        labels[members[taken]] = len(end) + zones[taken]
        return end, labels
