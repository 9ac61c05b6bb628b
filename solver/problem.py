"""A mesh problem: a quadratic part, terms and pins, in the form that the loop solves."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from .admm import Algorithm, Iterate, SplitProblem
from .arrays import Flags, Floats, Singles, listing
from .errors import InputError
from .kernels.cholesky import Cholesky, aligned_zeros
from .kernels.jit import Core, dealt, threaded
from .kernels.points import row, set_row
from .kernels.rows import pad, scaled, unpad
from .kernels.sparse import add_product, add_up, collect, compress, deal, product, relax, spread
from .late import sp
from .terms.term import Term


class Problem(SplitProblem):
    """min x'Gx / 2 - load'x + the terms' energies, over the vertices that are not pinned.

    G is the (n, n) `quadratic`, shared by the three coordinates. With the terms it has to hold
    every free vertex in place. `positions` (n, 3) are the start, and where the pins stay.
    Keep them near the origin: the solve is exact to about 1e-12 of their size.
    `like` is a problem that is no longer needed; its ordering is reused if the pattern is the same.
    """

    def __init__(
        self,
        positions: Floats,
        quadratic: sp.spmatrix,
        load: Floats,
        terms: Sequence[Term],
        *,
        pinned: Flags | None = None,
        length: float = 1.0,
        like: Problem | None = None,
    ) -> None:
        count = len(positions)
        self.terms = [term for term in terms if term.shape[0]]
        self.length = length
        self.pinned = np.zeros(count, bool) if pinned is None else pinned
        self._free = np.flatnonzero(~self.pinned)
        self._pins = np.flatnonzero(self.pinned)
        ends = np.cumsum([0, *(np.prod(term.shape) for term in self.terms)])
        self._spans = [slice(*span) for span in pairwise(ends)]
        self.operator = sp.vstack(
            [sp.csr_matrix((0, count)), *(term.operator for term in self.terms)], format="csr"
        )
        """All the terms' rows."""
        self._lay_out(sp.csr_matrix(quadratic), positions, like)
        self._weights = np.ones(self.operator.shape[0])
        self.pose(positions, load)
        self.reweigh(quadratic=quadratic)

    def _lay_out(self, quadratic: sp.csr_matrix, points: Floats, like: Problem | None) -> None:
        """Order the vertices as the factor wants them, with the pinned ones after its slots."""
        reach = abs(self.operator)
        pattern = reach.T @ reach + abs(quadratic) + sp.identity(len(self.pinned))
        pattern = sp.csr_matrix(pattern)[self._free][:, self._free]
        pattern.sort_indices()
        self._factor: Cholesky = (
            like._factor
            if like and like._factor.fits(pattern)
            else Cholesky(pattern, points[self._free])
        )
        size = self._factor.size
        self._slots = np.empty(len(self.pinned), np.int64)
        self._slots[self._free] = self._factor.slots
        self._slots[self._pins] = size + np.arange(len(self._pins))
        self._x = aligned_zeros(size + len(self._pins))
        self._base = aligned_zeros(len(self._x))
        self._indptr = pattern.indptr.astype(np.int64)
        self._entry_rows = np.repeat(self._free, np.diff(pattern.indptr))
        self._entry_columns = self._free[pattern.indices]
        self._entry_slots = self._slots[self._entry_columns]
        rows = self.operator
        placed = sp.csr_matrix(
            (rows.data, self._slots[rows.indices], rows.indptr), (rows.shape[0], len(self._x))
        )
        self._rows = compress(placed)
        self._columns = compress(placed.T.tocsr()[:size])
        ends = np.cumsum([0, *(term.operator.shape[0] for term in self.terms)])
        self._runs = deal(ends, placed.nnz, len(self._x))
        self._sums = aligned_zeros(len(self._runs) * len(self._x)).reshape(len(self._runs), -1, 4)
        self._held = np.flatnonzero(reach @ self.pinned)
        """The rows that involve a pin."""
        self._pin_rows = rows[self._held][:, self._pins]

    def _find_beside_pins(self, columns: sp.csr_matrix) -> None:
        """The vertices that pins act on, through a row or these `columns` of G."""
        held = self.operator[self._held].T.tocsr()
        self._beside = np.flatnonzero(np.diff(held.indptr) + np.diff(columns.indptr))
        self._held_columns, self._pin_quadratic = held[self._beside], columns[self._beside]

    @property
    def positions(self) -> Floats:
        """(n, 3) the latest x."""
        positions = np.empty((len(self._slots), 3))
        unpad(self._x, self._slots, positions)
        return positions

    def pose(self, positions: Floats, load: Floats) -> None:
        """Set x, the pins and the (n, 3) `load`, for the next solve."""
        pad(np.ascontiguousarray(positions, float), self._slots, self._x)
        self._load = load
        self._base_is_stale = True

    def reweigh(
        self, iterate: Iterate | None = None, *, quadratic: sp.spmatrix | None = None
    ) -> None:
        """Factorise again for the terms' present weights, and for a new G of no wider pattern.

        The dual of `iterate` is rescaled in place, so that its forces stay as they were.
        """
        if quadratic is not None:
            matrix = sp.csr_matrix(quadratic)
            self._find_beside_pins(matrix[:, self._pins])
            entries = matrix[self._entry_rows, self._entry_columns] if len(self._free) else []
            self._quadratic_entries = np.asarray(entries, dtype=float).ravel()
        weights = np.concatenate([[], *(term.weights.repeat(term.shape[1]) for term in self.terms)])
        self.row_scale = np.empty(3 * len(weights), np.float32)
        _rescale(weights, self._weights, self.row_scale, iterate.dual if iterate else np.zeros(0))
        self._weights = weights
        entries = self._quadratic_entries.copy()
        add_product(
            entries, self._indptr, self._entry_slots, self._factor.slots, len(self._x),
            weights, *self._columns, *self._rows,
        )  # fmt: skip
        try:
            self._factor.factorise(entries)
        except np.linalg.LinAlgError as error:
            loose = listing(self._free[error.args[1]])
            raise InputError(f"nothing holds vertex {loose} in place") from error
        self._base_is_stale = True

    def part(self, vector: Floats, term: Term) -> Floats:
        """A (count, rows, 3) view of one term's share of a flat vector."""
        return vector[self._spans[self.terms.index(term)]].reshape(term.shape)

    def values(self) -> Floats:
        """All the terms' values at the latest x, as a flat vector."""
        values = np.empty(len(self.row_scale))
        spread(*self._rows, self._runs, self._x, values)
        return values

    def start(self) -> Iterate:
        values = self.values()
        return Iterate(values, np.zeros_like(values))

    def update_x(self, target: Floats, out: Floats) -> None:
        self._solve(target, target)
        spread(*self._rows, self._runs, self._x, out)

    def _reflect(self, state: Floats, bz: Floats, relaxation: float, out: Floats) -> float:
        self._solve(state, bz)
        sums = np.empty(len(self._runs))
        relax(*self._rows, self._runs, self._weights, self._x, state, bz, relaxation, out, sums)
        return sum(sums.tolist())

    def _solve(self, state: Floats, bz: Floats) -> None:
        """Update x toward 2 bz - state."""
        if self._base_is_stale:
            self._update_base()
        collect(*self._rows, self._runs, self._weights, state, bz, self._sums)
        add_up(self._sums, self._base[: self._factor.size], self._x)
        self._factor.solve_in_slots(self._x)

    def _update_base(self) -> None:
        """The part of the right-hand side that the load and the pins give."""
        pad(np.ascontiguousarray(self._load, float), self._slots, self._base)
        if len(self._pins):
            pins = self._x[self._factor.size :, :3]
            pulls = scaled(self._weights[self._held], product(self._pin_rows, pins))
            base = self._load.take(self._beside, axis=0)
            base = base - product(self._pin_quadratic, pins) - product(self._held_columns, pulls)
            pad(base, self._slots[self._beside], self._base)
        self._base_is_stale = False

    def update_z(self, target: Floats, out: Floats) -> None:
        for term, span in zip(self.terms, self._spans, strict=True):
            term.prox(target[span].reshape(term.shape), out[span].reshape(term.shape))

    def recover_dual(self, primal: Floats, out: Floats) -> None:
        for term in self.terms:
            dual = self.part(out, term)
            term.gradient(self.part(primal, term), dual)
            dual /= term.weights[:, None, None]

    def obstacle(self, algorithm: Algorithm) -> str | None:
        hard = ", ".join(dict.fromkeys(term.name for term in self.terms if term.hard))
        if hard and algorithm in ("XZU", "XZU_Z"):
            return f"it accelerates z, which would break the hard constraints on z ({hard})"
        return None

    def accept(self) -> None:
        for term in self.terms:
            term.accept()


@threaded(above=12_000)
def _rescale(core: Core, weights: Floats, old: Floats, row_scale: Singles, dual: Floats) -> None:
    """Write the `row_scale` of new `weights`, and bring a `dual` that is not empty in line."""
    for index in dealt(core, len(weights)):
        at = 3 * np.uint32(index)
        row_scale[at] = row_scale[at + 1] = row_scale[at + 2] = weights[index] ** 0.5
        if len(dual) and old[index] != weights[index]:
            set_row(dual, index, old[index] / weights[index] * row(dual, index))
