"""Even triangles over the middle surface: the dual of a centroidal Voronoi diagram on it.

Whatever is smaller than a cell vanishes in it, so the surface need not be tidy.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...arrays import Flags, Floats, Ints, key_pairs, lengths
from ...mesh.triangles import area_vectors, edge_keys, vertex_normals
from ...terms.term import stencil_operator
from ..bodies.part import lumped
from .cells import ROUNDS, Graph, grown, least, means, scattered
from .feet import feet_near
from .middle import Middle
from .rim import Rim

DETOUR = 0.7
"""The way along a grid's edges is up to the root of 2 too long. Cut to this share, it decides only
round a fold, and the straight line does elsewhere."""
FOLDED = 0.7
"""The length of the mean normal about a fold of a right angle."""


class Sheet(NamedTuple):
    """The first of its m nodes are the rim's. Some may be in no triangle."""

    triangles: Ints
    witnesses: Ints
    """For each, a triangle of the middle surface in which its three cells meet."""
    cells: Ints
    """The node of each point of the middle surface, or -1."""
    areas: Floats
    """Of those points."""
    sites: sp.csr_matrix
    """From those points to the nodes."""
    homes: Ints
    """(m,) the triangle of the middle surface that each node is in."""


def sheet_over(middle: Middle, rim: Rim, size: float, pinned: Flags) -> Sheet:
    """Nodes stand along folds, and where the (k,) `pinned` points end, so the same part is held."""
    points, fine = middle.points, middle.triangles
    edges = key_pairs(np.unique(edge_keys(fine)))
    spans = lengths(points[edges[:, 0]] - points[edges[:, 1]])
    graph = Graph.of(edges, DETOUR * spans, points)
    areas = lumped(fine, lengths(area_vectors(points, fine)), len(points))
    ranks = np.minimum(_flatness(middle, edges, spans, size), FOLDED)
    ranks[edges[pinned[edges] & ~pinned[edges[:, ::-1]]]] = -1
    inner = np.random.default_rng(0).permutation(np.setdiff1d(fine, rim.vertices))
    order = inner[np.argsort(ranks[inner], kind="stable")]
    seeds = np.append(rim.nodes, scattered(graph, rim.nodes, order, size))
    first, count = len(rim.nodes), len(seeds)
    is_fixed = (np.arange(count) < first) | (ranks[seeds] < FOLDED)
    owners = np.append(rim.cells, np.arange(first, count))
    centres = points[seeds]
    for round_ in range(ROUNDS + 1):
        cells = grown(graph, centres, np.append(rim.vertices, seeds[first:]), owners)[0]
        if round_ < ROUNDS:
            centres = np.where(is_fixed[:, None], centres, means(cells, areas, count) @ points)
            seeds = np.where(is_fixed, seeds, least(cells, lengths(points - centres[cells]), count))
    homes, shares = feet_near(points, fine, centres, seeds)
    sites = stencil_operator(fine[homes], shares[:, None], len(points))
    witnesses = uncancelled(cells[fine])
    return Sheet(cells[fine[witnesses]], witnesses, cells, areas, sites, homes)


def _flatness(middle: Middle, edges: Ints, spans: Floats, size: float) -> Floats:
    """(k,) the length of the mean normal about each point, over a small part of a cell."""
    normals = vertex_normals(middle.points, middle.triangles)
    own, others = np.vstack([edges, edges[:, ::-1]]).T
    around = means(own, np.tile(1 / (spans + 0.05 * size), 2), len(normals))
    return lengths(around @ (around @ normals[others])[others])


def uncancelled(triangles: Ints) -> Ints:
    """One of the `triangles` for each three vertices, unless as many run one way as the other."""
    turns = np.sign(triangles - np.roll(triangles, 1, axis=1)).prod(axis=1)
    proper = np.flatnonzero(turns)
    groups = np.unique(np.sort(triangles[proper]), axis=0, return_inverse=True)[1].ravel()
    net = np.bincount(groups, turns[proper])
    return proper[least(groups, -turns[proper] * net[groups], len(net))[net != 0]]
