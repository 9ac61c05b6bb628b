"""The two triangular solves, each for (k, 2) `groups` of panels that do not meet."""

import numpy as np

from ...arrays import Floats, Ints, Unsigned
from ..jit import Core, dealt, inline, threaded
from ..lanes import Lanes, load4, short_loop, store
from ..points import origin
from .blocks import Block, eliminate, load_block, times


@inline
def _add_outer(block: Block, matrix: Floats, row: int, value: Lanes) -> Block:
    at = np.uint64(row)
    return (
        block[0] + matrix[at, 0] * value,
        block[1] + matrix[at, 1] * value,
        block[2] + matrix[at, 2] * value,
        block[3] + matrix[at, 3] * value,
    )


@inline
def _forward(panel: int, inverses: Floats, sides: Floats) -> Block:
    given = load_block(sides, panel)
    for k in range(4):
        store(sides, 16 * panel + 4 * k, times(inverses, 4 * panel + k, given))
    return load_block(sides, panel)


@inline
def _backward(
    panel: int, starts: Ints, rows: Unsigned, below: Floats, inverses: Floats, sides: Floats
) -> None:
    zero = origin()
    known = (zero, zero, zero, zero)
    solved = (zero, zero, zero, zero)
    # Far rows first: the near ones were solved a moment ago and may still be in flight.
    for entry in range(starts[panel + 1] - 1, starts[panel] - 1, -1):
        short_loop()
        known = _add_outer(known, below, entry, load4(sides, 4 * rows[np.uint64(entry)]))
    given = load_block(sides, panel)
    for k in range(4):
        solved = _add_outer(solved, inverses, 4 * panel + k, given[k] - known[k])
    for k in range(4):
        store(sides, 16 * panel + 4 * k, solved[k])


@threaded(above=2)
def forward(
    core: Core, groups: Ints, panels: Ints, below: Floats, inverses: Floats, starts: Ints,
    rows: Unsigned, exits: Ints, spilt: Floats, spills: Floats, sides: Floats,
) -> None:  # fmt: skip
    """Each group keeps what it takes off the trunk's rows in its own share of `spills`.

    What earlier groups have `spilt` on its own rows is gathered first.
    """
    for group in dealt(core, len(groups)):
        spill = spills[group]
        for index in range(groups[group, 0], groups[group, 1]):
            panel = panels[index]
            for other in range(len(spilt)):
                short_loop()
                for slot in range(4 * panel, 4 * panel + 4):
                    at = 4 * (other * spilt.shape[1] + slot)
                    store(sides, 4 * slot, load4(sides, 4 * slot) + load4(spilt, at))
                    store(spilt, at, origin())
            solved = _forward(panel, inverses, sides)
            eliminate(rows, below, starts[panel], exits[panel], solved, sides)
            eliminate(rows, below, exits[panel], starts[panel + 1], solved, spill)


@threaded(above=2)
def backward(
    core: Core, groups: Ints, panels: Ints, below: Floats, inverses: Floats, starts: Ints,
    rows: Unsigned, sides: Floats,
) -> None:  # fmt: skip
    for group in dealt(core, len(groups)):
        for index in range(groups[group, 1] - 1, groups[group, 0] - 1, -1):
            _backward(panels[index], starts, rows, below, inverses, sides)
