"""Bodies that are near enough to touch, stepped together through a frame."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from ..admm import Settings
from ..arrays import Floats
from ..kernels.rows import lengths
from .attachments.ties import Tie
from .bodies.body import Body, Collider
from .contact import Collisions
from .cuts import carried
from .drive import Drive
from .model import Model, State, Surroundings
from .problem import StepProblem
from .stepper import Outcome, Stepper

STRIDE = 0.04
"""Where things can collide, a step moves nothing by more than this share of a body's size."""
MOST_STRIDES = 4
UNTANGLING_STEPS = 100
"""The most that are taken before the first frame."""
UNTANGLING_PATIENCE = 12
"""Steps without progress after which what is still crossed is left to the simulation."""
POSING_STRIDE = 0.03
"""Metres a step, by which a figure is brought into its pose after a cut."""
MOST_POSING_STEPS = 60


@dataclass(frozen=True, kw_only=True)
class Options:
    """As `Simulation` takes them."""

    settings: Settings | None
    substeps: int
    tolerance: float
    contact: bool


class Group:
    """The checked `bodies` whose places in the scene are `members`, against all the colliders."""

    def __init__(
        self,
        members: list[int],
        bodies: Sequence[Body],
        colliders: Sequence[Collider],
        ties: Sequence[Tie],
        options: Options,
    ) -> None:
        self.members = members
        places = [*members, *range(len(bodies), len(bodies) + len(colliders))]
        own = [tie for tie in ties if tie.body in members and tie.holds(bodies)]
        placed = [(tie, places.index(tie.body), places.index(tie.target)) for tie in own]
        self.model = Model([bodies[member]._part() for member in members], colliders, placed)
        self.state, self.outside = self.model.start()
        self._options = options
        obstacles = self.model.obstacles() if options.contact else []
        self._collisions = Collisions(obstacles) if obstacles else None
        self._has_sides = False
        self._stepper = Stepper(self.model, self._collisions, options.settings, options.tolerance)

    def take_over(self, pasts: Sequence[tuple[Floats, State, Surroundings]]) -> None:
        """Go on from the origins, states and surroundings of the groups that this one unites."""
        moved = [(origin - self.model.origin, state, outside) for origin, state, outside in pasts]
        shift, state, outside = moved[0]
        obstacles = outside.obstacles + shift
        dents = np.array([s.points[len(o.targets) :] - o.obstacles for _, s, o in moved])
        deepest = np.linalg.norm(dents, axis=2).argmax(axis=0)
        stand_ins = obstacles + dents[deepest, np.arange(len(obstacles))]
        vertices = [s.points[: len(o.targets)] + shift for shift, s, o in moved]
        self.state = replace(
            state,
            nodes=np.concatenate([s.nodes + shift for shift, s, _ in moved]),
            velocity=np.concatenate([s.velocity for _, s, _ in moved]),
            acceleration=np.concatenate([s.acceleration for _, s, _ in moved]),
            drift=np.concatenate([s.drift for _, s, _ in moved]),
            points=np.concatenate([*vertices, stand_ins]),
        )
        targets = np.concatenate([o.targets + shift for shift, _, o in moved])
        self.outside = replace(outside, targets=targets, obstacles=obstacles)

    def renew(self, earlier: "Group") -> None:
        """Go on from a group of the same bodies with other settings, as if it were this one."""
        self.state, self.outside = earlier.state, earlier.outside
        self._stepper.inherit(earlier._stepper)
        if self._collisions and earlier._collisions:
            contacts = earlier._collisions.contacts
            movable = self._collisions.world.mesh.movable[contacts.points]
            self._collisions.contacts = contacts.pick(movable.any(axis=1))

    def resume(
        self, time: float, positions: Sequence[Floats], speeds: Sequence[Floats], drive: Drive
    ) -> None:
        """Be as `Simulation.resume` says, instead of at the start."""
        model = self.model
        self.outside = self._surroundings(drive)
        own = [(p, positions[m], speeds[m]) for p, m in zip(model.parts, self.members, strict=True)]
        nodes = np.concatenate([part.nodes_under(x) for part, x, _ in own])
        velocity = np.concatenate([part.nodes_under(x + v) for part, x, v in own]) - nodes
        points = np.concatenate([*(x - model.origin for _, x, _ in own), self.outside.obstacles])
        nodes = nodes - model.origin
        self.state = replace(
            self.state, time=time, nodes=nodes, velocity=velocity, drift=velocity, points=points
        )

    def jump(self, earlier: "Group", drive: Drive) -> Generator[None, None, None]:
        """Be where the `earlier` group of the same bodies is carried to at a cut."""
        after = earlier._surroundings(drive)
        contacts = (
            earlier._collisions.contacts.points if earlier._collisions else np.zeros((0, 4), int)
        )
        pairs = np.vstack([contacts[:, ::3], *(hold.pairs for hold in self.model.holds)])
        state, first = carried(self.model, earlier.state, earlier.outside, after, pairs)
        self.state, self.outside = state, first
        held = np.concatenate([part.held for part in self.model.parts])
        left = np.vstack([(after.targets - first.targets)[held], after.obstacles - first.obstacles])
        count = min(int(lengths(left).max(initial=0) / POSING_STRIDE), MOST_POSING_STEPS)
        for index in range(1, count + 1):
            outside = _between(first, after, index / count)
            step = self._prepared(after.gravity).step(self.state, self.outside, outside, 1 / 24)
            posed = (yield from step).state
            self.state = replace(posed, time=state.time)
            self.outside = outside
        self.state = replace(state, nodes=self.state.nodes, points=self.state.points)

    def advance(self, duration: float, drive: Drive) -> Generator[None, None, list[Outcome]]:
        """One frame. `drive` is checked, and has a pose or None for every body and collider."""
        first, last = self.outside, self._surroundings(drive)
        stepper = self._prepared(last.gravity)
        if self.state.time == 0:
            yield from self._untangle(stepper, duration)
        count = self._options.substeps or self._steps_for(duration, last)
        outcomes = []
        for index in range(1, count + 1):
            outside = _between(first, last, index / count)
            outcome = yield from stepper.step(self.state, self.outside, outside, duration / count)
            outcomes.append(outcome)
            self.state, self.outside = outcome.state, outside
        return outcomes

    def next_problem(self, duration: float, drive: Drive) -> StepProblem:
        """The next frame as one step. It spoils the group, so call it on a copy."""
        last = self._surroundings(drive)
        stepper = self._prepared(last.gravity)
        stepper.pose(self.state, self.outside, last, duration)
        return stepper.problem

    def box(self, states: Sequence[State]) -> Floats:
        """(2, 3) the low and high corners, in the world, of all that it covers in `states`."""
        model = self.model
        used = ~np.concatenate([part.loose for part in model.parts])
        vertices = np.concatenate([state.points[: len(used)][used] for state in states])
        margin = 2 * max(part.body.thickness for part in model.parts) + 0.01 * max(model.edges)
        return model.origin + np.array(
            [vertices.min(axis=0) - margin, vertices.max(axis=0) + margin]
        )

    def crossings(self) -> list[str]:
        """A sentence for each two surfaces that are through each other."""
        if not self._collisions:
            return []
        model = self.model
        names = [part.body.name for part in model.parts] + [c.name for c in model.colliders]
        return [
            f"{names[a]} passes through {'itself' if a == b else names[b]}"
            for a, b in self._collisions.crossings(self.outside.obstacles)
        ]

    def _prepared(self, gravity: Floats) -> Stepper:
        """The stepper. The sides of the colliders are chosen on first use, by the gravity."""
        if self._collisions and not self._has_sides:
            self._collisions.choose_sides(gravity, self.state.points if self.state.time else None)
            self._has_sides = True
        return self._stepper

    def _untangle(self, stepper: Stepper, h: float) -> Generator[None, None, None]:
        """Part what starts crossed, in steps that take no time and leave no velocity."""
        collisions, start, outside = self._collisions, self.state, self.outside
        if not collisions:
            return
        fewest = np.inf
        waited = 0
        for _ in range(UNTANGLING_STEPS):
            left = collisions.tangled
            dented = (collisions.safe[len(outside.targets) :] != outside.obstacles).any()
            waited = 0 if left < fewest else waited + 1
            fewest = min(fewest, left)
            if not (left or dented or collisions.started_shrunk) or waited > UNTANGLING_PATIENCE:
                return
            frozen = replace(self.state, time=-h)
            state = (yield from stepper.step(frozen, outside, outside, h)).state
            self.state = replace(start, nodes=state.nodes, points=state.points)

    def _steps_for(self, duration: float, last: Surroundings) -> int:
        model, now = self.model, self.outside
        riders = {model.parts[hold.body] for hold in model.holds if hold.carries_all}
        parts = [part for part in model.parts if part not in riders] or model.parts
        count = duration / min(part.longest_step for part in parts)
        if self._collisions:
            flights = duration * self.state.velocity
            low, high = self.box([self.state]) - model.origin
            reach = lengths(flights).max()
            near = (np.maximum(now.obstacles, last.obstacles) > low - reach).all(axis=1)
            near &= (np.minimum(now.obstacles, last.obstacles) < high + reach).all(axis=1)
            moves = (last.targets - now.targets)[model.pins], (last.obstacles - now.obstacles)[near]
            farthest = max(reach, *(lengths(move).max(initial=0) for move in moves))
            size = min(part.size for part in parts)
            count = max(count, min(farthest / (STRIDE * size), MOST_STRIDES))
        return max(ceil(count - 0.01), 1)

    def _surroundings(self, drive: Drive) -> Surroundings:
        assert drive.targets is not None and drive.colliders is not None
        model, now = self.model, self.outside
        targets = now.targets.copy()
        for member, span in zip(self.members, model.vertex_spans, strict=True):
            if (pose := drive.targets[member]) is not None:
                targets[span] = pose - model.origin
        obstacles = now.obstacles.copy()
        for pose, span in zip(drive.colliders, model.collider_spans, strict=True):
            if pose is not None:
                obstacles[span] = pose - model.origin
        return Surroundings(np.array(drive.gravity), targets, obstacles, drive.fields)


def _between(first: Surroundings, last: Surroundings, share: float) -> Surroundings:
    if share == 1:
        return last
    targets = first.targets + share * (last.targets - first.targets)
    obstacles = first.obstacles + share * (last.obstacles - first.obstacles)
    return replace(last, targets=targets, obstacles=obstacles)
