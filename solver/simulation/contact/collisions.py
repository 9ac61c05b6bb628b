"""The safe state, moved toward each iterate, and the contacts that it has."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Flags, Floats
from ...kernels.rows import dots, lengths
from ...terms.term import GIVING
from .clearing import Clearing
from .keys import among
from .narrow import PARTED, touching
from .start import settle, shrunk, with_solids_inset
from .tangles import Untangler
from .tearing import Tearing
from .term import Contacts, clearances, separate
from .valve import cap_forces
from .world import Obstacle, World

LIFTS = 3
"""Rounds of lifting bodies out of dents that are only the solve's error, as nothing gave way."""
HARMLESS_LIFT = 0.005
"""In mean edges. A higher lift may break a limit, so the solve had better go on."""
DEEPEST_LIFT = 0.05
"""In mean edges. A deeper dent is a pinch, out of which a lift would shoot the body."""
STRAIGHT = 0.7
"""The cosine to its normal above which a contact has opened, and not slid off."""


class Collisions:
    """Follows the surfaces from step to step. Points are all the `obstacles`' vertices, (n, 3)."""

    def __init__(self, obstacles: Sequence[Obstacle]) -> None:
        self.world = world = World(obstacles)
        self.safe = with_solids_inset(world)
        """Where nothing has crossed: the bodies' vertices, then the colliders' stand-ins."""
        self.started_shrunk = False
        self.contacts = Contacts.zeros(0)
        self._touching = self.contacts, np.zeros(len(self.safe), bool)
        """The answer of `touching`, after the contacts that it is for."""
        self._needed = self.contacts.keys
        """The keys of the contacts that have pushed, or been broken, in this step."""
        self._mobility = ~world.pins / world.masses
        self._clearing = Clearing(world, self._mobility)
        self._untangler = Untangler(world)
        self._tearing = Tearing(world)
        self._piercings = self._untangler.piercings(self.safe, np.ones(len(self.safe), bool))

    def choose_sides(self, gravity: Floats, safe: Floats | None = None) -> None:
        """Call it before the first step. `safe` is where a simulation under way has got to."""
        first, self._untangler.fronts = settle(self.world, gravity)
        self.safe = first if safe is None else safe
        self._piercings = self._untangler.piercings(self.safe, np.ones(len(first), bool))
        if safe is None and (apart := shrunk(self.world, self._untangler, first, self._piercings)):
            self.safe, self._piercings = apart
            self.started_shrunk = True

    @property
    def tangled(self) -> int:
        """How many times the safe state is pierced, outside the invariant."""
        return len(self._piercings)

    @property
    def is_touching(self) -> bool:
        """Whether any contact pushes."""
        return bool(self.contacts.forces.any())

    def unmet(self, points: Floats) -> float:
        """How far `points` are inside the worst contact that has yet to push, in half its gap."""
        contacts, mesh = self.contacts, self.world.mesh
        contacts = contacts.pick(clearances(contacts, points) < contacts.gaps)
        yielding = self.yielding()
        gaps = mesh.thickness[contacts.points[:, 0]] + mesh.thickness[contacts.points[:, 3]]
        lack = (contacts.gaps - clearances(contacts, points)) / (0.5 * gaps)
        fresh = (
            (contacts.pressures == 0)
            & (contacts.keys >= 0)
            & ~yielding[contacts.points].any(axis=1)
        )
        return float(lack[fresh].max(initial=0))

    def is_sunk(self, points: Floats) -> bool:
        """Whether `points` are more than a hair inside a collider, though nothing gave way."""
        return self._sinking(points) > HARMLESS_LIFT

    def begin(self, colliders: Floats, jolt: float = 0.0) -> None:
        """Start a step, with the colliders' vertices really at `colliders`.

        `jolt` is the acceleration that would stop the fastest vertex within the step.
        """
        self._jolt = jolt
        self._needed = self.contacts.keys[self.contacts.pressures > 0]
        self._start = self.safe
        self.start = np.concatenate([self.safe[: self.world.simulated], colliders])
        """The step's start, with the colliders undented."""
        self._tangles, self._pulls = self._untangler.plan(self.safe, self._piercings)
        if len(self.contacts.keys) and self.contacts.keys[-1] < 0:
            self.contacts = self.contacts.pick(self.contacts.keys >= 0)

    def advance(self, goal: Floats) -> None:
        """Move the safe state to `goal`, or as near as can be reached, and renew the contacts."""
        dented = self._parted(goal, (np.arange(len(goal)) >= self.world.simulated).astype(float))
        end, pairs = self._clearing.move(self.safe, dented, goal, self._tangles)
        self.safe = end
        dents = goal - end
        dents[: self.world.simulated] = 0
        start_dents = self.start - self._start
        found = touching(
            self.world.mesh, self._tangles, pairs, end, dents, self._start, start_dents,
            self.contacts, self._overshot(end + dents),
        )  # fmt: skip
        needed = (found.pressures > 0) | (clearances(found, goal) < 0)
        self._needed = np.append(self._needed, found.keys[needed])
        cap_forces(self.world, found, self._jolt)
        self.contacts = found.join(self._pulls) if len(self._pulls.keys) else found

    def finish(self, colliders: Floats, h: float) -> None:
        """End a step of `h` seconds, with the colliders' vertices at `colliders`."""
        simulated = self.world.simulated
        for _ in range(LIFTS):
            shown = np.concatenate([self.safe[:simulated], colliders])
            if not 0 < self._sinking(shown) < DEEPEST_LIFT:
                break
            self.advance(self._parted(shown, self._mobility * self.world.mesh.movable))
        shown = np.concatenate([self.safe[:simulated], colliders])
        torn = self._tearing.torn(shown - self.safe, self.contacts, self.is_near_crossing(), h)
        if torn.any():
            self.safe = np.where(torn[:, None], shown, self.safe)
            self.contacts = self.contacts.pick(~torn[self.contacts.points].any(axis=1))
        self._piercings = self._untangler.piercings(self.safe, self._exempt() | torn)

    def crossings(self, colliders: Floats) -> list[tuple[int, int]]:
        """The surfaces that are through each other, with the colliders really at `colliders`."""
        shown = np.concatenate([self.safe[: self.world.simulated], colliders])
        asking = lengths(shown - self.safe) > 0
        asking[self.world.mesh.triangles[self._piercings[:, ::2]]] = True
        surfaces = self._untangler.surfaces(self._untangler.piercings(shown, asking))
        return [(a, b) for a, b in np.unique(np.sort(surfaces), axis=0).tolist()]

    def touching(self) -> Flags:
        """(n,) the vertices that have a contact."""
        if self._touching[0] is not self.contacts:
            self._touching = self.contacts, np.zeros(len(self.safe), bool)
            self._touching[1][self.contacts.points.ravel()] = True
        return self._touching[1]

    def pressed(self) -> Flags:
        """(simulated,) the vertices on which a collider pushes."""
        contacts = self.contacts
        flags = np.zeros(len(self.safe), bool)
        flags[contacts.points.compress(self._are_outer() & (contacts.pressures > 0), axis=0)] = True
        return flags[: self.world.simulated]

    def is_near_crossing(self) -> Flags:
        """(simulated,) the vertices that are being untangled."""
        return self._tangles.crossed[: self.world.simulated] != 0

    def yielding(self) -> Flags:
        """(n,) the bodies' vertices that have a contact which gives way."""
        flags = np.zeros(len(self.safe), bool)
        flags[self.contacts.points.compress(self._are_giving(), axis=0)] = True
        flags[self.world.simulated :] = False
        return flags

    def _overshot(self, points: Floats) -> Contacts:
        """The contacts that this step has needed, and that `points` have only backed away from.

        An early iterate may overshoot. Without them the next would plunge in, and so on.
        """
        old = self.contacts
        opened = clearances(old, points) > 2 * np.abs(old.gaps)
        old = old.pick(opened & (old.keys >= 0))
        old = old.pick(among(old.keys, self._needed))
        apart = np.einsum("kv,kvc->kc", old.shares, points[old.points])
        return old.pick(dots(apart, old.normals) > STRAIGHT * lengths(apart))

    def _exempt(self) -> Flags:
        """(n,) the vertices that have pairs outside the invariant."""
        exempt = self.world.mesh.animated.copy()
        exempt[: self.world.simulated] |= self.is_near_crossing()
        return exempt

    def _parted(self, goal: Floats, mobility: Floats) -> Floats:
        """`goal`, with the bodies and the colliders moved out of each other, by the contacts."""
        contacts = self.contacts
        near = clearances(contacts, goal) < contacts.gaps
        contacts = contacts.pick(near & self._are_outer() & (contacts.keys >= 0))
        gaps = PARTED * self.world.mesh.thickness[contacts.points[:, [0, 3]]].sum(axis=1)
        return separate(contacts._replace(gaps=gaps), goal, mobility)

    def _sinking(self, points: Floats) -> float:
        """In mean edges: how deep the bodies are in a collider at `points`, if none gave way."""
        if (self._are_outer() & self._are_giving()).any():
            return 0.0
        depths = -clearances(self.contacts, points)
        sunk = np.flatnonzero((depths > 0) & (self.contacts.keys >= 0))
        edges = self.world.edge[self.contacts.points[sunk].min(axis=1)]
        return float((depths[sunk] / edges).max(initial=0))

    def _are_giving(self) -> Flags:
        """(k,)."""
        return self.contacts.pressures > GIVING * self.contacts.caps

    def _are_outer(self) -> Flags:
        """(k,) the contacts with colliders."""
        points = self.contacts.points
        return np.maximum(points[:, 0], points[:, 3]) >= self.world.simulated
