"""Levenberg-Marquardt steps on a penalty form of the problem, for when ADMM has all but stopped.

Flat conical meshes, for one, can meet their constraints only by long, nearly free motions. ADMM's
matrix treats all directions alike and creeps along those. This one couples the coordinates and
does not, but it is some thirty times dearer to factorise.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...arrays import Floats, Ints
from ...kernels.cholesky import Cholesky
from ...late import sp
from ...terms.constraint import Constraint
from ..constraint import Coupled
from .block import Block
from .objective import Objective

MOST_ENTRIES = 1_000_000
"""Of the elements' Jacobians: about 12,000 planar quads."""
FEW_ENTRIES = 100_000
"""Up to here a whole polish takes a second or two."""
STEPS = 20
"""On the largest mesh. A smaller one gets as many more as it is cheaper."""
LEAST_STEPS_ALONE = 100
GUARD_SHARE = 0.01
"""A guard's first weight beside a constraint's. Stiff guards would jam the long motions."""
GOOD_FALL = 0.97
"""A step that leaves over this share of the value has stalled."""
GOOD_FALL_ALONE = 0.995
"""The same where no ADMM follows, which would make up for haste."""
RISE = 10.0
"""Rules that do not hold weigh this much more after a step without a good fall."""
MOST_RISES = 10
"""Beyond this the weights outrun double precision."""
FIRST_DAMPING = 1e-4
LEAST_DAMPING = 1e-11 * RISE
MOST_DAMPING = 1e3
"""Each as a share of the constraints' weight. Over the most, a step moves nothing."""
OWN_DAMPING = 0.1
"""Of a `Coupled` term's own unknowns, beside that of the positions."""
DAMPING_STEP = 5.0
"""The factor by which damping falls after a step that helps, and rises after one that does not."""


def must_polish(blocks: list[Block]) -> bool:
    """Whether ADMM cannot take part."""
    return any(isinstance(block.term, Coupled) for block in blocks)


def can_polish(blocks: list[Block]) -> bool:
    return _entries(blocks) <= MOST_ENTRIES and all(block.term.is_local for block in blocks)


def is_quick(blocks: list[Block]) -> bool:
    return _entries(blocks) <= FEW_ENTRIES


def _entries(blocks: list[Block]) -> int:
    return sum(len(block.active) * (3 * block.term.shape[1]) ** 2 for block in blocks)


def polish(
    asked: list[Block], guards: list[Block], positions: Floats, objective: Objective
) -> Iterator[Floats]:
    """Yield (n, 3) positions after each step, until the steps or the weights run out.

    The caller measures the blocks on each, so that elements join as they near their limits.
    """
    blocks = asked + guards
    first = max(
        (np.exp(np.log(block.penalties).mean()) for block in asked if block.stiffness is None),
        default=objective.unit,
    )
    weights = {block: block.stiffness or first for block in asked}
    is_alone = must_polish(asked)
    weights |= dict.fromkeys(guards, first if is_alone else GUARD_SHARE * first)
    descent = _Descent(objective, FIRST_DAMPING * first, GOOD_FALL_ALONE if is_alone else GOOD_FALL)
    steps = round(STEPS * MOST_ENTRIES / max(_entries(blocks), MOST_ENTRIES / 15))
    steps = max(steps, LEAST_STEPS_ALONE * is_alone)
    rises = 0
    for step in range(1, steps + 1):
        positions, has_stalled = descent.step(positions, weights)
        for block in blocks if is_alone else ():
            # There are no duals to tell which limits conflict, so the penalties' pulls do.
            if len(block.active):
                pulls = weights[block] * _gaps(block.term, positions)
                block.forces = pulls.reshape(block.forces.shape)
        yield positions
        if has_stalled or step * MOST_RISES > (rises + 1) * steps:
            if rises == MOST_RISES:
                return
            rises += 1
            for block in blocks:
                weights[block] *= (
                    RISE if block.stiffness is None and block.violations.max() > 1 else 1
                )


class _Descent:
    """Lowers the objective plus, for each block, half its weight times its squared gaps."""

    def __init__(self, objective: Objective, damping: float, good_fall: float) -> None:
        self._good_fall = good_fall
        self._objective = objective
        self._damping = damping
        self._free = free = np.flatnonzero(~objective.pinned)
        self._quadratic = sp.kron(objective.quadratic[free][:, free], sp.identity(3), format="csr")
        self._metric = self._quadratic / objective.unit + sp.identity(3 * len(free))
        self._factor: Cholesky | None = None

    def step(self, positions: Floats, weights: dict[Block, float]) -> tuple[Floats, bool]:
        """Better (n, 3) positions if it finds any, and whether little is left to gain."""
        normal, slope = self._linearised(positions, weights)
        before = self._value(positions, weights)
        heaviest = max(weights.values())
        moving = 3 * len(self._free)
        # A term finds its own unknowns again from the positions, so their steps are dropped.
        own = len(slope) - moving
        metric = (
            sp.block_diag([self._metric, OWN_DAMPING * sp.identity(own)]) if own else self._metric
        )
        for _ in range(4):
            matrix = sp.csr_matrix(normal + self._damping * metric)
            trial = positions.copy()
            matrix.sort_indices()
            if not (self._factor and self._factor.fits(matrix)):
                self._factor = Cholesky(
                    matrix, None if own else positions[self._free].repeat(3, axis=0)
                )
            self._factor.factorise(matrix.data)
            trial[self._free] -= self._factor.solve(slope[:, None])[:moving].reshape(-1, 3)
            if (after := self._value(trial, weights)) < before:
                self._damping = max(self._damping / DAMPING_STEP, LEAST_DAMPING * heaviest)
                return trial, after > self._good_fall * before
            self._damping *= DAMPING_STEP
        return positions, self._damping > MOST_DAMPING * heaviest

    def _value(self, positions: Floats, weights: dict[Block, float]) -> float:
        """Every element counts, since a long step can break one that is not yet active."""
        gaps = (
            weight * (_gaps(block.widened, positions) ** 2).sum()
            for block, weight in weights.items()
        )
        return self._objective.value(positions, []) + sum(gaps) / 2

    def _linearised(
        self, positions: Floats, weights: dict[Block, float]
    ) -> tuple[sp.csr_matrix, Floats]:
        """The Gauss-Newton matrix and the gradient, by the free coordinates."""
        objective = self._objective
        free = self._free
        for block in weights:
            block.activate(positions)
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
