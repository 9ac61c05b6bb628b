"""Frames, and the report on each."""

from collections.abc import Generator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from ..admm import History, Settings, SplitProblem
from ..admm.stepped import finish
from ..arrays import Floats, as_points, require_range
from ..errors import InputError
from ..mesh.triangles import components
from .attachments.ties import find_ties
from .bodies.body import Body, Collider, Surface
from .drive import Drive
from .fields import check_field
from .group import Group, Options
from .model import State, Surroundings
from .stepper import Outcome
from .strain import shortfalls, strain, worst_stretch

Past = tuple[Floats, State, Surroundings]
"""A group's origin, state and surroundings."""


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


class Simulation:
    """Bodies, solved together against colliders.

    `substeps` a frame are chosen when 0. A step ends when the limits hold and a few more iterations
    move each body by less than `tolerance` times what the step's forces move it.
    Without `contact` nothing collides.

    Bodies are solved apart, each with its own steps, until their bounding boxes meet.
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
        self._bodies = [body._checked() for body in bodies]
        self._colliders = [collider._checked() for collider in colliders]
        self._options = Options(
            settings=settings, substeps=substeps, tolerance=tolerance, contact=contact
        )
        boxes = [np.array([b.positions.min(axis=0), b.positions.max(axis=0)]) for b in self._bodies]
        self._ties = find_ties(self._bodies, self._colliders)
        tied = [(tie.body, tie.target) for tie in self._ties if tie.target < len(bodies)]
        together = _overlapping(boxes, tied) if contact else [list(range(len(bodies)))]
        self._groups = [self._group(members) for members in together]

    @property
    def positions(self) -> list[Floats]:
        """Per body, (n, 3) in metres."""
        return self._by_body(
            [
                group.state.points[span] + group.model.origin
                for group in self._groups
                for span in group.model.vertex_spans
            ]
        )

    @property
    def strain(self) -> list[Floats]:
        """Per body, (n,) the largest stretch around each vertex; 0.01 is 1%."""
        return self._by_body(
            [strain(part, g.state.nodes) for g in self._groups for part in g.model.parts]
        )

    @property
    def crossings(self) -> list[str]:
        """A sentence for each two surfaces that are through each other now."""
        return [line for group in self._groups for line in group.crossings()]

    def step(self, duration: float, drive: Drive | None = None) -> FrameReport:
        """Simulate one frame of `duration` seconds."""
        return finish(self.advance(duration, drive))

    def advance(
        self, duration: float, drive: Drive | None = None
    ) -> Generator[None, None, FrameReport]:
        """`step` as a generator that yields after each few iterations."""
        began = perf_counter()
        drive = self._checked(duration, drive)
        pasts = {group: _past(group) for group in self._groups}
        outcomes: dict[Group, list[Outcome]] = {}
        while waiting := [group for group in self._groups if group not in outcomes]:
            for group in waiting:
                outcomes[group] = yield from group.advance(duration, drive)
            if len(self._groups) > 1:
                self._unite_those_that_met(pasts, outcomes)

        steps = [outcome for group in self._groups for outcome in outcomes[group]]
        warnings = [line for group in self._groups for line in shortfalls(group)] + self.crossings
        if not all(outcome.settled for outcome in steps):
            warnings.append("The solver stopped before the frame had settled")
        broken = self._break_ties()
        return FrameReport(
            iterations=sum(len(outcome.history) for outcome in steps),
            rejected=sum(int(outcome.history.rejected.sum()) for outcome in steps),
            seconds=perf_counter() - began,
            residual=float(steps[-1].history.forward[-1]),
            stretch=max(worst_stretch(group) for group in self._groups),
            converged=not warnings,
            warnings=tuple(dict.fromkeys(warnings)),
            history=steps[-1].history,
            broken=broken,
        )

    def change(self, bodies: Sequence[Body], colliders: Sequence[Collider] = ()) -> None:
        """Go on with other pin weights, or other values of the settings that are `keyable`.

        All else has to be as it was given at the start, the starting poses too.
        """
        sizes = [len(each.positions) for each in (*self._bodies, *self._colliders)]
        if [len(each.positions) for each in (*bodies, *colliders)] != sizes:
            raise InputError("a change must keep the objects and their vertices")
        self._bodies = [body._checked() for body in bodies]
        self._colliders = [collider._checked() for collider in colliders]
        for index, earlier in enumerate(self._groups):
            self._groups[index] = self._heir([earlier])
            self._groups[index].renew(earlier)

    def resume(
        self, time: float, positions: Sequence[Floats], velocities: Sequence[Floats], drive: Drive
    ) -> None:
        """Before any step: go on from a frame of an earlier run, `time` seconds after its start.

        Each body has (n, 3) `positions` and `velocities` there, and `drive` is that frame's.
        """
        require_range("the time", time, 1e-9)
        given = _poses(self._bodies, positions), _poses(self._bodies, velocities)
        drive = self._checked(1, drive)
        if self._ties:
            surfaces = [*self._bodies, *self._colliders]
            poses = zip(surfaces, [*given[0], *(drive.colliders or ())], strict=True)
            now = [surface.positions if pose is None else pose for surface, pose in poses]
            for tie in self._ties:
                tie.recall(surfaces, self._bodies[tie.body], now)
            self.change(self._bodies, self._colliders)
        for group in self._groups:
            group.resume(time, *given, drive)  # type: ignore[arg-type]

    def jump(self, drive: Drive) -> Generator[None, None, None]:
        """A cut: targets and colliders go to the poses that `drive` has, and no time passes.

        The bodies that they hold, or that lie on them, are carried along with their motion.
        """
        for index, earlier in enumerate(self._groups):
            self._groups[index] = self._heir([earlier])
            yield from self._groups[index].jump(earlier, self._checked(1, drive))

    def next_problem(self, duration: float, drive: Drive | None = None) -> SplitProblem:
        """The next `duration` seconds as one step for `admm.Solver`, with its first contacts.

        For studying convergence. It does not advance the simulation.
        """
        groups = self._groups
        whole = (
            deepcopy(groups[0]) if len(groups) == 1 else self._united({g: _past(g) for g in groups})
        )
        return whole.next_problem(duration, self._checked(duration, drive))

    def _group(self, members: list[int]) -> Group:
        return Group(members, self._bodies, self._colliders, self._ties, self._options)

    def _break_ties(self) -> tuple[str, ...]:
        broken = [h.tie for group in self._groups for h in group.model.holds if h.is_overloaded]
        for tie in broken:
            tie.is_broken = True
        if broken:
            self.change(self._bodies, self._colliders)
        return tuple(tie.name(self._bodies) for tie in broken)

    def _heir(self, groups: list[Group]) -> Group:
        """A new group of their bodies."""
        heir = self._group([member for group in groups for member in group.members])
        parts = [part for group in groups for part in group.model.parts]
        for part, earlier in zip(heir.model.parts, parts, strict=True):
            part.inherit(earlier)
        return heir

    def _united(self, pasts: dict[Group, Past]) -> Group:
        united = self._heir(list(pasts))
        united.take_over(list(pasts.values()))
        return united

    def _unite_those_that_met(
        self, pasts: dict[Group, Past], outcomes: dict[Group, list[Outcome]]
    ) -> None:
        """Groups that came near in this frame become one, which has yet to take the frame."""
        groups, self._groups = self._groups, []
        boxes = [g.box([pasts[g][1], *(each.state for each in outcomes[g])]) for g in groups]
        for places in _overlapping(boxes):
            group = groups[places[0]]
            if len(places) > 1:
                group = self._united({groups[place]: pasts[groups[place]] for place in places})
                pasts[group] = _past(group)
            self._groups.append(group)

    def _by_body(self, by_group: list[Floats]) -> list[Floats]:
        members = [member for group in self._groups for member in group.members]
        return [by_group[place] for place in np.argsort(members)]

    def _checked(self, duration: float, drive: Drive | None) -> Drive:
        drive = drive or Drive()
        require_range("a frame's duration", duration, 1e-9, 1e3)
        for field in drive.fields:
            check_field(field)
        return replace(
            drive,
            gravity=tuple(as_points([drive.gravity], "gravity")[0]),
            targets=_poses(self._bodies, drive.targets),
            colliders=_poses(self._colliders, drive.colliders),
        )


def _past(group: Group) -> Past:
    return group.model.origin, group.state, group.outside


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
