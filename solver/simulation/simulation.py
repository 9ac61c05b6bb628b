"""Frames, cut into steps, and the report on each."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from math import ceil
from time import perf_counter

import numpy as np

from ..admm import History, Settings, SplitProblem
from ..arrays import Floats, as_points, require_range
from ..errors import InputError
from ..slices import finish
from .bodies.body import Body, Collider, Surface
from .bodies.part import Part
from .contact import Collisions
from .drive import Drive
from .fields import check_field
from .model import Model, Surroundings
from .stepper import Outcome, Stepper

STRIDE = 0.1
"""Where things can collide, a step moves nothing by more than this share of a body's size."""
MOST_STRIDES = 4
HALVINGS = 2
"""How often a step that fails is cut in two before its result is taken as it is."""


@dataclass(frozen=True, kw_only=True, eq=False)
class FrameReport:
    iterations: int
    rejected: int
    """Accelerated steps that the safeguard refused."""
    seconds: float
    residual: float
    """The normalised forward residual at the end."""
    stretch: float
    """The worst stretch of any cloth; 0.01 is 1%."""
    converged: bool
    warnings: tuple[str, ...]
    """What gave way. One cause always gives the same sentence."""
    history: History
    """Of the frame's last step."""


class Simulation:
    """Cloth and soft bodies, solved together against colliders.

    `substeps` a frame are chosen when 0. A step ends when the limits hold and a few more iterations
    move each body by less than `tolerance` times what the step's forces move it.
    Without `contact` nothing collides.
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
        parts = [body._checked()._part() for body in bodies]
        self._model = Model(parts, [collider._checked() for collider in colliders])
        obstacles = self._model.obstacles() if contact else []
        self._collisions = Collisions(obstacles) if obstacles else None
        self._stepper = Stepper(self._model, self._collisions, settings, tolerance)
        self._state, self._outside = self._model.start()
        self._substeps, self._struggling = substeps, False

    @property
    def positions(self) -> list[Floats]:
        """Per body, (n, 3) in metres."""
        return [self._state.vertices[s] + self._model.origin for s in self._model.vertex_spans]

    @property
    def strain(self) -> list[Floats]:
        """Per body, (n,) the largest stretch around each vertex; 0.01 is 1%."""
        return [self._strain(part) for part in self._model.parts]

    def step(self, duration: float, drive: Drive | None = None) -> FrameReport:
        """Simulate one frame of `duration` seconds."""
        return finish(self.advance(duration, drive))

    def advance(
        self, duration: float, drive: Drive | None = None
    ) -> Generator[None, None, FrameReport]:
        """`step` as a generator that yields after each few iterations."""
        began, first, last = perf_counter(), self._outside, self._surroundings(duration, drive)
        count = self._substeps or self._steps_for(duration, last)
        outcomes: list[Outcome] = []
        warnings = self._crossings()
        for index in range(1, count + 1):
            yield from self._step(_between(first, last, index / count), duration / count, outcomes)
        stretch = self._stretch(warnings)
        if self._struggling:
            warnings.append("The solver stopped before the frame had settled")
        warnings = list(dict.fromkeys(warnings + self._crossings()))
        return FrameReport(
            iterations=sum(len(outcome.history) for outcome in outcomes),
            rejected=sum(int(outcome.history.rejected.sum()) for outcome in outcomes),
            seconds=perf_counter() - began,
            residual=float(outcomes[-1].history.forward[-1]),
            stretch=stretch,
            converged=not warnings,
            warnings=tuple(warnings),
            history=outcomes[-1].history,
        )

    def next_problem(self, duration: float, drive: Drive | None = None) -> SplitProblem:
        """The next `duration` seconds as one step for `admm.Solver`, with its first contacts.

        For studying convergence. It does not advance the simulation, and is valid until that does.
        """
        self._stepper.pose(self._state, self._surroundings(duration, drive), duration)
        return self._stepper.problem

    def _steps_for(self, duration: float, last: Surroundings) -> int:
        model, now = self._model, self._outside
        count = duration / min(part.longest_step for part in model.parts)
        if self._collisions:
            pins = (last.targets - now.targets)[model.pins]
            moves = [duration * self._state.velocity, pins, last.obstacles - now.obstacles]
            farthest = max(np.einsum("ij,ij->i", m, m).max(initial=0) for m in moves) ** 0.5
            size = min(part.size for part in model.parts)
            count = max(count, min(farthest / (STRIDE * size), MOST_STRIDES))
        return max(ceil(count - 0.01), 1)

    def _step(
        self, outside: Surroundings, h: float, outcomes: list[Outcome], depth: int = 0
    ) -> Generator[None, None, None]:
        outcome = yield from self._stepper.step(self._state, outside, h)
        outcomes.append(outcome)
        if not np.isfinite(outcome.points).all():
            raise InputError("the forces in the scene are too large to simulate")
        if not (outcome.settled or self._struggling or depth == HALVINGS):
            for end in _between(self._outside, outside, 0.5), outside:
                yield from self._step(end, h / 2, outcomes, depth + 1)
            return
        self._stepper.commit(outcome)
        self._state, self._outside, self._struggling = outcome.state, outside, not outcome.settled

    def _surroundings(self, duration: float, drive: Drive | None) -> Surroundings:
        drive, model, now = drive or Drive(), self._model, self._outside
        require_range("a frame's duration", duration, 1e-9, 1e3)
        for field in drive.fields:
            check_field(field)
        bodies = [part.body for part in model.parts]
        return Surroundings(
            as_points([drive.gravity], "gravity")[0],
            _moved(bodies, drive.targets, now.targets, model.origin),
            _moved(model.colliders, drive.colliders, now.obstacles, model.origin),
            drive.fields,
        )

    def _element_stretch(self, part: Part) -> Floats:
        """(elements, k) the principal stretches; for cloth, of what is shown."""
        state, material = self._state, part.material
        shown = not part.embedded and not part.is_solid
        nodes = self._model.embedding.T @ state.vertices if shown else state.nodes
        return material.stretches(material.values(nodes))

    def _strain(self, part: Part) -> Floats:
        at_nodes = np.zeros(len(part.nodes))
        stretch = self._element_stretch(part)[:, 0].repeat(part.elements.shape[1]) - 1
        np.maximum.at(at_nodes, part.elements.ravel(), stretch)
        return part.embedding @ at_nodes

    def _stretch(self, warnings: list[str]) -> float:
        """The worst stretch of any cloth. Adds a warning for each whose limit gave way."""
        worst = 0.0
        for part in self._model.parts:
            if limit := part.strain_limit():
                stretches, (low, high) = self._element_stretch(part), limit.limits
                worst = max(worst, stretches.max() - 1)
                if max(stretches.max() - high, low - stretches.min()) > limit.tolerance:
                    warnings.append(f"The stretch limit of {part.body.name} gave way")
        return float(worst)

    def _crossings(self) -> list[str]:
        collisions, model = self._collisions, self._model
        names = [part.body.name for part in model.parts] + [c.name for c in model.colliders]
        return [
            f"{names[a]} passes through {'itself' if a == b else names[b]}"
            for a, b in (collisions.tangles.surfaces if collisions else [])
        ]


def _moved(
    surfaces: Sequence[Surface], given: Sequence[Floats | None] | None, now: Floats, origin: Floats
) -> Floats:
    """All the `surfaces`' vertices, where `given` puts them or else as they are `now`."""
    if given is None:
        return now
    if len(given) != len(surfaces):
        raise InputError(f"the drive has {len(given)} poses for {len(surfaces)} objects")
    moved, first = now.copy(), 0
    for surface, pose in zip(surfaces, given, strict=True):
        count = len(surface.positions)
        if pose is not None:
            moved[first : first + count] = as_points(pose, surface.name, count) - origin
        first += count
    return moved


def _between(first: Surroundings, last: Surroundings, share: float) -> Surroundings:
    if share == 1:
        return last
    targets = first.targets + share * (last.targets - first.targets)
    obstacles = first.obstacles + share * (last.obstacles - first.obstacles)
    return replace(last, targets=targets, obstacles=obstacles)
