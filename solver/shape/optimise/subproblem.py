"""The problem that an optimisation's blocks make while their active elements stay the same."""

from math import inf

from ...admm import Settings, Solver
from ...arrays import Floats
from ...problem import Problem
from .block import Block
from .objective import Objective

INTERVAL = 8
"""Steps between extrapolations, unless an algorithm is named. These iterations spiral in, and
extrapolating on every step takes away their momentum."""
LEAPS_ABOVE = 1000
"""Vertices. On a larger mesh, keeping every step costs Anderson more time than it gains."""


class Subproblem:
    """Starts at (n, 3) `positions`, with the forces that the blocks hold. `like` is used up."""

    def __init__(
        self,
        objective: Objective,
        blocks: list[Block],
        positions: Floats,
        settings: Settings,
        like: Problem | None,
    ) -> None:
        self._highest = objective.highest_penalty
        for block in blocks:
            block.activate(positions)
        self._blocks = [block for block in blocks if len(block.active)]
        self._balance()
        self.problem = problem = Problem(
            positions,
            objective.quadratic,
            objective.load,
            [*objective.terms, *(block.term for block in self._blocks)],
            pinned=objective.pinned,
            length=objective.length,
            like=like,
        )
        interval = 1 if settings.algorithm else INTERVAL
        leaps_from = 0 if len(positions) > LEAPS_ABOVE else inf
        self.solver = Solver(problem, settings, interval=interval, _leaps_from=leaps_from)
        self._dual: Floats | None = None
        """The rescaled dual, between a `reweigh` and the next iteration."""
        if any(block.forces.any() for block in self._blocks):
            start = problem.start()
            for block in self._blocks:
                problem.part(start.dual, block.term)[:] = block.forces
            for term in objective.terms:
                term.gradient(problem.part(start.primal, term), problem.part(start.dual, term))
            for each in problem.terms:
                problem.part(start.dual, each)[:] /= each.weights[:, None, None]
            self.solver.restart(start)

    def advance(self, iterations: int) -> None:
        self.solver.advance(iterations)
        self._dual = None

    def reweigh(self) -> None:
        """Go on with the blocks' present penalties and the same forces."""
        iterate = self.solver.iterate()
        self._balance()
        self.problem.reweigh(iterate)
        self.solver.restart(iterate)
        self._dual = iterate.dual

    def save_forces(self) -> None:
        """Hand the forces back to the blocks, for the next subproblem."""
        dual = self.solver.iterate().dual if self._dual is None else self._dual
        for block in self._blocks:
            block.forces = self.problem.part(dual, block.term) * block.term.weights[:, None, None]

    def _balance(self) -> None:
        hard = [block for block in self._blocks if block.stiffness is None]
        stiffnesses = [block.vertex_stiffness() for block in hard]
        for block, own in zip(hard, stiffnesses, strict=True):
            block.match(sum(stiffnesses) - own, self._highest)
