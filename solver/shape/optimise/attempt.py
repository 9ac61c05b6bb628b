"""The outer loop, on one stated problem.

Minimise the `Objective` over the vertices that are not held, subject to the design's hard
constraints and its guards. A step is a slice of accelerated ADMM, or once that only creeps a
Levenberg-Marquardt step. After each, one test of the residuals says whether and why it ends.
"""

import time
from collections.abc import Iterator
from enum import Enum

import numpy as np

from ...admm import Settings
from ...arrays import Flags, Floats, require_range
from ..design import Design
from . import penalties
from .blocks import FOLDED, constraint_blocks, guard_blocks
from .descent import Descent, can_descend, is_coupled
from .history import Log
from .objective import Objective
from .subproblem import Subproblem

ITERATIONS = 3000
SLICE = 17
"""ADMM iterations in a step: two leaps of Anderson's, and a step from where the second ends."""
SETTLED = 0.01
"""The objective's relative change in a step at which it has settled, if every vertex is free."""
SETTLED_SOFT = 0.001
"""The same for the energy of the soft constraints, which have no tolerance to stop on."""
PATIENCE = 20
"""Steps without progress after which the tolerance is taken to be out of reach."""
BETTER = 0.98
"""The share of the least shortfall so far under which a step counts as progress."""
CREEPING = 3e4
"""In units of the objective's weights. Under a higher penalty, ADMM only creeps."""
EARLY = 5
COSTLY = 0.04
"""So does a small mesh after that many slices, if the objective for each vertex is over this in
squared mean edges. The rising penalties would freeze the sliding that keeps it near its design."""
FAR = 4.0
"""In tolerances. From a nearer start, such as a warm one, the errors may well rise at first."""
SMALL = 1000
"""Vertices up to which a whole descent takes a second or two."""
EASE = 0.1
"""Penalties only rise within a solve, so a warm start takes just this share of them."""
SUNK = 0.5
"""A vault under this share of its height is on its way to a floor, which is flat but no result."""


class Ending(Enum):
    """Why a solve ended."""

    SOLVED = "the constraints hold, and the objective has settled"
    UNCHANGED = "there was nothing to change"
    STALLED = "the errors stopped falling"
    SPENT = "the iterations ran out"
    SUNK = "the vault was sinking to a floor"


