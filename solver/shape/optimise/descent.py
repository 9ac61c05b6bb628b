"""Levenberg-Marquardt steps on a penalty form of the problem, for when ADMM has all but stopped.

Flat conical meshes, for one, can meet their constraints only by long, nearly free motions. ADMM's
matrix treats all directions alike and creeps along those. This one couples the coordinates and
does not, but it is some thirty times dearer to factorise.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Floats, Ints
from ...late import sp
from ...terms.constraint import Constraint
from ..constraint import Coupled
from ..gauss_newton import GaussNewton, Step
from .block import Block
from .objective import Objective

MOST_ENTRIES = 1_000_000
"""Of the elements' Jacobians: about 12,000 planar quads, on which a step takes a second."""
WEIGHT = 1e3
"""The constraints' first, in units of the objective's weights."""
GUARD_SHARE = 0.01
"""A guard's first weight beside a constraint's. Stiff guards would jam the long motions."""
GOOD_FALL = 0.97
"""Weights stay while a step leaves under this share of the energy."""
RISE = 10.0
"""Otherwise the constraints that do not hold weigh this much more."""
DAMPING = (1e-10, 1e-4)
"""The least and the first, as shares of the heaviest weight."""
DAMPING_STEP = 5.0
"""Damping falls by this factor after a whole step, and rises after a shorter one."""


def is_coupled(blocks: list[Block]) -> bool:
    """Whether ADMM cannot take part."""
    return any(isinstance(block.term, Coupled) for block in blocks)


def can_descend(blocks: list[Block]) -> bool:
    entries = sum(len(block.active) * (3 * block.term.shape[1]) ** 2 for block in blocks)
    return entries <= MOST_ENTRIES and all(block.term.is_local for block in blocks)


class Descent:
    """Lowers the objective plus, for each block, half its weight times its squared gaps."""

    def __init__(self, objective: Objective, blocks: list[Block]) -> None:
        weight = WEIGHT * objective.unit
        self._objective = objective
        self._weights = {
            block: block.stiffness or weight * (GUARD_SHARE if block.is_guard else 1)
            for block in blocks
        }
        self._damping = DAMPING[1] * weight
        self._free = free = np.flatnonzero(~objective.pinned)
        self._quadratic = sp.kron(objective.quadratic[free][:, free], sp.identity(3), format="csr")
        self._metric = self._quadratic / objective.unit + sp.identity(3 * len(free))
        self._method = (
            GaussNewton() if is_coupled(blocks) else GaussNewton(3, objective.start[free])
        )
        self._has_stalled = False
        self._positions = objective.start

    def step(self, positions: Floats) -> Floats:
        """Better (n, 3) positions, if it finds any. The blocks have measured the given ones."""
        weights = self._weights
        for block in weights:
            block.refit(positions)
            block.activate()
            if self._has_stalled and block.stiffness is None and block.violations.max() > 1:
                weights[block] = min(RISE * weights[block], self._objective.highest_penalty)
        normal, slope = self._linearised(positions)
        # A term finds its own unknowns again from the positions, so their steps are dropped.
        own = len(slope) - 3 * len(self._free)
        metric = sp.block_diag([self._metric, sp.identity(own)]) if own else self._metric

        def moved(moves: Floats) -> Floats:
            trial = positions.copy()
            trial[self._free] += moves[: 3 * len(self._free)].reshape(-1, 3)
            return trial

        heaviest = max(weights.values())
        self._damping = min(max(self._damping, DAMPING[0] * heaviest), heaviest)
        matrix = normal + self._damping * metric
        still = np.zeros_like(slope)
        try:
            step = self._method.step(still, matrix, slope, lambda each: self._energy(moved(each)))
        except np.linalg.LinAlgError:  # Rounding, at a collapsed face. It takes more damping.
            energy = self._energy(positions)
            step = Step(still, energy, energy, 0.0)
        self._damping *= 1 / DAMPING_STEP if step.share == 1 else DAMPING_STEP
        self._has_stalled = step.energy > GOOD_FALL * step.before
        self._positions = moved(step.unknowns)
        return self._positions

    def save_forces(self) -> None:
        """There are no duals to tell which limits conflict, so the penalties' pulls do."""
        for block, weight in self._weights.items():
            if len(block.active):
                pulls = weight * _gaps(block.term, self._positions)
                block.forces = pulls.reshape(block.forces.shape)

    def _energy(self, positions: Floats) -> float:
        """Every element counts, since a long step can break one that is not yet active."""
        gaps = (
            weight * (_gaps(block.widened, positions) ** 2).sum()
            for block, weight in self._weights.items()
        )
        return self._objective.value(positions) + sum(gaps) / 2

    def _linearised(self, positions: Floats) -> tuple[sp.csr_matrix, Floats]:
        """The Gauss-Newton matrix and the gradient, by the free coordinates."""
        objective = self._objective
        free = self._free
        weights = self._weights
        roots = {block.term: weight**0.5 for block, weight in weights.items() if len(block.active)}
        roots |= {term: term.stiffness**0.5 for term in objective.terms}
        gaps = np.concatenate([root * _gaps(term, positions) for term, root in roots.items()])
        blocks = [
            root * _jacobian(t, positions, free, objective.length) for t, root in roots.items()
        ]
        jacobian = sp.vstack(blocks, "csr")
        pulls = (objective.quadratic @ positions - objective.load)[free].ravel()
        quadratic = self._quadratic
        if any(isinstance(term, Coupled) for term in roots):
            own = sp.block_diag([root * _own_slopes(t, positions) for t, root in roots.items()])
            jacobian = sp.hstack([jacobian, own], "csr")
            quadratic = sp.block_diag([quadratic, sp.csr_matrix((own.shape[1],) * 2)], "csr")
            pulls = np.append(pulls, np.zeros(own.shape[1]))
        return jacobian.T @ jacobian + quadratic, jacobian.T @ gaps + pulls


def _own_slopes(term: Constraint, positions: Floats) -> sp.csr_matrix:
    if isinstance(term, Coupled):
        return term.slopes(positions)[1]
    return sp.csr_matrix((int(np.prod(term.shape)), 0))


def _gap(term: Constraint, values: Floats) -> Floats:
    nearest = np.empty_like(values)
    term.project(values, nearest)
    return (values - nearest).reshape(len(values), -1)


def _gaps(term: Constraint, positions: Floats) -> Floats:
    """How far the term's values are from its set, as one vector."""
    return _gap(term, term.values(positions)).ravel()


def _jacobian(term: Constraint, positions: Floats, free: Ints, length: float) -> sp.csr_matrix:
    """Of a term's gaps by the `free` vertices. Differences need only its projection."""
    if isinstance(term, Coupled):
        return term.slopes(positions)[0][:, (3 * free[:, None] + np.arange(3)).ravel()]
    values = term.values(positions)
    step = 1e-7 * length
    count = len(values)
    size = values[0].size
    gap = _gap(term, values)
    nudges = step * np.eye(size).reshape(size, -1, 3)
    blocks = np.stack([_gap(term, values + nudge) - gap for nudge in nudges], axis=2) / step
    np.clip(blocks, -2, 2, out=blocks)  # where the nearest point jumps
    by_values = sp.bsr_matrix((blocks, np.arange(count), np.arange(count + 1)))
    return by_values.tocsr() @ sp.kron(term.operator[:, free], sp.identity(3), format="csr")
