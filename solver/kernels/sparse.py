"""Products of a sparse matrix with points, all three coordinates in one pass."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Unsigned
from ..late import sp
from .jit import kernel, prange, threaded
from .lanes import load3, load4, store, store3
from .points import origin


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


@kernel
def add_product(
    left: Rows, right: Rows, rows: Ints, indptr: Ints, columns: Ints, work: Floats, out: Floats
) -> None:
    """Add left right to a CSR matrix whose row i is the product's row `rows[i]`.

    `columns` are the matrix's, in the product's numbering. Entries outside them are dropped.
    """
    for index in range(len(rows)):
        for entry in range(indptr[index], indptr[index + 1]):
            work[columns[entry]] = 0.0
        for outer in range(left.starts[rows[index]], left.starts[rows[index] + 1]):
            middle = left.columns[outer]
            factor = left.values[outer]
            for inner in range(right.starts[middle], right.starts[middle + 1]):
                work[right.columns[inner]] += factor * right.values[inner]
        for entry in range(indptr[index], indptr[index + 1]):
            out[entry] += work[columns[entry]]
