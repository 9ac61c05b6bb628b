"""A time step: a function from a `State` and what drives it to the next `State`."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...admm import History, Iterate, Solver
from ...arrays import Floats
from ...kernels.rows import scaled, shifted
from ...terms.term import Term
from ..attachments.ties import Tie
from ..contact import Collisions
from ..contact.term import Contact
from ..model import Model
from ..state import State
from .integrator import Integrator
from .loads import Loads, Outside
from .penalties import Penalties
from .polishing import Polishing
from .problem import StepProblem
from .rebounds import Rebounds
from .residuals import NEAR, Ending, Residuals, Verdict, worst
from .strength import Strength

SLICE = 8
"""Iterations between two looks at the result."""
INTERVAL = 2
"""Extrapolating on every second iteration needs no more of them, and they cost less."""
LEAPS_FROM = 3 * SLICE
"""Calm steps end before this, and need all that Anderson can do. With leaps, cloth would creep down
a slope and a cushion would not come to rest."""
MOST_GROWTH = 2.0
"""From one step's length to the next. BDF2 is unstable above 1 + sqrt(2) (Grigorieff, 1983)."""
PATIENCE = (64, 160)
"""Iterations without progress that end a step with contact. The second is for a rigid body's
weight, or for a collider in taut cloth: the penalties need that long to rise to it."""
CALM = 8.0
"""A step whose first slice has a dual residual under this is likely to end within two more. Until
then it keeps the contacts that it began with."""
LONGEST_RUN = 32
"""Iterations after which the contacts and the bending are linearised anew at the latest."""


@dataclass(frozen=True, eq=False)
class Outcome:
    state: State
    history: History
    ending: Ending
    overloaded: Sequence[Tie] = ()


