"""Frames, and the report on each."""

from collections.abc import Generator, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any

import numpy as np

from ..admm import History, Settings, SplitProblem
from ..admm.stepped import finish
from ..arrays import Flags, Floats, as_points, require_range
from ..errors import InputError
from ..mesh.triangles import components
from . import cuts
from .attachments.ties import Tie
from .bodies.body import Body, Collider, Surface
from .bodies.kinds import part_of
from .bodies.part import Part
from .bodies.tears import Tears
from .drive import Drive
from .fields import check_field
from .grips import Grip
from .island import Island, first_state
from .proxy.proxies import Proxies
from .saving import flattened, restored
from .scene import Options, Scene
from .sleep import rested, sleeps
from .starting.gaps import start_gaps
from .starting.roots import start_roots
from .state import Motion, united
from .step.damage import relived
from .step.residuals import FAILURES, Ending
from .step.stepper import Outcome
from .strain import shortfalls, strain, worst_stretch
from .surroundings import Path, Surroundings


@dataclass(frozen=True, kw_only=True, eq=False)
class FrameReport:
    iterations: int
    rejected: int
    """Accelerated steps that the safeguard refused."""
    seconds: float
    residual: float
    """The normalised forward residual at the end."""
    stretch: float
    """The worst stretch of any cloth, along its threads if it has them; 0.01 is 1%."""
    converged: bool
    warnings: tuple[str, ...]
    """What gave way. One cause always gives the same sentence."""
    history: History
    """Of the frame's last step."""
    broken: tuple[str, ...] = ()
    """The attachments that passed their breaking force, as in "attachment of Crate to Rope"."""
    endings: tuple[Ending, ...] = ()
    """Why each of the frame's solves ended, island by island."""


