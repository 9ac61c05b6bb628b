"""One implicit step: iterate until the motion has settled and the constraints hold."""

from collections import defaultdict
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from ..admm import History, Iterate, Settings, Solver
from ..arrays import Floats
from ..errors import InputError
from ..kernels.rows import lengths
from .breaking import Breaking
from .contact import Collisions
from .contact.term import Contact
from .criteria import Criteria, Progress
from .model import Model, State, Surroundings
from .penalties import Penalties
from .problem import StepProblem

SLICE = 8
"""Iterations between two looks at the result."""
INTERVAL = 2
"""Extrapolating on every second iteration needs no more of them, and they cost less."""
LEAPS_FROM = 3 * SLICE
"""Calm steps end before this, and need all that Anderson can do. With leaps, cloth would creep down
a slope and a cushion would not come to rest."""
LONGEST_RUN = 32
"""Iterations after which the contacts are renewed at the latest."""
LONGEST_RESCUE = 128
"""Iterations after which a body that is still deep in a collider is taken to be pinched."""


@dataclass(frozen=True, eq=False)
class Outcome:
    state: State
    history: History
    settled: bool
    """Whether it ended before the iteration cap."""


class Stepper:
    """Takes steps on a model, carrying forces, weights and contacts from each to the next."""

    def __init__(
        self,
        model: Model,
        collisions: Collisions | None,
        settings: Settings | None,
        tolerance: float,
    ) -> None:
        self._model = model
        self._collisions = collisions
        self._pins = np.flatnonzero(model.pins)
        rigid = np.concatenate([np.full(len(part.loose), part.is_rigid) for part in model.parts])
        self._contact = Contact(model.embedding, ~model.pins, rigid)
        terms = [term for part in model.parts for term in part.terms]
        terms += [self._contact] if collisions else []
        self._penalties = Penalties(model, terms)
        self._breaking = Breaking(model)
        nodes = model.start()[0].nodes
        self._h = 1 / 24
        self.problem = StepProblem(
            nodes, model.quadratic(self._h), np.zeros_like(nodes), terms,
            pinned=model.pinned_nodes, length=float(np.mean(model.edges)),
        )  # fmt: skip
        self.problem.dual = np.zeros(len(self.problem.row_scale))
        self._criteria = Criteria(model, self.problem, tolerance)
        self._solver = Solver(self.problem, settings, interval=INTERVAL, _leaps_from=LEAPS_FROM)

    def inherit(self, earlier: "Stepper") -> None:
        """Start from the forces and boosts of a stepper of the same bodies with other settings."""
        alike = defaultdict(list)
        for term in earlier.problem.terms:
            alike[type(term), term.shape].append(term)
        for term in self.problem.terms:
            if alike[type(term), term.shape]:
                old = alike[type(term), term.shape].pop(0)
                dual = earlier.problem.part(earlier.problem.dual, old)
                scale = (old.weights / term.weights)[:, None, None]
                self.problem.part(self.problem.dual, term)[:] = scale * dual
                self._penalties.boosts[term] = earlier._penalties.boosts[old]

    def pose(self, state: State, before: Surroundings, outside: Surroundings, h: float) -> None:
        """Make `problem` that of the step from `state` and the surroundings `before`."""
        model, problem = self._model, self.problem
        push = model.prepare(state, outside, h)
        start, velocity, seconds = model.lead_in(state, h)
        self._outside = outside
        self._coasting: Floats = start + seconds * velocity
        self._pushes = seconds**2 * push
        guess = self._coasting + seconds**2 * model.likely_acceleration(state, push)
        guess[model.pinned_nodes] = outside.targets[model.pinned_node_vertices]
        self._set_load(guess, h)
        speeds = lengths(state.velocity)
        self._breaking.begin(self._coasting, speeds, push, h)
        self._penalties.begin(h, [problem.forces(part.material) for part in model.parts])
        points = self._points(guess)
        if self._collisions:
            self._collisions.begin(before.obstacles, speeds.max() / h)
            if not len(self._collisions.contacts.keys):
                self._collisions.advance(points)
        self._reweigh(Iterate(guess, problem.dual), points, None if h == self._h else h)
        self._h = h

    def step(
        self, state: State, before: Surroundings, outside: Surroundings, h: float
    ) -> Generator[None, None, Outcome]:
        """Solve the step, yielding between slices."""
        self.pose(state, before, outside, h)
        solver, criteria, collisions = self._solver, self._criteria, self._collisions
        solver.restart(self.problem.start(), clear_history=True)
        fall = h**2 * float(np.linalg.norm(outside.gravity))
        nodes = self.problem.positions
        progress = Progress()
        renew_at = SLICE
        while True:
            solver.advance(min(SLICE, solver.max_iterations - solver.iterations))
            yield
            previous, nodes = nodes, self.problem.positions
            iterate = solver.iterate()
            points = self._points(nodes)
            errors = criteria.errors(iterate)
            worst = max((float(error.max()) for error in errors.values()), default=0.0)
            stuck = False
            leniency = 1.0
            if collisions:
                stuck = progress.is_stuck(errors, solver.iterations) and collisions.is_touching
                leniency = criteria.leniency(solver.iterations, collisions)
                errors[self._contact] = criteria.contact_errors(self._contact, collisions, points)
                worst = max(worst, errors[self._contact].max() / leniency)
            moves = (nodes - previous) / leniency
            still = criteria.is_still(moves, nodes - self._coasting, self._pushes, fall)
            settled = (worst <= 1 and still) or stuck
            spent = solver.iterations >= solver.max_iterations
            renew = settled or spent or solver.iterations >= renew_at
            if renew and collisions:
                solved = nodes if collisions.pressed().any() else self._balanced(nodes, h)
                points = self._points(solved)
                collisions.advance(points)
                settled &= stuck or criteria.disagreement(collisions, points) <= leniency
                if settled and solver.iterations < LONGEST_RESCUE:
                    settled = not collisions.is_sunk(points)
            if settled or spent:
                break
            if renew:
                renew_at = solver.iterations + min(2 * solver.iterations, LONGEST_RUN)
                self._set_load(nodes, h)
            if self._penalties.adapt(errors, worst) or (renew and collisions):
                self._reweigh(iterate, points)
                solver.restart(iterate)
            elif renew:
                solver.restart(iterate)
        self.problem.dual = iterate.dual
        self._penalties.relax()
        if collisions:
            collisions.finish(outside.obstacles, h)
            points = collisions.safe
            nodes = self._model.shown(solved, points)
        return Outcome(self._model.advanced(state, nodes, points, h), solver.history(), settled)

    def _balanced(self, nodes: Floats, h: float) -> Floats:
        return self._model.balanced(nodes, self._coasting + self._pushes, h)

    def _set_load(self, nodes: Floats, h: float) -> None:
        free = self._coasting + self._pushes
        self.problem.cushions = self._model.cushions(nodes)
        self.problem.pose(nodes, self._model.load(free, nodes, self._outside.targets, h))

    def _points(self, nodes: Floats) -> Floats:
        """The vertices that `nodes` carry, with the pins exact, and then the colliders'."""
        if not np.isfinite(nodes).all():
            raise InputError("the forces in the scene are too large to simulate")
        outside = self._outside
        points = np.concatenate([self._model.vertices(nodes), outside.obstacles])
        points[self._pins] = outside.targets[self._pins]
        return points

    def _reweigh(self, iterate: Iterate, points: Floats, new_h: float | None = None) -> None:
        """Bring the factor and `iterate` in line with the present weights and contacts."""
        contact, collisions = self._contact, self._collisions
        if collisions:
            count = len(self._model.pins)
            self._penalties.touch(
                contact, collisions.touching()[:count], collisions.yielding()[:count]
            )
            # A limit that gave way to a crossing with no way out would stay stretched.
            self._breaking.press(collisions.pressed() & ~collisions.is_near_crossing())
        self.problem.reweigh(iterate, quadratic=self._model.quadratic(new_h) if new_h else None)
        if collisions:
            contact.use(collisions.contacts, collisions.start, points)
            self.problem.part(iterate.dual, contact)[:, 0] = contact.dual()
