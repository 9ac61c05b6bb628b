"""The 4 x 4 products that factorising and solving are both made of."""

import numpy as np

from ...arrays import Floats, Unsigned
from ..jit import inline
from ..lanes import Lanes, load4, short_loop, store

Block = tuple[Lanes, Lanes, Lanes, Lanes]


@inline
def load_block(array: Floats, panel: int) -> Block:
    at = 16 * panel
    return load4(array, at), load4(array, at + 4), load4(array, at + 8), load4(array, at + 12)


@inline
def times(matrix: Floats, row: int, block: Block) -> Lanes:
    """One row of a (k, 4) matrix, times a 4 x 4 block."""
    at = np.uint64(row)
    return (matrix[at, 0] * block[0] + matrix[at, 1] * block[1]) + (
        matrix[at, 2] * block[2] + matrix[at, 3] * block[3]
    )


@inline
def eliminate(rows: Unsigned, below: Floats, first: int, end: int, by: Block, out: Floats) -> None:
    for entry in range(first, end):
        short_loop()
        at = 4 * rows[np.uint64(entry)]
        store(out, at, load4(out, at) - times(below, entry, by))
