"""One implicit step: iterate until the motion has settled and the constraints hold."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from ..admm import History, Iterate, Settings, Solver
from ..arrays import Floats
from ..problem import Problem
from ..terms.term import Term
from .bodies.cloth.membrane import Membrane
from .contact import Collisions
from .contact.term import Contact
from .criteria import Criteria
from .model import Model, State, Surroundings
from .penalties import Penalties

SLICE = 8
"""Iterations between two looks at the result."""
INTERVAL = 2
"""Extrapolating on every second iteration needs no more of them, and they cost less."""


class StepProblem(Problem):
    """A step's problem, which starts from the forces of the step before."""

    default_iterations = 400
    dual: Floats

    def start(self) -> Iterate:
        return Iterate(self.values(), self.dual.copy())

    def forces(self, term: Term) -> Floats:
        """(count,) the size of what each of the term's elements carried in the step before."""
        dual = self.part(self.dual, term)
        return term.weights * np.sqrt(np.einsum("ijk,ijk->i", dual, dual))


@dataclass(frozen=True, eq=False)
class Outcome:
    state: State
    history: History
    settled: bool
    """Whether it met its criteria."""
    clean: bool
    """Whether contact was resolved without the last resort."""
    points: Floats
    """The vertices, then the colliders'."""


class Stepper:
    """Takes steps on a model, carrying forces, weights and contacts from each to the next."""

    def __init__(
        self,
        model: Model,
        collisions: Collisions | None,
        settings: Settings | None,
        tolerance: float,
    ) -> None:
        self._model, self._collisions = model, collisions
        self._pins = np.flatnonzero(model.pins)
        self._contact = Contact(model.embedding, ~model.pins)
        terms = [term for part in model.parts for term in part.terms]
        terms += [self._contact] if collisions else []
        self._penalties = Penalties(model, terms)
        nodes, self._h = model.start()[0].nodes, 1 / 24
        self.problem = StepProblem(
            nodes, model.quadratic(self._h), np.zeros_like(nodes), terms,
            pinned=model.pinned_nodes, length=float(np.mean(model.edges)),
        )  # fmt: skip
        self.problem.dual = np.zeros(len(self.problem.row_scale))
        self._criteria = Criteria(model, self.problem, tolerance)
        self._solver = Solver(self.problem, settings, interval=INTERVAL)

    def pose(self, state: State, outside: Surroundings, h: float) -> None:
        """Make `problem` that of the step from `state`."""
        model, problem = self._model, self.problem
        push = model.prepare(state, outside, h)
        start, velocity, seconds = model.lead_in(state, h)
        coasting: Floats = start + seconds * velocity
        self._coasting, self._pushes, self._outside = coasting, seconds**2 * push, outside
        guess = coasting + seconds**2 * model.likely_acceleration(state, push)
        guess[model.pinned_nodes] = outside.targets[model.pinned_node_vertices]
        problem.pose(guess, model.load(coasting + self._pushes, outside.targets, h))
        self._penalties.begin(h, [problem.forces(part.material) for part in model.parts])
        points = self._points(guess)
        if self._collisions:
            self._collisions.begin(points)
        self._reweigh(Iterate(guess, problem.dual), points, None if h == self._h else h)
        self._h = h

    def step(self, state: State, outside: Surroundings, h: float) -> Generator[None, None, Outcome]:
        """Solve the step, yielding between slices. Nothing is final until `commit`."""
        self.pose(state, outside, h)
        solver, criteria, collisions = self._solver, self._criteria, self._collisions
        solver.restart(self.problem.start(), clear_history=True)
        fall = h**2 * float(np.linalg.norm(outside.gravity))
        nodes, update_at = self.problem.positions, SLICE
        while True:
            solver.advance(min(SLICE, solver.max_iterations - solver.iterations))
            yield
            before, nodes = nodes, self.problem.positions
            points, errors = self._points(nodes), criteria.errors()
            if collisions:
                errors[self._contact] = criteria.contact_errors(self._contact, collisions, points)
            worst = max((float(error.max()) for error in errors.values()), default=0.0)
            moves, swerves = nodes - before, nodes - self._coasting
            settled = worst <= 1 and criteria.is_still(moves, swerves, self._pushes, fall)
            spent = solver.iterations >= solver.max_iterations or self._penalties.exhausted
            clean, contacts_changed = True, False
            if collisions and (settled or spent):
                solved, contacts_changed = points, True
                points, clean = collisions.uncross(solved)
                settled = settled and clean and criteria.is_faithful(collisions, points, solved)
            elif collisions and solver.iterations >= update_at:
                collisions.update(points)
                update_at, contacts_changed = 3 * solver.iterations, True
            if settled or spent:
                break
            if self._released(points) or self._penalties.adapt(errors, worst) or contacts_changed:
                iterate = solver.iterate()
                self._reweigh(iterate, points)
                solver.restart(iterate)
        if collisions and not clean:
            points = collisions.force_apart(points)
        after = self._model.advanced(state, nodes, points, h)
        return Outcome(after, solver.history(), settled, clean, points)

    def commit(self, outcome: Outcome) -> None:
        """Make the latest step the one that the next builds on."""
        self.problem.dual = self._solver.iterate().dual
        self._penalties.relax()
        if self._collisions:
            self._collisions.finish(outcome.points, clean=outcome.clean)
        for part in self._model.parts:
            if limit := part.strain_limit():
                self._give_way(limit, outcome)

    def _give_way(self, membrane: Membrane, outcome: Outcome) -> None:
        """Where a limit could not hold, widen it, and draw it back in as the load allows.

        Otherwise the forces of an impossible step would pile up until the cloth shakes.
        """
        if outcome.settled and not membrane.slack.any():
            return
        values, allowed = membrane.values(outcome.state.nodes), self._criteria.allowed[membrane]
        excess = membrane.error(values)
        if excess.max() > 3 * allowed:
            membrane.slack += excess
            self.problem.dual[:] = 0
            self._penalties.relax(keep=0)
            if self._collisions:
                self._collisions.contacts.forces[:] = 0
        else:
            slack, membrane.slack = membrane.slack, np.zeros_like(membrane.slack)
            eased = np.where(self.problem.forces(membrane) < membrane.stiffness, 0.8, 1.0)
            slack = np.minimum(slack, membrane.error(values)) * eased
            membrane.slack = slack * (slack > 0.01 * allowed)

    def _released(self, points: Floats) -> bool:
        """Look for pinches, once the contacts that can be met have had time to be."""
        if self._collisions is None or self._solver.iterations <= 4 * SLICE:
            return False
        return self._collisions.release_pinches(points)

    def _points(self, nodes: Floats) -> Floats:
        model, outside = self._model, self._outside
        points = np.concatenate([model.vertices(nodes), outside.obstacles])
        points[self._pins] = outside.targets[self._pins]
        return points

    def _reweigh(self, iterate: Iterate, points: Floats, new_h: float | None = None) -> None:
        """Bring the factor and `iterate` in line with the present weights and contacts."""
        contact, collisions = self._contact, self._collisions
        if collisions:
            self._penalties.touch(contact, collisions.touching()[: len(self._model.pins)])
        self.problem.reweigh(iterate, quadratic=self._model.quadratic(new_h) if new_h else None)
        if collisions:
            contact.use(collisions.contacts, collisions.points, points)
            self.problem.part(iterate.dual, contact)[:, 0] = contact.dual()
