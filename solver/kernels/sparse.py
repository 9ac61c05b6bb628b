"""Products of a sparse matrix with points, all three coordinates in one pass."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Unsigned
from ..late import sp
from .jit import Core, dealt, inline, kernel, share_count, threaded
from .lanes import Lanes, lane, load3, load4, short_loop, store, store3
from .points import origin

LARGE = 16_000
"""Entries in a matrix for each core that works on its products with points."""


class Rows(NamedTuple):
    """A CSR matrix with unsigned indices, which spare a kernel its checks for negative ones."""

    values: Floats
    starts: Unsigned
    columns: Unsigned


def compress(matrix: sp.spmatrix) -> Rows:
    csr = matrix.tocsr()
    return Rows(csr.data.astype(float), csr.indptr.astype(np.uint32), csr.indices.astype(np.uint32))


def product(matrix: sp.csr_matrix, points: Floats) -> Floats:
    """`matrix` @ (n, 3) `points`, for the products that a step makes often."""
    if points.shape != (matrix.shape[1], 3):  # The kernel checks no bounds.
        raise ValueError(f"expected {matrix.shape[1]:,} points, got shape {points.shape}")
    out = np.empty((matrix.shape[0], 3))
    _multiply(matrix.data, matrix.indptr, matrix.indices, np.ascontiguousarray(points), out)
    return out


def deal(ends: Ints, entries: int, columns: int) -> Unsigned:
    """(shares, batches, 2) ranges of rows, for the batches of them between `ends`.

    Each share has the same part of every batch as a threaded kernel of that batch gives its core.
    So the vectors stay in that core's cache from pass to pass.
    """
    # Adding up a share's sums is a pass over all the columns, which has to be worth it.
    shares = share_count(entries, max(LARGE, 2 * columns))
    cuts = ends[:-1] + np.outer(np.arange(shares + 1), np.diff(ends)) // shares
    return np.dstack([cuts[:-1], cuts[1:]]).astype(np.uint32)


@kernel
def _multiply(values: Floats, starts: Ints, columns: Ints, points: Floats, out: Floats) -> None:
    for row in range(len(out)):
        total = origin()
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            short_loop()
            total += values[entry] * load3(points, 3 * columns[entry])
        store3(out, 3 * row, total)


@inline
def _row_times(values: Floats, starts: Unsigned, columns: Unsigned, row: int, x: Floats) -> Lanes:
    total = origin()
    for entry in range(starts[row], starts[row + np.uint32(1)]):
        short_loop()
        total += values[entry] * load4(x, 4 * columns[entry])
    return total


@threaded(above=LARGE)
def spread(
    core: Core,
    values: Floats,
    starts: Unsigned,
    columns: Unsigned,
    runs: Unsigned,
    x: Floats,
    out: Floats,
) -> None:
    """out = matrix x, from padded (n, 4) points to (3 rows,) packed ones."""
    for share in dealt(core, len(runs)):
        for run in range(runs.shape[1]):
            for row in range(runs[share, run, 0], runs[share, run, 1]):
                store3(out, 3 * row, _row_times(values, starts, columns, row, x))


@threaded(above=LARGE)
def relax(
    core: Core, values: Floats, starts: Unsigned, columns: Unsigned, runs: Unsigned,
    weights: Floats, x: Floats, state: Floats, z: Floats, relaxation: float,
    out: Floats, sums: Floats,
) -> None:  # fmt: skip
    """out = state + relaxation (matrix x - z), and each share's weighted sum of (matrix x - z)²."""
    for share in dealt(core, len(runs)):
        squares = origin()
        for run in range(runs.shape[1]):
            for row in range(runs[share, run, 0], runs[share, run, 1]):
                gap = _row_times(values, starts, columns, row, x) - load3(z, 3 * row)
                store3(out, 3 * row, load3(state, 3 * row) + relaxation * gap)
                squares += weights[row] * gap * gap
        sums[share] = lane(squares, 0) + lane(squares, 1) + lane(squares, 2)


@threaded(above=LARGE)
def collect(
    core: Core, values: Floats, starts: Unsigned, columns: Unsigned, runs: Unsigned,
    weights: Floats, state: Floats, z: Floats, sums: Floats,
) -> None:  # fmt: skip
    """Add each share's part of matrix' weights (2 z - state) to its own (n, 4) `sums`."""
    width = sums.shape[1]
    for share in dealt(core, len(runs)):
        own = width * share
        for run in range(runs.shape[1]):
            for row in range(runs[share, run, 0], runs[share, run, 1]):
                pull = weights[row] * (2.0 * load3(z, 3 * row) - load3(state, 3 * row))
                for entry in range(starts[row], starts[row + np.uint32(1)]):
                    short_loop()
                    at = 4 * (own + columns[entry])
                    store(sums, at, load4(sums, at) + values[entry] * pull)


@threaded(above=LARGE // 2)
def add_up(core: Core, sums: Floats, base: Floats, out: Floats) -> None:
    """Empty the `sums` of `collect` into `out`, on top of `base` and in as many rows as it has."""
    width = sums.shape[1]
    for slot in dealt(core, width):
        total = origin()
        for other in range(len(sums)):
            short_loop()
            total += load4(sums, 4 * (other * width + slot))
            store(sums, 4 * (other * width + slot), origin())
        if slot < len(base):
            store(out, 4 * slot, load4(base, 4 * slot) + total)


@threaded(above=4000)
def add_product(
    core: Core, out: Floats, indptr: Ints, columns: Ints, rows: Ints, width: int,
    weights: Floats, left_values: Floats, left_starts: Unsigned, left_columns: Unsigned,
    right_values: Floats, right_starts: Unsigned, right_columns: Unsigned,
) -> None:  # fmt: skip
    """Add left weights right to the entries `out` of a CSR matrix whose row i is its `rows[i]`.

    `columns` are the matrix's, among the product's `width`. Entries outside them are dropped.
    """
    work = np.zeros(width)
    for index in dealt(core, len(rows)):
        for entry in range(indptr[index], indptr[index + 1]):
            short_loop()
            work[columns[entry]] = 0.0
        for outer in range(left_starts[rows[index]], left_starts[rows[index] + 1]):
            middle = left_columns[outer]
            factor = left_values[outer] * weights[middle]
            for inner in range(right_starts[middle], right_starts[middle + 1]):
                short_loop()
                work[right_columns[inner]] += factor * right_values[inner]
        for entry in range(indptr[index], indptr[index + 1]):
            short_loop()
            out[entry] += work[columns[entry]]
