"""Finding contacts by their keys, in an open hash table of their indices."""

import numpy as np

from ....arrays import Flags, Ints
from ....kernels.jit import inline, kernel


@inline
def key_of(a: np.int64, b: np.int64, c: np.int64, d: np.int64, edges: np.int64) -> np.int64:
    """A hash of 62 bits for the pair of features on these vertices. It is odd for two edges."""
    mixed = (a << 31 | b) * 0x2545F4914F6CDD1D
    mixed = (mixed ^ mixed >> 32 ^ (c << 31 | d)) * 0x5851F42D4C957F2D
    return (mixed >> 1 & 0x3FFFFFFFFFFFFFFE) | edges


@kernel
def keys_of(points: Ints, edges: Ints) -> Ints:
    keys = np.empty_like(edges)
    for k in range(len(keys)):
        keys[k] = key_of(points[k, 0], points[k, 1], points[k, 2], points[k, 3], edges[k])
    return keys


def table_of(keys: Ints) -> Ints:
    table = np.full(1 << (4 * len(keys)).bit_length(), -1)
    _fill(table, keys)
    return table


def among(keys: Ints, others: Ints) -> Flags:
    """(k,) which of the `keys`, few and all different, are among the `others`."""
    found = np.zeros(len(keys) + 1, bool)
    _mark(table_of(keys), keys, others, found)
    return found[:-1]


@inline
def _slot(table: Ints, keys: Ints, key: int) -> int:
    """Where the `table` has `key`, or has room for it."""
    slot = ((key ^ key >> 29) * 0x2545F4914F6CDD1D >> 33) & (len(table) - 1)
    while table[slot] >= 0 and keys[table[slot]] != key:
        slot = (slot + 1) & (len(table) - 1)
    return slot


@inline
def look_up(table: Ints, keys: Ints, key: int) -> int:
    """The index of `key` in the `keys` of the `table`, or -1."""
    return int(table[_slot(table, keys, key)])


@kernel
def _fill(table: Ints, keys: Ints) -> None:
    for index in range(len(keys)):
        table[_slot(table, keys, keys[index])] = index


@kernel
def _mark(table: Ints, keys: Ints, others: Ints, found: Flags) -> None:
    for key in others:
        found[look_up(table, keys, key)] = True
