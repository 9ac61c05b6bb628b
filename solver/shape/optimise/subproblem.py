"""The problem that an optimisation's blocks make while their active elements stay the same."""

import numpy as np

from ...admm import Settings, Solver
from ...arrays import Floats
from ...problem import Problem
from .block import Block
from .history import Log
from .objective import Objective

INTERVAL = 8
"""Steps between extrapolations, unless an algorithm is named. These iterations spiral in, and
extrapolating on every step takes away their momentum."""


class Subproblem:
    """Slices of ADMM on the blocks' active elements, with their penalties and forces."""

    def __init__(
        self, objective: Objective, blocks: list[Block], settings: Settings, log: Log
    ) -> None:
        self.is_stale = False
        """Set it after changing the blocks' penalties."""
        self._objective = objective
        self._every = blocks
        self._settings = settings
        self._log = log
        self._problem: Problem | None = None

    def step(self, positions: Floats, iterations: int) -> Floats:
        """Go on from (n, 3) `positions`, which the blocks have measured."""
        for term in self._objective.tangents:
            term.follow(positions)
        if not self._problem or any(block.needs_activating() for block in self._every):
            self._set_up(positions)
        elif self.is_stale:
            iterate = self._solver.iterate()
            self._hand_out_penalties()
            self._problem.reweigh(iterate)
            self._solver.restart(iterate)
        self.is_stale = False
        self._solver.advance(iterations)
        assert self._problem
        return self._problem.positions

    def _set_up(self, positions: Floats) -> None:
        objective = self._objective
        soft = [*objective.tangents, *objective.terms[len(objective.tangents) :]]
        self.save_forces()
        for block in self._every:
            block.activate()
        self._blocks = [block for block in self._every if len(block.active)]
        self._hand_out_penalties()
        self._problem = problem = Problem(
            positions,
            objective.quadratic,
            objective.load,
            [*soft, *(block.term for block in self._blocks)],
            pinned=objective.pinned,
            length=objective.length,
            like=self._problem,
        )
        interval = 1 if self._settings.algorithm else INTERVAL
        self._solver = Solver(problem, self._settings, interval=interval, _leaps_from=0)
        self._log.follow(self._solver)
        if any(block.forces.any() for block in self._blocks):
            start = problem.start()
            for block in self._blocks:
                problem.part(start.dual, block.term)[:] = block.forces
            for term in soft:
                term.gradient(problem.part(start.primal, term), problem.part(start.dual, term))
            for each in problem.terms:
                problem.part(start.dual, each)[:] /= each.weights[:, None, None]
            self._solver.restart(start)

    def save_forces(self) -> None:
        """Hand the forces back to the blocks."""
        if self._problem:
            dual = self._solver.iterate().dual
            for block in self._blocks:
                weights = block.term.weights[:, None, None]
                block.forces = self._problem.part(dual, block.term) * weights

    def _hand_out_penalties(self) -> None:
        for block in self._blocks:
            np.minimum(block.penalties, self._objective.highest_penalty, out=block.penalties)
            block.term.weights = block.penalties[block.active]
