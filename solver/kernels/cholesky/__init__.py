"""Sparse Cholesky for up to four right-hand sides at once.

The factor is stored in panels of four columns and a right-hand side in four lanes, so that
factorising and both triangular solves are the same 4 x 4 product. A new factorisation on the
same pattern costs a few solves, which is what lets the jobs adapt their weights freely.
"""

from __future__ import annotations

import os

import numpy as np

from ...arrays import Floats
from ...late import sp
from .blocks import LARGE
from .factor import factorise
from .ordering import analyse, branch, list_updates
from .solve import solve

GROUPS_A_CORE = 2
"""Independent sets of branches in a large factor. More would leave a larger trunk to one core."""


def aligned_zeros(rows: int) -> Floats:
    """A (rows, 4) array in which no row straddles a cache line."""
    spare = np.zeros(4 * rows + 8)
    first = -spare.ctypes.data % 64 // 8
    return spare[first : first + 4 * rows].reshape(rows, 4)


def _group_count(entries: int) -> int:
    """By the machine's cores and not the threads in use, which then change no result."""
    if entries <= LARGE:
        return 0
    return min(GROUPS_A_CORE * (os.cpu_count() or 1), 4 * entries // LARGE)


class Cholesky:
    """Factors of positive definite matrices that share one symmetric `pattern`.

    Unknown i lives in row `slots[i]` of a (`size`, 4) array; the other rows are spare.
    The unknowns' (n, 3) `points`, if they have any, can give a large factor a better order.
    """

    def __init__(self, pattern: sp.csr_matrix, points: Floats | None = None) -> None:
        self.slots, self._starts, self._rows = structure = analyse(pattern, points)
        self.size = 4 * (len(self._starts) - 1)
        self._below = aligned_zeros(len(self._rows))
        self._inverses = aligned_zeros(self.size)
        groups = _group_count(self._below.size)
        self._branches = branch(structure, groups)
        self._updates = list_updates(structure, self._branches)
        shares = max(groups, 1)
        self._spills = aligned_zeros(shares * self.size).reshape(shares, self.size, 4)
        """Room for each group to work in, which every kernel leaves empty."""
        self._unknowns = np.full(self.size, -1)
        self._unknowns[self.slots] = np.arange(len(self.slots))
        self._indptr = pattern.indptr.astype(np.int64)
        self._entry_slots = self.slots[pattern.indices]

    def fits(self, pattern: sp.csr_matrix) -> bool:
        """Whether `pattern` is the one that this was made for."""
        same_rows = np.array_equal(self._indptr, pattern.indptr)
        return same_rows and np.array_equal(self._entry_slots, self.slots[pattern.indices])

    def factorise(self, values: Floats) -> None:
        """Factorise the matrix that has `values` in the pattern's places."""
        factorise(
            self._below, self._inverses, self._starts, self._rows,
            self._branches.panels, self._branches.bounds, *self._updates,
            self._indptr, self._entry_slots, self._unknowns, values, self._spills,
        )  # fmt: skip
        # A pivot that is not positive spoils its diagonal entry, and only later ones.
        sound = np.isfinite(self._inverses.reshape(-1, 16)[:, ::5].ravel()) | (self._unknowns < 0)
        if not sound.all():
            failed = int(self._unknowns[sound.argmin()])
            raise np.linalg.LinAlgError("not positive definite at this unknown", failed)

    def solve_in_slots(self, sides: Floats) -> None:
        """Overwrite the first `size` rows of the (at least `size`, 4) `sides` with the solution."""
        factor = self._below, self._inverses, self._starts, self._rows
        solve(*factor, *self._branches, self._spills, sides)

    def solve(self, sides: Floats) -> Floats:
        """The solution for (n, k) `sides` in the matrix's own order, with k at most 4."""
        work = aligned_zeros(self.size)
        work[self.slots, : sides.shape[1]] = sides
        self.solve_in_slots(work)
        return work[self.slots, : sides.shape[1]]
