"""The lines that a mesh's edges make."""

import numpy as np

from ..arrays import Floats, Ints, dots

SHARPEST_TURN = np.radians(50)
"""A line ends where it would turn by more."""


def straight_links(edges: Ints, directions: Floats) -> Ints:
    """(k, 2) the ends, as places in `edges.ravel()`, at which each is the other's straightest way
    on. Each pair is listed both ways, and an end that has no partner is its own."""
    order = np.argsort(edges.ravel(), kind="stable")
    vertices = edges.ravel()[order]
    outward = np.stack([directions, -directions], axis=1).reshape(-1, 3)[order]
    partners = np.arange(len(order))
    straightest = np.full(len(order), np.cos(SHARPEST_TURN))
    for apart in range(1, np.bincount(vertices).max(initial=0)):
        first = np.flatnonzero(vertices[apart:] == vertices[:-apart])
        cosines = -dots(outward[first], outward[first + apart])
        for own, other in ((first, first + apart), (first + apart, first)):
            is_better = cosines > straightest[own]
            partners[own[is_better]] = other[is_better]
            straightest[own[is_better]] = cosines[is_better]
    return np.column_stack([order, order[partners]])[partners[partners] == np.arange(len(order))]
