"""Nested dissection by planes: an elimination order for a mesh whose shape is known."""

from __future__ import annotations

from itertools import product

import numpy as np

from ...arrays import Floats, Ints
from ...late import sp
from ..jit import kernel

LEAF = 12
_DIRECTIONS = np.array(
    [d for d in product((-1.0, 0.0, 1.0), repeat=3) if d > (0, 0, 0) and 0 in d]
).T


def dissect(pattern: sp.csr_matrix, points: Floats) -> Ints:
    """The unknowns at (n, 3) `points`, each piece before the cut that separates it."""
    heights = points @ _DIRECTIONS
    order, spare = np.tile(np.arange(len(points)), (2, 1))
    reaches = heights.copy()
    _reach(pattern.indptr.astype(np.int64), pattern.indices.astype(np.int64), heights, reaches)
    _cut(heights, reaches, order, spare)
    return order


@kernel
def _reach(indptr: Ints, indices: Ints, heights: Floats, reaches: Floats) -> None:
    """Raise `reaches` to the height of each unknown's highest neighbour, in each direction."""
    for node in range(len(heights)):
        for entry in range(indptr[node], indptr[node + 1]):
            for way in range(heights.shape[1]):
                reaches[node, way] = max(reaches[node, way], heights[indices[entry], way])


@kernel
def _best_plane(heights: Floats, reaches: Floats, nodes: Ints) -> tuple[int, float, int, int]:
    """The direction and height of the best cut, and the nodes below and above it; or no nodes."""
    best = (0, 0.0, 0, 0)
    least = np.inf
    for way in range(heights.shape[1]):
        level = 0.0
        below = 0
        above = 0
        for node in nodes:
            level += heights[node, way] / len(nodes)
        for node in nodes:
            below += reaches[node, way] <= level
            above += heights[node, way] > level
        cost = (len(nodes) - below - above + 1) / (below * above)
        if cost < least:
            best = (way, level, below, above)
            least = cost
    return best


@kernel
def _cut(heights: Floats, reaches: Floats, order: Ints, spare: Ints) -> None:
    pieces = [(0, len(order))]
    while pieces:
        first, end = pieces.pop()
        way, level, below, above = _best_plane(heights, reaches, order[first:end])
        places = [first, first + below, first + below + above]
        for node in order[first : end if below else first]:
            side = 0 if reaches[node, way] <= level else 1 if heights[node, way] > level else 2
            spare[places[side]] = node
            places[side] += 1
        for place in range(first, end if below else first):
            order[place] = spare[place]
        for start, size in ((first, below), (first + below, above)):
            if size > LEAF:
                pieces.append((start, start + size))