class Attempt:
    """Starts at (n, 3) `start`, relative to the design's origin. (n,) `held` vertices stay.

    A `fixed` penalty serves all hard constraints, and never rises.
    """

    def __init__(
        self, design: Design, start: Floats, held: Flags, fixed: float | None = None
    ) -> None:
        self.design = design
        self.objective = Objective(design, held)
        self.blocks = constraint_blocks(design, ~held) + guard_blocks(design, ~held)
        self.best = start
        """The positions that are nearest to meeting the constraints; of those, the last."""
        self.errors: list[float] = []
        """The primal residual after each step: the worst error over what is allowed."""
        self.guard_held = True
        self.ending: Ending | None = None
        self._hard = [block for block in self.blocks if block.stiffness is None]
        self._fixed = fixed
        self._shortfalls: list[float] = []
        self._method: Subproblem | Descent | None = None
        penalties.set_first(self.blocks, self.objective.unit)
        if fixed is not None:
            require_range("the penalty", fixed, 1e-6, self.objective.highest_penalty)
            for block in self._hard:
                block.penalties[:] = fixed

    def take_over(self, old: "Attempt") -> None:
        """Go on from the moves, forces and penalties of the same design before it was dragged."""
        old.save_forces()
        moves = old.best - old.objective.start
        self.best = self.objective.start + moves * ~self.objective.pinned[:, None]
        for block, before in zip(self.blocks, old.blocks, strict=False):
            block.take_over(before, self.best, EASE)
        if isinstance(old._method, Descent):  # It leaves ADMM no duals, and too low penalties.
            self._method = Descent(self.objective, self.blocks)

    def steps(self, settings: Settings, log: Log, *, is_pulled: bool) -> Iterator[None]:
        """Unless it `is_pulled` somewhere, a start that meets the constraints is the result."""
        positions = self.best
        self._measure(positions)
        is_met = all(block.violations.max() <= 1 for block in self.blocks)
        if (is_met and not is_pulled) or self.objective.pinned.all():
            self.ending = Ending.UNCHANGED
        # A result in which any constraint is worse than at the start is no result.
        ceilings = np.maximum(self._worst_of_each(), 1) + (np.inf if is_met else 0)
        deadline = settings.max_iterations or log.steps + ITERATIONS
        least = np.inf
        while not self.ending:
            before = positions
            positions = self._step(positions, settings, log, deadline - log.steps)
            self._measure(positions)
            is_usable = (self._worst_of_each() <= ceilings).all() and self.guard_error < FOLDED
            if is_usable and self._shortfalls[-1] <= least:
                self.best, least = positions, self._shortfalls[-1]
                self.guard_held = bool(self.guard_error <= 1)
            self.ending = self._test(before, positions, log.steps >= deadline)
            yield
        if self.ending is Ending.SUNK:
            self.best = self.objective.start

    def _step(self, positions: Floats, settings: Settings, log: Log, left: int) -> Floats:
        if not isinstance(self._method, Descent) and self._needs_descent(positions):
            self._method = Descent(self.objective, self.blocks)
            del self._shortfalls[1:]  # It starts from lower weights, so it has its own patience.
        if isinstance(self._method, Descent):
            began = time.perf_counter()
            moved = self._method.step(positions)
            move = np.linalg.norm(moved - positions) / len(moved) ** 0.5 / self.objective.length
            log.add_descent(float(move), time.perf_counter() - began)
            return moved
        if self._method is None:
            self._method = Subproblem(self.objective, self.blocks, settings, log)
        elif self._fixed is None and self.errors[-1] > 1:
            penalties.rise(self._hard, len(self.errors) - 1, len(positions))
            self._method.is_stale = True
        return self._method.step(positions, min(SLICE, left))

    def _test(self, before: Floats, positions: Floats, is_spent: bool) -> Ending | None:
        heights = np.ptp(positions[:, 2]), np.ptp(self.objective.start[:, 2])
        if is_coupled(self.blocks) and heights[0] < SUNK * heights[1]:
            return Ending.SUNK
        if self.errors[-1] <= 1:
            old, new = self.energies(before), self.energies(positions)
            noise = len(positions) * self.objective.unit * (self.design.tolerance / 10) ** 2
            allowed = np.array([SETTLED, SETTLED_SOFT]) * np.mean(~self.objective.pinned)
            if (abs(old - new) <= allowed * (new[0] + noise)).all():
                return Ending.SOLVED
        elif self._fixed is None:
            recent, earlier = self._shortfalls[-PATIENCE:], self._shortfalls[1:-PATIENCE]
            if not min(recent) < BETTER * min(earlier, default=np.inf):
                return Ending.STALLED
        return Ending.SPENT if is_spent else None

    def _needs_descent(self, positions: Floats) -> bool:
        slices = len(self.errors) - 1
        if self.errors[-1] <= 1 or self._fixed or slices < EARLY or not can_descend(self.blocks):
            return is_coupled(self.blocks)
        unit = self.objective.unit
        scale = len(positions) * unit * self.objective.length**2
        is_costly = len(positions) < SMALL and self.energies(positions)[0] > COSTLY * scale
        highest = max(block.penalties.max() for block in self._hard)
        is_creeping = highest > min(CREEPING * unit, self.objective.highest_penalty / 2)
        # Under large forces, flat faces buckle at low penalties, and the kinks would stay.
        is_diverging = self.errors[-1] > self.errors[0] > FAR
        return is_costly or is_creeping or is_diverging

    def _measure(self, positions: Floats) -> None:
        """The shortfall is in digits out of tolerance, so that no one element decides alone."""
        stored = self.in_world(positions) - self.design._origin
        for block in self.blocks:
            block.measure(stored)
        errors = [block.violations for block in self._hard]
        self.errors.append(max((float(each.max()) for each in errors), default=0.0))
        self._shortfalls.append(sum(np.log(each[~(each <= 1)]).sum() for each in errors))

    def _worst_of_each(self) -> Floats:
        """The worst violation of each of the design's hard constraints."""
        worst = np.zeros(len(self.design._constraints))
        for block in self._hard:
            if not block.is_guard:
                worst[block.owner] = max(worst[block.owner], block.violations.max())
        return worst

    @property
    def guard_error(self) -> float:
        return max((b.violations.max() for b in self._hard if b.is_guard), default=0.0)

    @property
    def is_met(self) -> bool:
        return self.ending in (Ending.SOLVED, Ending.UNCHANGED)

    def energies(self, positions: Floats) -> Floats:
        """The whole objective, and the soft constraints' part of it."""
        terms = [block.widened.soften(block.stiffness) for block in self.blocks if block.stiffness]
        soft = sum(term.energy(term.values(positions)) for term in terms)
        return np.array([self.objective.value(positions) + soft, soft])

    def in_world(self, positions: Floats) -> Floats:
        # As a displacement, so that what has not moved keeps every bit.
        moves = positions - self.objective.start
        return self.design._stored(self.design.mesh.positions + moves)

    def save_forces(self) -> None:
        if self._method:
            self._method.save_forces()
