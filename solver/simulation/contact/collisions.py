"""The contacts of a step, from its first guess to an end without crossings."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...mesh.triangles import components
from .candidates import Candidates
from .narrow import Findings, Leeway, examine
from .pinches import between_jaws
from .tangles import find_tangles, settle_sides
from .term import Contacts, clearances, separate
from .world import Obstacle, World

NUDGES = 6
"""Rounds of nudging crossed features apart before stronger means are used."""


class Collisions:
    """Follows the surfaces from step to step. Points are all the `obstacles`' vertices, (n, 3).

    The side of every contact comes from history: a step starts from `points`, where nothing
    crosses except the known `tangles`, and moves in straight lines.
    """

    def __init__(self, obstacles: Sequence[Obstacle]) -> None:
        self.world = World(obstacles)
        self.points = np.concatenate([obstacle.points for obstacle in obstacles])
        self.contacts = self._last_contacts = Contacts.zeros(0)
        self._farthest = np.maximum(2 * self.world.mesh.thickness, 0.3 * self.world.edge)
        self._candidates = Candidates(self.world)
        self._open_sides = settle_sides(self.world, self.points)
        self.pinched = np.zeros(len(self.points), bool)
        """(n,) vertices caught between colliders or pins, which therefore yield to them."""
        self.tangles = find_tangles(self.world, self.points, self._open_sides)

    def begin(self, guess: Floats) -> None:
        """Start a step that is expected to end at `guess`."""
        self.contacts, rescues = self._last_contacts, self.tangles.rescues
        self._adopt(self._examine(guess).contacts, np.zeros(len(self.contacts.keys), bool), rescues)

    def update(self, end: Floats) -> None:
        """Replace the contacts by those of a better guess of the step's end."""
        found = self._examine(self._nudged(end))
        keep = found.astray[self.contacts.points].any(axis=1) | (self.contacts.keys < 0)
        self._adopt(found.contacts, keep, Contacts.zeros(0))

    def release_pinches(self, end: Floats) -> bool:
        """Let vertices yield that are crushed from opposite sides; says whether there were any.

        No position can satisfy both sides, and trying would shoot the cloth out sideways. `end` is
        where the solve has got to; it should have had time to meet the contacts that can be met.
        """
        movable = self.world.mesh.movable
        driven = ~movable[self.contacts.points].all(axis=1)
        crushing = self.contacts.pick(driven & (self._pressures() > 1.01 * self.contacts.caps))
        unmet = crushing.points[clearances(crushing, end) < 0.5 * crushing.cores]
        if not len(unmet):
            return False
        caught = between_jaws(self.world, crushing, self.points, end)
        caught &= np.bincount(unmet.ravel(), minlength=len(end)) > 0
        self.pinched |= caught
        self.contacts.cores[driven & caught[self.contacts.points].any(axis=1)] = -np.inf
        return bool(caught.any())

    def _pressures(self) -> Floats:
        return np.einsum("ij,ij->i", self.contacts.forces, self.contacts.normals)

    def uncross(self, end: Floats) -> tuple[Floats, bool]:
        """Points near `end` that are reached without crossing, and whether nudging found some.

        Contacts met on the way are added to `contacts`.
        """
        solved = end
        for _ in range(NUDGES):
            end = self._nudged(solved)
            found = self._examine(end)
            # Old contacts stay: each stands for a crossing that would otherwise come back.
            replaced = np.isin(self.contacts.keys, found.contacts.keys[found.unsafe])
            wanted = found.unsafe | ~np.isin(found.contacts.keys, self.contacts.keys)
            self._adopt(found.contacts.pick(wanted), ~replaced, Contacts.zeros(0))
            if not found.unsafe.any():
                return end, True
        return end, False

    def force_apart(self, end: Floats) -> Floats:
        """The last resort: features that still cross move together, as one rigid lump.

        A lump that holds pins or colliders goes with them. If those disagree it is a pinch, and
        the features are let through.
        """
        movable, moves = self.world.mesh.movable, end - self.points
        links: Ints = np.zeros((0, 2), np.int64)
        for _ in range(12):
            found = self._examine(end)
            if not found.unsafe.any():
                break
            quads = found.contacts.points[found.unsafe]
            links = np.vstack([links, quads[:, :2], quads[:, 1:3], quads[:, 2:]])
            lumps = components(links, len(end))
            say = np.where(movable, 1.0, 1e12)
            sums = np.column_stack([np.bincount(lumps, say * move) for move in moves.T])
            together = self.points + (sums / np.bincount(lumps, say)[:, None])[lumps]
            end = np.where(movable[:, None], together, end)
        return end

    def finish(self, end: Floats, *, clean: bool) -> None:
        """End the step at `end`. Unless it is `clean`, look for what has crossed."""
        self.points, self._last_contacts = end, self.contacts
        if self.tangles.surfaces or self.pinched.any() or not clean:
            self.tangles = find_tangles(self.world, self.points, self._open_sides)
            pressed = self.contacts.points[self._pressures() > 0.99 * self.contacts.caps]
            self.pinched &= np.bincount(pressed.ravel(), minlength=len(end)) > 0

    def touching(self) -> Flags:
        """(n,) the vertices that have a contact."""
        flags = np.zeros(len(self.points), bool)
        flags[self.contacts.points] = True
        return flags

    def _examine(self, end: Floats) -> Findings:
        pairs, tangles = self._candidates.near(self.points, end), self.tangles
        leeway = Leeway(tangles.vertices, tangles.outward, tangles.vertices | self.pinched)
        return examine(self.world.mesh, pairs, self.points, end, leeway)

    def _nudged(self, end: Floats) -> Floats:
        nudged = end.copy()
        separate(self.contacts, nudged, self.world.mesh.movable)
        # Contacts that nearly oppose each other can only be met far away.
        nudged -= end
        far = np.flatnonzero(np.einsum("ij,ij->i", nudged, nudged) > self._farthest**2)
        nudged[far] *= (self._farthest[far] / np.linalg.norm(nudged[far], axis=1))[:, None]
        return end + nudged

    def _adopt(self, found: Contacts, keep: Flags, extra: Contacts) -> None:
        """Take `found` and `extra` with the forces they had, and `keep` those of the rest."""
        old, new = self.contacts, found.join(extra)
        _, was, now = np.intersect1d(old.keys, new.keys, assume_unique=True, return_indices=True)
        new.forces[now] = old.forces[was]
        keep[was] = False
        self.contacts = old.pick(keep).join(new)
