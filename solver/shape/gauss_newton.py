"""Gauss-Newton steps on a sparse least-squares problem: for solves, layouts and forms."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, pair_keys
from ..kernels.cholesky import Cholesky
from ..late import sp, sparse_linalg

HALVINGS = 6


class Step(NamedTuple):
    unknowns: Floats
    before: float
    energy: float
    share: float
    """Of the whole step. It is 0 if no part of that lowered the energy."""


class GaussNewton:
    """Keeps its factor's ordering for as long as the matrices fit it.

    The unknowns come in groups of `width` that share their neighbours. The groups' (k, 3) `points`,
    if they have any, give a large factor a better order.
    """

    def __init__(self, width: int = 1, points: Floats | None = None) -> None:
        self._width = width
        self._points = None if points is None else points.repeat(width, axis=0)
        self._keys = np.full(1, -1, np.int64)

    def step(
        self,
        unknowns: Floats,
        matrix: sp.spmatrix,
        gradient: Floats,
        energy: Callable[[Floats], float],
    ) -> Step:
        """Halve the step until it lowers the `energy`. `matrix` is J'J, with any damping."""
        self.factorise(matrix)
        whole = self.solve(gradient[:, None])[:, 0]
        before = energy(unknowns)
        for share in 0.5 ** np.arange(HALVINGS):
            trial = unknowns - share * whole
            if (after := energy(trial)) < before:
                return Step(trial, before, after, share)
        return Step(unknowns, before, before, 0.0)

    def factorise(self, matrix: sp.spmatrix) -> None:
        entries = sp.coo_matrix(matrix)
        keys = pair_keys(entries.row, entries.col)
        places = np.searchsorted(self._keys, keys).clip(0, len(self._keys) - 1)
        if not np.array_equal(self._keys[places], keys) or self._size != matrix.shape[0]:
            self._analyse(entries)
            places = np.searchsorted(self._keys, keys)
        self._factor.factorise(np.bincount(places, entries.data, len(self._keys)).astype(float))

    def solve(self, sides: Floats) -> Floats:
        """The last matrix's answer to (n, k) `sides`, with k at most 4."""
        return self._factor.solve(sides)

    def _analyse(self, entries: sp.coo_matrix) -> None:
        """Make room for whole groups, since any entry of theirs can be zero at first."""
        width = self._width
        self._size: int = entries.shape[0]
        places = (entries.row // width, entries.col // width)
        groups = sp.csr_matrix((np.ones(entries.nnz), places), (self._size // width,) * 2)
        pattern = sp.kron(groups + groups.T, np.ones((width, width)), "csr")
        pattern.sort_indices()
        rows = np.arange(self._size, dtype=np.int64).repeat(np.diff(pattern.indptr))
        self._keys = pair_keys(rows, pattern.indices)
        self._factor = Cholesky(pattern, self._points)


class UncompiledGaussNewton(GaussNewton):
    """On scipy's slower factor, for a job that is not to wait for kernels to compile."""

    def factorise(self, matrix: sp.spmatrix) -> None:
        self._lu = sparse_linalg.splu(sp.csc_matrix(matrix))

    def solve(self, sides: Floats) -> Floats:
        return self._lu.solve(sides)
