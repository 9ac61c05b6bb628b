"""Cubic cells cut into tetrahedra, with one copy of a cell for each separate piece inside it."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree

from ....arrays import Floats, Ints, key_pairs, pair_keys
from ....mesh.triangles import components, wound_outward
from ....terms.term import stencil_operator
from .samples import linked_samples, surface_samples

SAMPLES = 4
"""Sample points along each side of a cell."""
LEAST_FILL = 0.03
"""The solid share of a cell that only the surface passes through."""

_BITS = np.array([4, 2, 1])
_CORNERS = (np.arange(8)[:, None] & _BITS > 0).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Embedding:
    nodes: Floats
    """(m, 3)."""
    tetrahedra: Ints
    """(e, 4)."""
    fill: Floats
    """(e,) the solid share of each tetrahedron."""
    weights: sp.csr_matrix
    """(n, m): takes the nodes to the surface's vertices."""


def embed(points: Floats, triangles: Ints, resolution: int) -> Embedding:
    """Tetrahedra around (n, 3) `points`, with `resolution` cells along the longest side."""
    low, high = points.min(axis=0), points.max(axis=0)
    step = 1.0001 * (high - low).max() / resolution / SAMPLES
    shape = SAMPLES * ((high - low) // (SAMPLES * step) + 3).astype(np.int64)
    corner = (low + high - shape * step) / 2
    local, triangles = (points - corner) / step, wound_outward(points, triangles)

    surface, pieces = surface_samples(local, triangles, SAMPLES / 2)
    inside, links = linked_samples(surface, pieces, shape)
    samples = np.vstack([surface, inside])
    links = np.vstack([links, _adoptions(samples, links)])
    sample_cells = (samples // SAMPLES).astype(np.int64)
    within = (sample_cells[links[:, 0]] == sample_cells[links[:, 1]]).all(axis=1)
    copy_of = components(links[within], len(sample_cells))
    cells = sample_cells[np.unique(copy_of, return_index=True)[1]]
    corner_nodes = _join_corners(cells, copy_of[links[~within]])

    nodes = np.empty((corner_nodes.max() + 1, 3))
    nodes[corner_nodes] = corner + SAMPLES * step * (cells[:, None] + _CORNERS)
    paths = np.array([_path(np.array(order)) for order in permutations(range(3))])
    mirrored = paths.ravel() ^ _mirror(cells)[:, None]
    tetrahedra = np.take_along_axis(corner_nodes, mirrored, axis=1).reshape(-1, 4)
    fill = np.bincount(copy_of[len(surface) :], minlength=len(cells)) / SAMPLES**3
    homes = copy_of[: len(points)]
    weights = _interpolation(local / SAMPLES, cells[homes], corner_nodes[homes], len(nodes))
    return Embedding(nodes, tetrahedra, np.maximum(fill, LEAST_FILL).repeat(6), weights)


def _adoptions(samples: Floats, links: Ints) -> Ints:
    """(k, 2) links from each sample that has none, such as a spine's vertex, to the nearest."""
    linked = np.unique(links[links[:, 0] != links[:, 1]])
    alone = np.setdiff1d(np.arange(len(samples)), linked)
    if not len(alone):
        return links[:0]
    return np.column_stack([alone, linked[KDTree(samples[linked]).query(samples[alone])[1]]])


def _join_corners(cells: Ints, neighbours: Ints) -> Ints:
    """(copies, 8) node numbers, shared where linked copies of adjacent cells touch."""
    a, b = key_pairs(np.unique(pair_keys(*neighbours.T))).T
    in_b = (cells[a] - cells[b])[:, None] + _CORNERS
    pair, corner = np.nonzero(((in_b == 0) | (in_b == 1)).all(axis=2))
    links = np.column_stack([8 * a[pair] + corner, 8 * b[pair] + in_b[pair, corner] @ _BITS])
    return components(links, 8 * len(cells)).reshape(-1, 8)


def _mirror(cells: Ints) -> Ints:
    """The corner that each cell's six tetrahedra start from. Alternating it favours no diagonal."""
    return cells % 2 @ _BITS


def _path(axes: Ints) -> Ints:
    """The four corners met on the way across a cube along `axes` (..., 3) in turn."""
    return np.insert(np.cumsum(_BITS[axes], axis=-1), 0, 0, axis=-1)


def _interpolation(points: Floats, cells: Ints, corner_nodes: Ints, count: int) -> sp.csr_matrix:
    """Barycentric weights of `points`, given in cells, in their own cells' tetrahedra."""
    offsets = np.where(cells % 2, 1 - (points - cells), points - cells)
    axes = np.argsort(-offsets, axis=1)
    weights = -np.diff(np.take_along_axis(offsets, axes, axis=1), prepend=1, append=0)
    nodes = np.take_along_axis(corner_nodes, _path(axes) ^ _mirror(cells)[:, None], axis=1)
    return stencil_operator(nodes, weights[:, None], count)