class Simulation:
    """Bodies, solved together against colliders.

    `substeps` a frame are chosen when 0. A step ends when the limits and the contacts hold, and a
    few more iterations move each body by less than `tolerance` times what its net forces move it.
    Without `contact` nothing collides.

    Bodies are solved in islands, each with its own steps, until their bounding boxes meet.
    """

    def __init__(
        self,
        bodies: Sequence[Body],
        colliders: Sequence[Collider] = (),
        *,
        settings: Settings | None = None,
        substeps: int = 0,
        tolerance: float = 0.02,
        contact: bool = True,
    ) -> None:
        if not bodies:
            raise InputError("there is no cloth or soft body to simulate")
        require_range("substeps", substeps, 0, 1000)
        require_range("tolerance", tolerance, 0)
        options = Options(
            settings=settings or Settings(), substeps=substeps, tolerance=tolerance, contact=contact
        )
        self._proxies = Proxies(bodies)
        self._scene = scene = Scene(self._proxies.solved(bodies), colliders, options)
        if contact:
            scene.gap_shares, scene.roots = start_gaps(scene), start_roots(scene)
        paths = [Path(each.positions, each.positions) for each in scene.surfaces]
        self._around = Surroundings(0.0, 0.0, np.zeros(3), (), paths)
        """Of the latest frame."""
        boxes = [_first_box(part) for part in scene.parts]
        tied = [(tie.body, tie.target) for tie in scene.ties if tie.target < len(bodies)]
        together = _overlapping(boxes, tied) if contact else [list(range(len(bodies)))]
        self._islands = [
            Island(scene, first_state(scene, members), self._around) for members in together
        ]

    @property
    def positions(self) -> list[Floats]:
        """Per body, (n, 3) in metres."""
        return self._proxies.positions(self._solved_positions())

    @property
    def copies(self) -> list[Floats]:
        """Per body, (c, 3) the same for the vertices that its `tears` have added."""
        return [own[len(body.positions) :].copy() for own, body in self._vertices()]

    @property
    def strain(self) -> list[Floats]:
        """Per body, (n,) the largest stretch around each vertex; 0.01 is 1%."""
        found = self._by_body([strain(i, part) for i in self._islands for part in i.model.parts])
        counts = [len(body.positions) for body in self._scene.bodies]
        return self._proxies.values([own[:n] for own, n in zip(found, counts, strict=True)])

    @property
    def tears(self) -> list[Tears | None]:
        """Per body, how its vertices have parted, if any have."""
        return self._by_body([part.tears for i in self._islands for part in i.model.parts])

    @property
    def crossings(self) -> list[str]:
        """A sentence for each two surfaces that are through each other now."""
        return [line for island in self._islands for line in island.crossings(self._around)]

    def step(self, duration: float, drive: Drive | None = None) -> FrameReport:
        """Simulate one frame of `duration` seconds."""
        return finish(self.advance(duration, drive))

    def advance(
        self, duration: float, drive: Drive | None = None
    ) -> Generator[None, None, FrameReport]:
        """`step` as a generator that yields after each few iterations.

        Nothing changes before its end, so it can be dropped at any time.
        """
        began = perf_counter()
        around = self._next(duration, drive)
        outcomes: dict[Island, list[Outcome]] = {}
        try:
            while waiting := [island for island in self._islands if island not in outcomes]:
                for island in waiting:
                    outcomes[island] = (
                        [] if sleeps(island, around) else (yield from island.advance(around))
                    )
                if len(self._islands) > 1:
                    self._unite_those_that_met(outcomes, around)
        except BaseException:  # Such as its being dropped.
            for island in self._islands:
                island.fit(island.state)
            raise
        for island in self._islands:
            if outcomes[island]:
                island.state = rested(island, outcomes[island][-1].state, around)
        self._around = around
        self._proxies.aim(drive.targets if drive else None)
        return self._report([outcomes[island] for island in self._islands], began)

    def change(self, bodies: Sequence[Body], colliders: Sequence[Collider] = ()) -> None:
        """Go on with other pin weights, painted maps, or values of the `keyable` settings.

        All else has to be as it was given at the start, the starting poses too.
        """
        scene = self._scene
        idle = [tie for tie in scene.ties if not tie.holds(scene.bodies)]
        held = [part.held for part in scene.parts]
        rebuilt, retuned = scene.change(self._proxies.solved(bodies), colliders)
        self._take_hold([tie for tie in idle if tie.holds(scene.bodies)], held)
        for index, island in enumerate(self._islands):
            own = {*island.model.members, *island.patch.rows}
            if own & rebuilt or (own & retuned and island.state.damage):
                self._islands[index] = island.rebuilt(self._around)
            elif own & retuned:
                island.model.read_settings()
                island.state = island.state.awake()

    def save(self) -> dict[str, Any]:
        """All that the next frame depends on, as named arrays that `numpy.savez` can write."""
        states = [island.state for island in self._islands]
        return flattened(self._around, self._scene.ties, states) | self._proxies.save()

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Be as a simulation of the same scene was at its `save`. What follows is then the same.

        It refuses what another scene, or another version of the solver, has saved.
        """
        targets = self._proxies.restored(saved)
        self._around, self._scene.ties, states = restored(saved, self._scene)
        self._proxies.aim(targets)
        self._islands = [Island(self._scene, state, self._around) for state in states]

    def resume(
        self,
        time: float,
        positions: Sequence[Floats],
        velocities: Sequence[Floats],
        drive: Drive,
        *,
        tears: Sequence[Tears | None] = (),
        past: Iterable[tuple[float, Sequence[Floats]]] = (),
    ) -> None:
        """Before any step, go on from a frame of an earlier run, `time` seconds after its start.

        Each body has (n, 3) `positions` and `velocities` there, and `drive` is that frame's. If it
        has `tears`, the rows of its copies follow its own. Dents, creases and ripped seams are
        told from the `past`: the time and the positions of each frame up to this one.
        """
        require_range("the time", time, 1e-9)
        scene = self._scene
        parts = relived(scene.parts, tears, ((t, self._proxies.under(x)) for t, x in past))
        given = [p.body if p.tears else b for p, b in zip(parts, self._proxies.given, strict=True)]
        places, speeds = (self._proxies.under(_poses(given, x)) for x in (positions, velocities))
        around = self._next(1, drive)
        self._proxies.aim(drive.targets)
        paths = [path.then(None) for path in around.paths]
        self._around = replace(around, time=time, duration=0.0, paths=paths)
        poses = [*places, *(path.after for path in paths[len(places) :])]
        rips = {t: t.recall(scene.surfaces, scene.bodies[t.body], poses) for t in scene.ties}
        for index, island in enumerate(self._islands):
            members = island.model.members
            own = [parts[m].motion_under(places[m], speeds[m]) for m in members]
            motion = Motion.starting(*map(np.concatenate, zip(*own, strict=True)))
            vertices = np.concatenate([places[member] for member in members])
            damage = {f"{m}": parts[m].damage for m in members if parts[m].damage}
            damage |= {
                t.key: {"ripped": r} for t, r in rips.items() if t.body in members and r.any()
            }
            first = first_state(scene, members)
            state = replace(first, motion=motion, vertices=vertices, damage=damage)
            self._islands[index] = Island(scene, state.awake(), self._around, island)

    def jump(self, drive: Drive) -> Generator[None, None, None]:
        """A cut: targets and colliders go to the poses that `drive` has, and no time passes.

        The bodies that they hold, or that lie on them, are carried along with their motion.
        """
        around = replace(self._next(1, drive), duration=0.0)
        for island in self._islands:
            yield from cuts.jump(island, around)
        self._around = around
        self._proxies.aim(drive.targets)

    def next_problem(self, duration: float, drive: Drive | None = None) -> SplitProblem:
        """The next `duration` seconds as one step for `admm.Solver`, with its first contacts.

        For studying convergence. It does not advance the simulation.
        """
        scene, around = self._scene, self._next(duration, drive)
        twin = copy(scene)
        twin.parts = [part_of(body) for body in scene.bodies]
        return Island(twin, united([i.state for i in self._islands]), around).next_problem(around)

    def _take_hold(self, ties: Sequence[Tie], was_held: Sequence[Flags]) -> None:
        """Let these `ties`, and the pins that are new, hold things where they are, if so asked."""
        scene, paths, grips = self._scene, list(self._around.paths), dict(self._around.grips)
        poses = [path.after for path in paths]
        for body, positions in enumerate(self._solved_positions()):
            poses[body] = positions
        for tie in ties:
            if scene.bodies[tie.body].attachments[tie.place].in_place:
                tie.take_hold(scene.surfaces[tie.target], poses)
        for body, (part, before) in enumerate(zip(scene.parts, was_held, strict=True)):
            if part.body.pin_in_place and (part.held != before).any():
                grip = grips.get(body) or Grip(paths[body].after, np.zeros_like(poses[body]))
                grips[body] = grip.retaken(before, part.held, poses[body])
                targets = grips[body].targets
                paths[body] = Path(targets, targets)
        self._around = replace(self._around, paths=paths, grips=grips)

    def _report(self, outcomes: list[list[Outcome]], began: float) -> FrameReport:
        """Of the frame that each island has taken in these steps. Overloaded ties break here."""
        steps = [outcome for own in outcomes for outcome in own]
        endings = [e for own in outcomes for e in [s.ending for s in own] or [Ending.ASLEEP]]
        warnings = [line for island in self._islands for line in shortfalls(island, self._around)]
        warnings += self.crossings
        if FAILURES.intersection(endings):
            warnings.append("The solver stopped before the frame had settled")
        history = steps[-1].history if steps else History._of([(0.0, 0.0, 0.0, False)])
        broken = list(dict.fromkeys(tie for outcome in steps for tie in outcome.overloaded))
        for tie in broken:
            tie.is_broken = True
        for index, island in enumerate(self._islands):
            if any(hold.tie.is_broken for hold in island.model.holds):
                self._islands[index] = island.rebuilt(self._around)
        return FrameReport(
            iterations=sum(len(outcome.history) for outcome in steps),
            rejected=sum(int(outcome.history.rejected.sum()) for outcome in steps),
            seconds=perf_counter() - began,
            residual=float(history.forward[-1]),
            stretch=max(worst_stretch(island) for island in self._islands),
            converged=not warnings,
            warnings=tuple(dict.fromkeys(warnings)),
            history=history,
            broken=tuple(tie.name(self._scene.bodies) for tie in broken),
            endings=tuple(endings),
        )

    def _unite_those_that_met(
        self, outcomes: dict[Island, list[Outcome]], around: Surroundings
    ) -> None:
        """Islands that came near in this frame become one, which has yet to take the frame."""
        islands = self._islands
        boxes = [i.box([i.state, *(each.state for each in outcomes[i])]) for i in islands]
        self._islands = [
            Island(self._scene, united([islands[place].state for place in places]), around)
            if places[1:]
            else islands[places[0]]
            for places in _overlapping(boxes)
        ]

    def _vertices(self) -> Iterable[tuple[Floats, Body]]:
        own = [i.state.vertices[span] for i in self._islands for span in i.model.vertex_spans]
        return zip(self._by_body(own), self._scene.bodies, strict=True)

    def _by_body(self, by_island: list[Any]) -> list[Any]:
        members = [member for island in self._islands for member in island.model.members]
        return [by_island[place] for place in np.argsort(members)]

    def _solved_positions(self) -> list[Floats]:
        """Per body, or of the proxy where it has one."""
        return [own[: len(body.positions)].copy() for own, body in self._vertices()]

    def _body_poses(self, given: Sequence[Floats | None] | None) -> list[Any]:
        """Checked, and of the proxy where a body has one."""
        return self._proxies.under(_poses(self._proxies.given, given))

    def _next(self, duration: float, drive: Drive | None) -> Surroundings:
        """The next frame, checked."""
        drive, scene, last = drive or Drive(), self._scene, self._around
        require_range("a frame's duration", duration, 1e-9, 1e3)
        for field in drive.fields:
            check_field(field)
        poses = self._body_poses(drive.targets) + _poses(scene.colliders, drive.colliders)
        grips = {b: grip.following(poses[b], scene.parts[b]) for b, grip in last.grips.items()}
        for body, grip in grips.items():
            poses[body] = grip.targets
        paths = [path.then(pose) for path, pose in zip(last.paths, poses, strict=True)]
        gravity = as_points([drive.gravity], "gravity")[0]
        time = last.time + last.duration
        for body, part in enumerate(() if time else scene.parts):
            # A settled body starts off its animated pose. Taken for a turn, that would swing pins.
            if (path := paths[body]).moves and scene.bodies[body].rest is not None:
                paths[body] = Path(
                    np.where(part.held[:, None], path.before, path.after), path.after
                )
        return Surroundings(time, duration, gravity, drive.fields, paths, grips)


def _first_box(part: Part) -> Floats:
    """(2, 3). A rigid body's is twice its size: alone, it takes as long as dozens in one island."""
    low, high = part.body.positions.min(axis=0), part.body.positions.max(axis=0)
    room = part.is_rigid * (high - low) / 2
    return np.array([low - room, high + room])


def _overlapping(boxes: Sequence[Floats], tied: Sequence[tuple[int, int]] = ()) -> list[list[int]]:
    """The places of the (2, 3) `boxes`, gathered wherever overlaps or `tied` pairs join them."""
    lows, highs = np.swapaxes(boxes, 0, 1)
    reaches = (lows[:, None] <= highs).all(axis=2)
    labels = components(np.vstack([np.argwhere(reaches & reaches.T), *tied]), len(boxes))
    return [np.flatnonzero(labels == label).tolist() for label in range(labels.max() + 1)]


def _poses(
    surfaces: Sequence[Surface], given: Sequence[Floats | None] | None
) -> list[Floats | None]:
    """For each of the `surfaces`, its checked positions, or None if it stays."""
    if given is None:
        return [None] * len(surfaces)
    if len(given) != len(surfaces):
        raise InputError(f"the drive has {len(given)} poses for {len(surfaces)} objects")
    return [
        None if pose is None else as_points(pose, surface.name, len(surface.positions))
        for surface, pose in zip(surfaces, given, strict=True)
    ]
