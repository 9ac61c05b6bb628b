"""Bodies that are near enough to touch, stepped together through a frame."""

from collections.abc import Generator, Sequence
from dataclasses import replace
from math import ceil

import numpy as np

from ..arrays import Flags, Floats
from ..kernels.rows import bounds, lengths, shifted
from .contact import Collisions, ContactState
from .model import Model
from .patch import Patch
from .scene import Scene
from .state import Motion, Rest, State
from .step.damage import damaged, has_come_apart, parts_in
from .step.loads import Outside
from .step.problem import StepProblem
from .step.residuals import FAILURES, Ending
from .step.stepper import Outcome, Stepper
from .step.turning import TURN
from .surroundings import Surroundings

FALL = 0.25
"""A step is at most this share of sqrt(size / gravity), in which a body falls half its size."""
STRIDES = (0.06, 3), (0.04, 4)
"""Where it can collide, a body moves by this share of its size a step, in up to so many a frame.
The second is for an island with a solid, whose rolls and rebounds show the error."""
MOST_STEPS = 32
"""A frame, for small or fast-turning things."""
MOST_HALVINGS = 2
TEARING_STEP = 1 / 300
"""Seconds at most, in which anything tears. A tear runs by an edge a step, and has to keep up."""
UNTANGLING_STEPS = 100
"""The most that are taken before the first frame."""

Frame = Generator[None, None, list[Outcome]]


def first_state(scene: Scene, members: Sequence[int]) -> State:
    parts = [scene.parts[member] for member in members]
    nodes = np.concatenate([part.nodes for part in parts])
    return State(
        members=np.array(members, np.int64),
        motion=Motion.starting(nodes, np.zeros_like(nodes)),
        vertices=np.concatenate([part.body.positions for part in parts]),
        rest=Rest(nodes),
    )


