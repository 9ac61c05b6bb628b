"""The numerical factorisation, on a pattern that `ordering` has analysed."""

import numpy as np

from ...arrays import Floats, Ints, Unsigned
from ..jit import Core, dealt, inline, threaded
from ..lanes import load4, short_loop, store
from ..points import origin
from .blocks import eliminate, load_block, times


@inline
def _assemble(
    panel: int, indptr: Ints, entry_slots: Ints, unknowns: Ints, values: Floats, work: Floats
) -> None:
    """Put the matrix's four columns, from the diagonal block down, into the empty `work`."""
    first = 4 * panel
    for k in range(4):
        unknown = unknowns[first + k]
        if unknown < 0:
            work[first + k, k] = 1.0
            continue
        for entry in range(indptr[unknown], indptr[unknown + 1]):
            short_loop()
            if entry_slots[entry] >= first:
                work[entry_slots[entry], k] += values[entry]


@inline
def _update(
    panel: int, runs: Unsigned, first: int, end: int,
    rows: Unsigned, below: Floats, scratch: Floats, work: Floats,
) -> None:  # fmt: skip
    """Take finished panels off the one in `work`, by the runs from `first` to `end`."""
    for run in range(first, end):
        for k in range(4):
            store(scratch, 4 * k, origin())
        begin = runs[run, 0]
        stop = runs[run, 1]
        for entry in range(begin, stop):
            if rows[entry] >= 4 * panel + 4:
                break
            for k in range(4):
                scratch[k, rows[entry] - 4 * panel] = below[entry, k]
        eliminate(rows, below, begin, stop, load_block(scratch, 0), work)


@inline
def _invert_diagonal(work: Floats, first: int, inverses: Floats) -> None:
    """Factorise the 4 x 4 block at row `first` and store its factor's inverse."""
    for j in range(4):
        store(inverses, 4 * (first + j), origin())
        for i in range(j, 4):
            value = work[first + i, j]
            for k in range(j):
                value -= work[first + i, k] * work[first + j, k]
            work[first + i, j] = value**-0.5 if i == j else value * work[first + j, j]
    for j in range(4):
        for i in range(j, 4):
            value = 1.0 if i == j else 0.0
            for k in range(j, i):
                value -= work[first + i, k] * inverses[first + k, j]
            inverses[first + i, j] = value * work[first + i, i]


@inline
def _finish(
    panel: int, starts: Ints, rows: Unsigned,
    below: Floats, inverses: Floats, scratch: Floats, work: Floats,
) -> None:  # fmt: skip
    """Move a panel that has all its updates from `work` into the factor."""
    _invert_diagonal(work, 4 * panel, inverses)
    for k in range(16):
        scratch[k // 4, k % 4] = inverses[4 * panel + k % 4, k // 4]
    inverse = load_block(scratch, 0)
    for entry in range(starts[panel], starts[panel + 1]):
        short_loop()
        store(below, 4 * entry, times(work, rows[entry], inverse))
        store(work, 4 * rows[entry], origin())
    for slot in range(4 * panel, 4 * panel + 4):
        store(work, 4 * slot, origin())


@inline
def _move(source: Floats, row: int, target: Floats, to: int) -> None:
    store(target, 4 * to, load4(source, 4 * row))
    store(source, 4 * row, origin())


@threaded(above=2)
def factorise(
    core: Core, groups: Ints, panels: Ints, below: Floats, inverses: Floats, starts: Ints,
    rows: Unsigned, runs: Unsigned, firsts: Ints, ends: Ints, is_begun: bool,
    indptr: Ints, entry_slots: Ints, unknowns: Ints, values: Floats, works: Floats,
) -> None:  # fmt: skip
    """Left-looking, for (k, 2) `groups` of panels that do not meet.

    Each panel takes its runs from `firsts` to `ends`, and those of `begin` if it `is_begun`.
    """
    for group in dealt(core, len(groups)):
        work = works[group]
        scratch = np.empty((4, 4))
        for index in range(groups[group, 0], groups[group, 1]):
            panel = panels[index]
            if is_begun:
                for slot in range(4 * panel, 4 * panel + 4):
                    _move(inverses, slot, work, slot)
                for entry in range(starts[panel], starts[panel + 1]):
                    _move(below, entry, work, rows[entry])
            _assemble(panel, indptr, entry_slots, unknowns, values, work)
            _update(panel, runs, firsts[panel], ends[panel], rows, below, scratch, work)
            _finish(panel, starts, rows, below, inverses, scratch, work)


@threaded(above=2)
def begin(
    core: Core, groups: Ints, trunk: Ints, below: Floats, inverses: Floats, starts: Ints,
    rows: Unsigned, runs: Unsigned, firsts: Ints, ends: Ints, works: Floats,
) -> None:  # fmt: skip
    """Put in the place of each of the `trunk`'s panels what the finished `groups` take off it."""
    for share in dealt(core, len(groups)):
        work = works[share]
        scratch = np.empty((4, 4))
        for index in range(share, len(trunk), len(groups)):
            panel = trunk[index]
            _update(panel, runs, firsts[panel], ends[panel], rows, below, scratch, work)
            for slot in range(4 * panel, 4 * panel + 4):
                _move(work, slot, inverses, slot)
            for entry in range(starts[panel], starts[panel + 1]):
                _move(work, rows[entry], below, entry)
