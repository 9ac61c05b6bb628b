"""Finding the vertices that a file format or an unmerged Mirror has doubled along a seam."""

import numpy as np
from scipy.spatial import KDTree

from ..arrays import Floats, Ints, lengths, pair_keys
from .triangles import components, sides

SAME_PLACE = 1e-3
"""Of a typical edge. Far over rounding errors, and far under a gap that was meant."""


def join_doubles(points: Floats, triangles: Ints) -> Ints:
    """(n,) a new number for each vertex, which the two sides of a split seam share.

    A seam is where open edges lie on each other. Faces that lie on each other whole are two
    layers, and stay apart.
    """
    count = len(points)
    edges = sides(triangles)
    is_open = _occurrences(edges) == 1
    if not is_open.any():
        return np.arange(count)
    spans = lengths(points[edges[is_open, 0]] - points[edges[is_open, 1]])
    near = KDTree(points).query_pairs(SAME_PLACE * np.median(spans), output_type="ndarray")
    place = components(near, count)
    has_three_places = np.diff(np.sort(place[triangles]), axis=1).all(axis=1)
    is_single_layer = _occurrences(place[triangles]) == 1
    edges = edges[is_open & np.repeat(has_three_places & is_single_layer, 3)]
    ends = np.unique(edges[_occurrences(place[edges]) > 1])
    ends = ends[np.argsort(place[ends], kind="stable")]
    neighbours = np.column_stack([ends[:-1], ends[1:]])
    return components(neighbours[np.diff(place[ends]) == 0], count)


def _occurrences(rows: Ints) -> Ints:
    """(k,) how many of the (k, c) `rows` have the same entries as each, in any order."""
    which = np.zeros(len(rows), np.int64)
    for column in np.sort(rows).T:
        which = np.unique(pair_keys(which, column), return_inverse=True)[1]
    return np.bincount(which)[which]


def join_strands(points: Floats, edges: Ints) -> Ints:
    """(n,) a new number for each vertex. The ends of a tiny edge share one, and so does the end of
    a strand with whatever it lies on."""
    if not len(edges):
        return np.arange(len(points))
    spans = lengths(points[edges[:, 0]] - points[edges[:, 1]])
    reach = SAME_PLACE * spans.mean()
    near = KDTree(points).query_pairs(reach, output_type="ndarray")
    is_end = np.bincount(edges.ravel(), minlength=len(points)) == 1
    return components(
        np.vstack([edges[spans <= reach], near[is_end[near].any(axis=1)]]), len(points)
    )
