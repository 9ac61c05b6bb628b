"""The intersection-free state, moved toward each iterate of a step, and its contacts."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...kernels.rows import distances, dots, lengths
from ...terms.term import GIVING
from .clearing import Clearing
from .narrow import deepest, touching
from .search.keys import among, keys_of
from .start import settle, shrunk, with_solids_inset
from .state import ContactState
from .tangles import Effort, Untangler
from .term import NO_CONTACTS, Contacts, clearances, separate
from .world import Obstacle, World
from .yielding.pinch import HEALING, Strengths, cap_forces, in_pinches
from .yielding.proxies import Proxies

STRAIGHT = 0.7
"""The cosine to its normal above which a contact has opened, and not slid off."""
DEPTH = 0.1
"""A step may end this share of the two thicknesses inside a contact's core."""
LAG = 0.3
"""A vertex may end this share of its thickness from where the solve has it."""
THICKNESS_RANGE = (0.02, 0.3)
"""In mean edges: what counts as that thickness, at least and at most."""


class Collisions:
    """Its points are all the `obstacles`' vertices, (n, 3). `faces` name the colliders' patch."""

    def __init__(self, obstacles: Sequence[Obstacle], faces: Ints) -> None:
        self.world = world = World(obstacles)
        self._faces = faces
        self._inverse_masses = ~world.pins / world.masses
        self._thickness = np.clip(world.mesh.thickness, *np.outer(THICKNESS_RANGE, world.edge))
        self._friction = world.mesh.friction[: world.simulated].copy()
        self._clearing = Clearing(world, self._inverse_masses)
        self._untangler = Untangler(world)
        self._proxies = Proxies(world)

    def first_state(self, gravity: Floats) -> tuple[Floats, ContactState]:
        """The bodies' vertices and the state, at the scene's start."""
        world = self.world
        points, fronts = settle(world, world.points, gravity)
        piercings = self._untangler.piercings(points, np.ones(len(points), bool))
        apart = shrunk(world, self._untangler, points, piercings)
        points, piercings = apart or (points, piercings)
        offsets = self._offsets(points, world.points)
        effort = Effort().after(len(piercings) + int(np.count_nonzero(offsets)) + bool(apart))
        ages = np.zeros(len(points))
        state = (
            self._faces,
            world.ids,
            offsets,
            ages,
            ages + 1,
            NO_CONTACTS,
            fronts,
            piercings,
            effort,
        )
        return points[: world.simulated], ContactState(*state)

    def knows(self, state: ContactState) -> bool:
        """Whether the `state` is numbered as this is."""
        return bool(len(state.fronts)) and np.array_equal(state.faces, self._faces)

    def adopt(self, state: ContactState, points: Floats, gravity: Floats) -> ContactState:
        """The `state` of other islands or of another patch, whose surfaces are now at `points`."""
        world = self.world
        order = np.argsort(world.ids)
        places = order[np.searchsorted(world.ids, state.ids, sorter=order).clip(max=len(order) - 1)]
        is_known = world.ids[places] == state.ids
        offsets, ages = np.zeros_like(points), np.zeros(len(points))
        deepest_last = np.argsort(lengths(state.offsets), kind="stable")
        taken = deepest_last[is_known[deepest_last]]
        offsets[places[taken]], ages[places[taken]] = state.offsets[taken], state.ages[taken]
        freedom = np.ones(len(points))
        freedom[places[taken]] = state.freedom[taken]
        old = state.contacts.pick(is_known[state.contacts.points].all(axis=1))
        ends = places[old.points]
        contacts = old._replace(points=ends, keys=keys_of(ends, old.keys & 1))
        fronts = settle(world, points, gravity)[1]
        piercings = self._untangler.piercings(points + offsets, np.ones(len(points), bool))
        return ContactState(
            self._faces,
            world.ids,
            offsets,
            ages,
            freedom,
            contacts,
            fronts,
            piercings,
            state.effort,
        )

    def begin(self, state: ContactState, points: Floats, strengths: Strengths) -> None:
        """Start a step from a `state`, with the surfaces really at `points`."""
        self._state = state
        self.world.mesh.strength[: self.world.simulated] = strengths.gaps
        self.world.mesh.friction[: self.world.simulated] = self._friction * strengths.grips
        self.start = points
        self.feasible = self._start = points + state.offsets
        """Where nothing has crossed: the bodies' vertices, then the colliders' proxies."""
        self._clearing.begin(state.ages > 0)
        self._tangles, self._pulls = self._untangler.plan(
            self._start, state.piercings, state.fronts, state.effort
        )
        self._take(state.contacts.pick(self.world.mesh.movable[state.contacts.points].any(axis=1)))
        self._freedom = np.minimum(state.freedom[: self.world.simulated] + HEALING, 1)
        # What is crossed may be hooked. It then has no place to go, and its pull must not be met.
        is_crossed = self._tangles.crossed[: self.world.simulated] != 0
        self._freedom[is_crossed] = 0
        strengths = strengths._replace(most=strengths.most * ~is_crossed)
        self._strengths = in_pinches(self.world, state, strengths)
        self._let_yield((state.freedom[: self.world.simulated] < 1) | is_crossed)
        self._has_moved = False
        self._needed = self.contacts.keys[self.contacts.pressures > 0]
        """The keys of the contacts that have pushed, or been broken, in this step."""

    def advance(self, goal: Floats) -> None:
        """Move to `goal`, or as near as can be reached without crossing, and renew the contacts."""
        self._goal = goal
        end, pairs = self._clearing.move(self.feasible, goal, self._tangles)
        self.feasible = end
        offsets = self._offsets(goal, end)
        found = touching(
            self.world.mesh, self._tangles, pairs, end, offsets, self._start, -self._state.offsets,
            self.contacts, self._kept(end, offsets),
        )  # fmt: skip
        self._has_moved = True
        needed = (found.pressures > 0) | (clearances(found, goal) < 0)
        self._needed = np.append(self._needed, found.keys[needed])
        self._take(found.join(self._pulls) if len(self._pulls.keys) else found)

    def set_caps(self, goal: Floats) -> None:
        """Set how hard the colliders may push on their way to `goal`, by the latest forces."""
        points = self.start, self.feasible, goal
        self._let_yield(
            cap_forces(self.world, self.contacts, points, self._strengths, self._freedom)
        )

    def finish(self, h: float) -> tuple[Floats, ContactState]:
        """The bodies' vertices and the state, at the end of a step of `h` seconds."""
        world, state = self.world, self._state
        offsets = self._offsets(self.feasible, self._goal)
        contacts = self.contacts.pick(self.contacts.keys >= 0)
        ages = self._proxies.aged(state.ages, offsets, h)
        reset = self._proxies.letting_go(ages, offsets, state.piercings, self._clearing.jammed)
        points = self.feasible
        if reset.any():
            offsets[reset] = 0
            points = np.where(reset[:, None], self._goal, points)
            contacts = contacts.pick(~reset[contacts.points].any(axis=1))
        near_crossing = self._with_colliders(self._tangles.crossed[: world.simulated] != 0)
        piercings = self._untangler.piercings(points, world.mesh.animated | near_crossing | reset)
        effort = state.effort.after(len(piercings) + int(np.count_nonzero(offsets)))
        return points[: world.simulated], state._replace(
            freedom=np.append(self._freedom, state.freedom[world.simulated :]),
            offsets=offsets,
            ages=ages,
            contacts=contacts,
            piercings=piercings,
            effort=effort,
        )

    def crossings(self, state: ContactState, points: Floats) -> list[tuple[str, str]]:
        """The names of the surfaces that are through each other at `points`; "" means itself."""
        world = self.world
        asking = np.ones(len(points), bool)
        if self.knows(state):
            asking = dots(state.offsets, state.offsets) > 0
            asking[world.mesh.triangles[state.piercings[:, ::2]]] = True
        else:
            points = with_solids_inset(world, points)
        surfaces = self._untangler.surfaces(self._untangler.piercings(points, asking))
        names = [obstacle.name for obstacle in world.obstacles]
        pairs = np.unique(np.sort(surfaces), axis=0).tolist()
        return [(names[a], "" if a == b else names[b]) for a, b in pairs]

    def depths(self, points: Floats) -> Floats:
        """(simulated,) the primal residual at `points`: each vertex's depth in a contact's core.

        It is a multiple of what is allowed, and 0 where a collider may give way.
        """
        return deepest(self.world, self.contacts, points, self._may_yield) / DEPTH

    def parted(self, points: Floats, vertices: Flags, inverse_masses: Floats) -> Floats:
        """`points` pushed out of the cores of the contacts of these (simulated,) `vertices`."""
        has_one = self._with_colliders(vertices)[self.contacts.points]
        contacts = self.contacts.pick(has_one.any(axis=1) & (self.contacts.keys >= 0))
        return separate(contacts._replace(gaps=contacts.cores), points, inverse_masses)

    def shortfalls(self, points: Floats) -> Floats:
        """The same after `advance`, or how far a vertex lags behind `points` if that is more."""
        count = self.world.simulated
        lags = distances(points[:count], self.feasible[:count]) / (LAG * self._thickness[:count])
        counts = (self.world.mesh.movable & ~self._may_yield)[:count]
        return np.maximum(self.depths(points), lags * counts)

    @property
    def is_supported(self) -> bool:
        """Whether a collider pushes on any body."""
        return bool(self._outer[self.contacts.pushing].any())

    @property
    def may_yield(self) -> bool:
        """Whether a collider may give way anywhere."""
        return bool(self._may_yield.any())

    @property
    def touching(self) -> Flags:
        """(simulated,) the vertices that have a contact."""
        return self._vertices_of(self.contacts.points)

    @property
    def on_colliders(self) -> Flags:
        """(simulated,) those that have one with a collider."""
        return self._vertices_of(self.contacts.points.compress(self._outer, axis=0))

    def burdens(self) -> Floats:
        """(simulated,) the newtons that press on each vertex."""
        pressures = self.contacts.pressures
        pressing = np.flatnonzero(pressures != 0)
        borne = np.abs(self.contacts.shares[pressing]) * pressures[pressing, None]
        sums = np.bincount(self.contacts.points[pressing].ravel(), borne.ravel(), len(self.start))
        return sums[: self.world.simulated].astype(float)

    def yielding(self) -> Flags:
        """(simulated,) the vertices that have a contact at its cap."""
        is_spent = self.contacts.pressures > GIVING * self.contacts.caps
        ends = self.contacts.points.compress(is_spent, axis=0)
        return self._vertices_of(ends) & self._may_yield[: self.world.simulated]

    def _offsets(self, points: Floats, others: Floats) -> Floats:
        """(n, 3) from `others` to `points` at the colliders, and 0 at the bodies."""
        offsets = points - others
        offsets[: self.world.simulated] = 0
        return offsets

    def _with_colliders(self, vertices: Flags) -> Flags:
        """(n,) the (simulated,) `vertices`, and none of the colliders'."""
        return np.concatenate([vertices, np.zeros(len(self.start) - len(vertices), bool)])

    def _let_yield(self, vertices: Flags) -> None:
        """A collider may give way to these `vertices`, and so at its own that push on them."""
        self._may_yield = self._with_colliders(vertices)
        if vertices.any():
            ends = self.contacts.points[self.contacts.pushing]
            ends = ends[self._may_yield[ends].any(axis=1)]
            self._may_yield[ends[ends >= len(vertices)]] = True

    def _take(self, contacts: Contacts) -> None:
        self.contacts = contacts
        self._outer = (
            np.maximum(contacts.points[:, 0], contacts.points[:, 3]) >= self.world.simulated
        )
        """(k,) the contacts with colliders."""

    def _vertices_of(self, ends: Ints) -> Flags:
        flags = np.zeros(len(self.start), bool)
        flags[ends.ravel()] = True
        return flags[: self.world.simulated]

    def _kept(self, feasible: Floats, offsets: Floats) -> Contacts:
        """The contacts that this step has needed, and that stay though they are no longer near.

        An early iterate may overshoot, and only back away from one. And one on a dented proxy
        pushes the cloth out to the real surface, far from that proxy. Without them the next
        iterate would plunge in, and so on.
        """
        old, points = self.contacts, feasible + offsets
        rows = np.flatnonzero(clearances(old, points) > 2 * np.abs(old.gaps))
        rows = rows[among(old.keys[rows], self._needed)]
        apart = np.einsum("kv,kvc->kc", old.shares[rows], points.take(old.points[rows], axis=0))
        stays = np.zeros(len(old.keys), bool)
        stays[rows] = dots(apart, old.normals[rows]) > STRAIGHT * lengths(apart)
        dents = dots(offsets, offsets) > self.world.mesh.thickness**2
        if self._has_moved and dents.any():
            rows = old.pushing
            stays[rows] |= dents[old.points[rows]].any(axis=1)
        return old.pick(stays & (old.keys >= 0))
