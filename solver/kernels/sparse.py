"""Products of a sparse matrix with points, all three coordinates in one pass."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Unsigned
from ..late import sp
from .jit import prange, threaded
from .lanes import load3, load4, store, store3
from .points import origin

SHARE = 2048
"""Rows of a product that one core takes at a time."""


class Rows(NamedTuple):
    """A CSR matrix with unsigned indices, which spare a kernel its checks for negative ones."""

    values: Floats
    starts: Unsigned
    columns: Unsigned


def compress(matrix: sp.spmatrix) -> Rows:
    csr = matrix.tocsr()
    return Rows(csr.data.astype(float), csr.indptr.astype(np.uint32), csr.indices.astype(np.uint32))


@threaded(above=150_000)
def spread(values: Floats, starts: Unsigned, columns: Unsigned, x: Floats, out: Floats) -> None:
    """out = matrix x, from padded (n, 4) points to (3 rows,) packed ones."""
    for row in prange(len(starts) - 1):
        total = origin()
        for entry in range(starts[row], starts[row + 1]):
            total += values[entry] * load4(x, 4 * columns[entry])
        store3(out, 3 * row, total)


@threaded(above=150_000)
def collect(
    values: Floats, starts: Unsigned, columns: Unsigned, z: Floats, base: Floats, out: Floats
) -> None:
    """out = base + matrix z, from packed points to padded (rows, 4) ones."""
    for row in prange(len(starts) - 1):
        total = load4(base, 4 * row)
        for entry in range(starts[row], starts[row + 1]):
            total += values[entry] * load3(z, 3 * columns[entry])
        store(out, 4 * row, total)


@threaded(above=30_000)
def add_product(
    out: Floats, indptr: Ints, columns: Ints, rows: Ints, width: int,
    left_values: Floats, left_starts: Unsigned, left_columns: Unsigned,
    right_values: Floats, right_starts: Unsigned, right_columns: Unsigned,
) -> None:  # fmt: skip
    """Add left right to the entries `out` of a CSR matrix whose row i is the product's `rows[i]`.

    `columns` are the matrix's, among the product's `width`. Entries outside them are dropped.
    """
    for share in prange(len(rows) // SHARE + 1):
        work = np.zeros(width)
        first = SHARE * int(np.int64(share))
        for index in range(first, min(first + SHARE, len(rows))):
            for entry in range(indptr[index], indptr[index + 1]):
                work[columns[entry]] = 0.0
            for outer in range(left_starts[rows[index]], left_starts[rows[index] + 1]):
                middle = left_columns[outer]
                factor = left_values[outer]
                for inner in range(right_starts[middle], right_starts[middle + 1]):
                    work[right_columns[inner]] += factor * right_values[inner]
            for entry in range(indptr[index], indptr[index + 1]):
                out[entry] += work[columns[entry]]