class Island:
    """Takes frames from any `State` of its bodies. All that it has besides is derived from that."""

    def __init__(
        self, scene: Scene, state: State, around: Surroundings, like: "Island | None" = None
    ) -> None:
        self.scene = scene
        self.state = state
        members = state.members.tolist()
        parts = parts_in(state, [scene.parts[member] for member in members])
        self.model = model = Model(scene, members, parts, state.damage)
        self._margin = max(2 * part.body.thickness + 0.01 * part.edge for part in model.parts)
        riders = {hold.tie.body for hold in model.holds if hold.carries_all}
        leaders = [scene.parts[member] for member in model.members if member not in riders]
        self._longest_step = min(part.longest_step for part in leaders or model.parts)
        self.size = min(part.size + 2 * part.body.thickness for part in leaders or model.parts)
        self.patch = Patch(scene, state.contact.faces)
        # A state that has been through a frame has the patch that this ended with.
        wider = not len(state.contact.fronts) and self._wider_patch([state], around)
        self.see(wider or self.patch, like)

    def rebuilt(self, around: Surroundings) -> "Island":
        """For the scene's present settings. Where a hold comes or goes, the past says nothing."""
        island = Island(self.scene, self.state.awake(), around, self)
        old, new = self.model, island.model
        if len(old.holds) != len(new.holds) or not np.array_equal(old.pins, new.pins):
            island.state = island.state.without_past()
        faces = (
            (a.tangible_faces, b.tangible_faces) for a, b in zip(old.parts, new.parts, strict=True)
        )
        if not all(np.array_equal(*pair) for pair in faces):
            island.state = replace(island.state, contact=island.state.contact.parted())
        return island

    def see(self, patch: Patch, like: "Island | None" = None) -> None:
        """Collide with this `patch` from now on."""
        model = self.model
        self.patch = patch
        can_touch = len(patch.faces) or model.parts[1:] or model.parts[0].body.self_collision
        self.collisions = None
        if can_touch and self.scene.options.contact:
            obstacles = model.obstacles() + patch.obstacles(model.origin)
            self.collisions = Collisions(obstacles, patch.faces)
        self.stepper: Stepper = Stepper(model, self.collisions, like.stepper if like else None)

    def fit(self, state: State) -> None:
        """Give the model the damage of this `state`."""
        if state.damage is self.model.damage or not (state.damage or self.model.damage):
            return
        old = self.model
        self.model = Model(self.scene, old.members, parts_in(state, old.parts), state.damage)
        if has_come_apart(old.damage, state.damage):
            self.see(self.patch, self)
        else:
            self.stepper = Stepper(self.model, self.collisions, self.stepper)

    def look_around(self, states: Sequence[State], around: Surroundings) -> bool:
        """Widen the patch to all that the `states` come near, and say whether it had to."""
        if patch := self._wider_patch(states, around):
            self.see(patch, self)
        return bool(patch)

    def _wider_patch(self, states: Sequence[State], around: Surroundings) -> Patch | None:
        if not self.scene.options.contact:
            return None
        return self.patch.widened(self.box(states), around.paths)

    def advance(self, around: Surroundings) -> Frame:
        """The steps of a frame from `state`, which stays as it is."""
        while True:
            state = self.ready(around)
            if around.time == 0:
                state = yield from self._untangled(state, around)
            outcomes = yield from self._steps(state, around)
            if not self.look_around([self.state, *(each.state for each in outcomes)], around):
                return outcomes

    def ready(self, around: Surroundings) -> State:
        """`state`, with its contacts numbered for the present patch."""
        self.fit(self.state)
        state, collisions = self.state, self.collisions
        if not collisions:
            return replace(state, contact=ContactState.none())
        if collisions.knows(state.contact):
            return state
        if around.time:
            return self._renumbered(state, around, 0)
        vertices, contact = collisions.first_state(around.gravity)
        return replace(state, vertices=vertices + self.model.origin, contact=contact)

    def take(
        self, state: State, around: Surroundings, first: float, last: float
    ) -> Generator[None, None, Outcome]:
        """One step between two shares of the frame."""
        return self.stepper.step(state, self._outside(around, first, last))

    def next_problem(self, around: Surroundings) -> StepProblem:
        """The next frame as one step. Call it on an island that is not needed any more."""
        self.stepper.pose(self.ready(around), self._outside(around, 0, 1))
        return self.stepper.problem

    def box(self, states: Sequence[State]) -> Floats:
        """(2, 3) the low and high corners of all that it covers in `states`."""
        used = [state.vertices.compress(self._used(state), axis=0) for state in states]
        return bounds(np.concatenate(used)) + self._margin * np.array([[-1.0], [1.0]])

    def crossings(self, around: Surroundings) -> list[str]:
        """A sentence for each two surfaces that are through each other at the end of a frame."""
        if not self.collisions:
            return []
        points = self._points(self.state, self.patch.at(around.paths, 1))
        return [
            f"{a} passes through {b or 'itself'}"
            for a, b in self.collisions.crossings(self.state.contact, points)
        ]

    def _used(self, state: State) -> Flags:
        """(n,) the vertices of a `state` that belong to something, as all that tears add do."""
        if not (state.damage or self.model.damage):
            return ~self.model.loose
        flags = []
        for member in self.model.members:
            copies = len(state.damage.get(f"{member}", {}).get("parents", ()))
            flags += [~self.scene.parts[member].loose, np.ones(copies, bool)]
        return np.concatenate(flags)

    def _points(self, state: State, colliders: Floats) -> Floats:
        return shifted(np.vstack([state.vertices, colliders]), -self.model.origin)

    def _steps(self, state: State, around: Surroundings) -> Frame:
        """A step that fails is taken again in halves, unless the user has set the budget.

        Where the step before has failed all the same, halving would only multiply the cost.
        A step in which something tears is halved in any case, until it is short.
        """
        options = self.scene.options
        count = options.substeps or self._step_count(state, around)
        most = 0 if options.substeps or options.settings.max_iterations else MOST_HALVINGS
        pending = [(index / count, (index + 1) / count, 0) for index in reversed(range(count))]
        outcomes = []
        while pending:
            first, last, halvings = pending.pop()
            outcome = yield from self.take(state, around, first, last)
            has_failed = outcome.ending in FAILURES
            after = damaged(self.model, outcome.state, around.time + last * around.duration)
            tears = has_come_apart(state.damage, after.damage)
            is_long = tears and (last - first) * around.duration > TEARING_STEP
            if not is_long and (not has_failed or halvings >= most or state.failures):
                state = replace(after, failures=has_failed * (state.failures + 1))
                self.fit(state)
                if tears:
                    state = self._renumbered(state, around, last)
                    _shorten_next(pending, TEARING_STEP / around.duration)
                outcome = replace(outcome, state=state)
            else:
                middle = (first + last) / 2
                pending += [(middle, last, halvings + 1), (first, middle, halvings + 1)]
                outcome = replace(outcome, state=state, ending=Ending.HALVED, overloaded=())
            outcomes.append(outcome)
        return outcomes

    def _renumbered(self, state: State, around: Surroundings, share: float) -> State:
        """A `state` at that `share` of the frame, with its contacts numbered as they are here."""
        if not self.collisions:
            return state
        points = self._points(state, self.patch.at(around.paths, share))
        return replace(state, contact=self.collisions.adopt(state.contact, points, around.gravity))

    def _step_count(self, state: State, around: Surroundings) -> int:
        """By the bodies' own size and motion, and by what reaches them."""
        rates = [
            np.sqrt(np.linalg.norm(around.gravity) / self.size) / FALL,
            self.stepper.integrator.fastest_turn(state.motion) / TURN,
        ]
        count = min(around.duration * max(rates), MOST_STEPS)
        if self.collisions:
            reach = around.duration * float(lengths(state.motion.velocity).max())
            reach = max(reach, self._farthest_driven(self.box([state]), around))
            stride, most = STRIDES[any(part.is_solid for part in self.model.parts)]
            count = max(count, min(reach / (stride * self.size), most))
        return max(ceil(max(count, around.duration / self._longest_step) - 0.01), 1)

    def _farthest_driven(self, box: Floats, around: Surroundings) -> float:
        """Metres in the frame, of the pins and of the colliders' faces that enter the `box`."""
        paths, farthest = around.paths, self.patch.farthest(box, around.paths)
        for member in self.model.members:
            if paths[member].moves:
                pins = np.flatnonzero(self.scene.parts[member].pins)
                farthest = max(farthest, paths[member].farthest(pins))
        return farthest

    def _outside(self, around: Surroundings, first: float, last: float) -> Outside:
        model, paths = self.model, around.paths
        placed = zip(model.members, model.parts, strict=True)
        return Outside(
            time=around.time + last * around.duration,
            h=round(last - first, 12) * around.duration,
            gravity=around.gravity,
            fields=around.fields,
            targets=np.concatenate([paths[m].at(last)[part.origins] for m, part in placed]),
            colliders=(self.patch.at(paths, first), self.patch.at(paths, last)),
            anchors=[
                hold.tie.anchors.places(paths[hold.tie.target].at(last))
                if hold.is_anchored
                else None
                for hold in model.holds
            ],
            grips=[
                np.array([twist.collider_axes(paths, share) for share in (first, last)])
                for twist in model.twists.values()
            ],
        )

    def _untangled(self, state: State, around: Surroundings) -> Generator[None, None, State]:
        """Part what starts crossed, in steps that take no time and leave no velocity."""
        outside = self._outside(around, 0, 0)
        outside = outside._replace(h=around.duration, gravity=np.zeros(3), fields=())
        outside = outside._replace(is_weightless=True)
        for _ in range(UNTANGLING_STEPS):
            if not state.contact.is_untangling:
                break
            state = (yield from self.stepper.step(state, outside)).state
            state = replace(state, motion=self.state.motion._replace(nodes=state.motion.nodes))
        return state


def _shorten_next(pending: list[tuple[float, float, int]], longest: float) -> None:
    """Halve the last of the `pending` steps, until it is at most that share of the frame."""
    while pending and pending[-1][1] - pending[-1][0] > longest:
        first, last, halvings = pending.pop()
        middle = (first + last) / 2
        pending += [(middle, last, halvings + 1), (first, middle, halvings + 1)]
