"""Staggered joints, where one face's corner lies on the side of another that does not have it."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, dots, lengths, units
from ..late import spatial

ON_SIDE = 1e-3
"""In mean edges. A corner this near a side lies on it."""
PARALLEL = 0.9999
"""The cosine over which two edges that touch run along each other."""


class Staggered(NamedTuple):
    joints: Ints
    """(k, 3) a vertex, and the ends of the edge on which it lies."""
    shares: Floats
    """(k,) how far along that edge."""
    abutting: Ints
    """(m, 2) the places in `boundary` of edges that run along each other."""


def staggered_joints(positions: Floats, boundary: Ints, mean_edge: float) -> Staggered:
    """Among the (b, 2) edges that have one face."""
    starts, ends = positions[boundary.T]
    spans = ends - starts
    reach = ON_SIDE * mean_edge
    near = spatial.KDTree(positions[boundary.ravel()]).query_ball_point(
        (starts + ends) / 2, lengths(spans) / 2
    )
    host = np.arange(len(boundary)).repeat([len(each) for each in near])
    end = np.array([place for each in near for place in each], np.int64)
    vertex = boundary.ravel()[end]
    offsets = positions[vertex] - starts[host]
    directions = units(spans)
    along = dots(offsets, directions[host])
    is_joint = (along > reach) & (along < lengths(spans)[host] - reach)
    is_joint &= lengths(np.cross(offsets, directions[host])) < reach
    is_joint &= abs(dots(directions[host], directions[end // 2])) > PARALLEL
    host = host[is_joint]
    joints, firsts = np.unique(
        np.column_stack([vertex[is_joint], boundary[host]]), axis=0, return_index=True
    )
    shares = along[is_joint] / lengths(spans)[host]
    return Staggered(joints, shares[firsts], np.column_stack([host, end[is_joint] // 2]))