class Stepper:
    """It keeps factors and search trees from step to step, but nothing that changes a result."""

    def __init__(
        self, model: Model, collisions: Collisions | None, like: "Stepper | None" = None
    ) -> None:
        options = model.scene.options
        self._model = model
        self._collisions = collisions
        self._contact = Contact(model.embedding, ~model.pins, model.rigid_bodies())
        self._has_rigid = any(part.is_rigid for part in model.parts)
        self._terms = model.terms | ({"contact": self._contact} if collisions else {})
        self.integrator = Integrator(model)
        self._penalties = Penalties(model, self._terms)
        self._strength = Strength(model)
        self._rebounds = Rebounds(model) if any(p.restitution for p in model.parts) else None
        self.problem: StepProblem = StepProblem(
            model, list(self._terms.values()), like.problem if like else None
        )
        self._residuals = Residuals(model, self.problem, self.integrator, options.tolerance)
        self._polishing = Polishing(model, self._residuals, collisions, self._contact)
        self._solver = Solver(
            self.problem, options.settings, interval=INTERVAL, _leaps_from=LEAPS_FROM
        )

    def step(self, state: State, outside: Outside) -> Generator[None, None, Outcome]:
        """Solve the step, yielding between slices of iterations."""
        if outside.h > MOST_GROWTH * state.motion.last_step.min():
            state = state.without_past()
        loads = self.pose(state, outside)
        solver, collisions = self._solver, self._collisions
        solver.restart(self.problem.start(), clear_history=True)
        verdict = Verdict(solver.max_iterations)
        nodes, renew_at = loads.guess, SLICE
        while True:
            solver.advance(min(SLICE, solver.max_iterations - solver.iterations))
            yield
            before, nodes, iterate = nodes, self.problem.positions, solver.iterate()
            primal, dual = self._residuals.of_limits(iterate), self._residuals.dual(before, nodes)
            if collisions:
                primal[self._contact] = collisions.depths(loads.points(nodes))
            if dual <= 1 or verdict.is_spent(solver.iterations, self._patience(primal)):
                nodes, primal = self._polishing.polished(loads, nodes, iterate, primal)
            ending = verdict(worst(primal), dual, solver.iterations, self._patience(primal))
            may_yield = bool(collisions and collisions.may_yield)  # Residuals leave that out.
            if solver.iterations == SLICE and dual <= CALM and not may_yield:
                renew_at = 3 * SLICE
            renews = bool(ending) or solver.iterations >= renew_at
            if renews and collisions:
                primal[self._contact] = self._renew_contacts(collisions, loads, nodes)
                ending = verdict(worst(primal), dual, solver.iterations, self._patience(primal))
            if ending:
                return self._outcome(state, loads, nodes, iterate, ending)
            if renews:
                renew_at = solver.iterations + min(2 * solver.iterations, LONGEST_RUN)
                self.problem.linearise(loads, nodes)
            is_broken = may_yield or bool(np.max(primal.get(self._contact, 0)) > 1)
            # A rigid body's factor is cheap, and its penalties have to follow its load closely.
            reweighs = self._penalties.adapt(primal) or (renews and (is_broken or self._has_rigid))
            if reweighs or renews:
                self._update(iterate, loads.points(nodes), reweighs=reweighs)
                solver.restart(iterate)

    def pose(self, state: State, outside: Outside) -> Loads:
        """Make `problem` that of the step, which starts from the forces of the last."""
        model, problem, collisions = self._model, self.problem, self._collisions
        loads = Loads(model, self.integrator, state, outside)
        strengths = self._strength.set(loads)
        self._residuals.begin(loads)
        forces = self._penalties.begin(loads, state.warm_start)
        problem.set_inertia(loads.inertia[:, 0])
        problem.linearise(loads, loads.guess)
        points = loads.points(loads.guess)
        if collisions:
            start = shifted(np.vstack([state.vertices, outside.colliders[0]]), -model.origin)
            collisions.begin(state.contact, start, strengths)
            if not len(collisions.contacts.keys):
                collisions.advance(points)
        self._update(Iterate(loads.guess, problem.dual), points, reweighs=True)
        for term, force in forces.items():
            problem.part(problem.dual, term)[:] = scaled(1 / term.weights, force)
        return loads

    def _renew_contacts(self, collisions: Collisions, loads: Loads, nodes: Floats) -> Floats:
        """Move the intersection-free state toward `nodes`, and return the contacts' residuals."""
        points = loads.points(self._balanced(loads, nodes))
        was_supported = collisions.is_supported
        collisions.advance(points)
        if was_supported and not collisions.is_supported:  # It would end in free flight.
            points = loads.points(loads.balanced(nodes))
            collisions.advance(points)
        return collisions.shortfalls(points)

    def _patience(self, primal: dict[Term, Floats]) -> float:
        if not self._collisions:
            return np.inf
        is_pushed_hard = worst(primal) > NEAR and not self._collisions.may_yield
        return PATIENCE[self._has_rigid or is_pushed_hard]

    def _update(self, iterate: Iterate, points: Floats, *, reweighs: bool) -> None:
        """Bring `iterate` in line with the contacts, and if it `reweighs`, the factor too."""
        contact, collisions = self._contact, self._collisions
        if collisions:
            collisions.set_caps(points)
        if collisions and reweighs:
            self._penalties.touch(contact, collisions)
        if reweighs:
            self.problem.reweigh(iterate)
        if collisions:
            contact.use(collisions.contacts, collisions.start, points)
            self.problem.part(iterate.dual, contact)[:, 0] = contact.dual()

    def _balanced(self, loads: Loads, nodes: Floats) -> Floats:
        is_supported = self._collisions and self._collisions.is_supported
        return nodes if is_supported else loads.balanced(nodes)

    def _outcome(
        self, state: State, loads: Loads, nodes: Floats, iterate: Iterate, ending: Ending
    ) -> Outcome:
        model, contact = self._model, state.contact
        if self._collisions:
            nodes = self._balanced(loads, nodes).copy()
            vertices, contact = self._collisions.finish(loads.ahead.h)
            model.copy_to_nodes(vertices, nodes)
        else:
            vertices = loads.points(nodes)[: len(model.pins)]
        contacts, pressed = contact.contacts, contact.contacts.pressures > 0
        motion = self.integrator.advance(loads.motion, loads.ahead, nodes, loads.push, contacts)
        if self._rebounds and self._collisions:
            motion = self._rebounds.after(motion, loads, contacts, pressed, self._collisions.start)
        duals: dict[Term, Floats] = {
            term: self.problem.part(iterate.dual, term) for term in model.terms.values()
        }
        state = replace(
            state,
            motion=motion._replace(nodes=shifted(nodes, model.origin)),
            vertices=shifted(vertices, model.origin),
            contact=contact,
            warm_start=self._penalties.warm_start(duals),
            memories={f"{m}": part.remember(nodes[span]) for m, part, span, _ in model.actors},
        )
        overloaded = [hold.tie for hold in model.holds if hold.is_overloaded]
        return Outcome(state, self._solver.history(), ending, overloaded)
