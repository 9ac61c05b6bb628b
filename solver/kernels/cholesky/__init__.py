"""Sparse Cholesky for up to four right-hand sides at once.

The factor is stored in panels of four columns and a right-hand side in four lanes, so that
factorising and both triangular solves are the same 4 x 4 product. A new factorisation on the
same pattern costs a few solves, which is what lets the jobs adapt their weights freely.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Floats
from ...late import sp
from ..jit import share_count
from .factor import begin, factorise
from .ordering import analyse, branch, list_updates
from .solve import backward, forward

LARGE = 60_000
"""Entries in a factor for each core that works on it."""


def aligned_zeros(rows: int) -> Floats:
    """A (rows, 4) array in which no row straddles a cache line."""
    spare = np.zeros(4 * rows + 8)
    first = -spare.ctypes.data % 64 // 8
    return spare[first : first + 4 * rows].reshape(rows, 4)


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
        shares = share_count(self._below.size, LARGE)
        self._branches = branch(structure, shares)
        self._updates = list_updates(structure, self._branches)
        self._factor = self._below, self._inverses, self._starts, self._rows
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
        panels, groups, trunk, _ = self._branches
        bounds, late, runs = self._updates
        factor, works = (*self._factor, runs), self._spills
        matrix = self._indptr, self._entry_slots, self._unknowns, values
        factorise(groups, panels, *factor, bounds, late, False, *matrix, works)
        begin(groups, panels[trunk[0, 0] :], *factor, bounds, late, works)
        factorise(trunk, panels, *factor, late, bounds[1:], len(groups) > 0, *matrix, works)
        # A pivot that is not positive spoils its diagonal entry, and only later ones.
        sound = np.isfinite(self._inverses.reshape(-1, 16)[:, ::5].ravel()) | (self._unknowns < 0)
        if not sound.all():
            failed = int(self._unknowns[sound.argmin()])
            raise np.linalg.LinAlgError("not positive definite at this unknown", failed)

    def solve_in_slots(self, sides: Floats) -> None:
        """Overwrite the first `size` rows of the (at least `size`, 4) `sides` with the solution."""
        panels, groups, trunk, exits = self._branches
        factor, spills = (panels, *self._factor), self._spills
        if len(groups):
            forward(groups, *factor, exits, spills[:0], spills, sides)
        forward(trunk, *factor, exits, spills[: len(groups)], spills, sides)
        backward(trunk, *factor, sides)
        if len(groups):
            backward(groups, *factor, sides)

    def solve(self, sides: Floats) -> Floats:
        """The solution for (n, k) `sides` in the matrix's own order, with k at most 4."""
        work = aligned_zeros(self.size)
        work[self.slots, : sides.shape[1]] = sides
        self.solve_in_slots(work)
        return work[self.slots, : sides.shape[1]]
