"""Nodes along a sheet's open edges: at its corners, and face to face on both sides of a seam."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

from ...arrays import Flags, Floats, Ints, dots, lengths, units
from ...mesh.triangles import area_vectors, components, sides
from ...terms.term import stencil_operator
from .cells import ROUNDS, Graph, grown, least, means, scattered
from .layers import GAP
from .middle import FINE, Middle, open_sides

BLUR = 0.25
"""In proxy sizes: how far the rim is smoothed, so that a ragged one has no corners."""
CORNER = np.radians(40)


class Rim(NamedTuple):
    vertices: Ints
    """Those of the middle surface that are on an open edge."""
    cells: Ints
    """The node of each."""
    nodes: Ints
    """The vertex at each node."""
    joints: Ints
    """For each node, a number that it shares with those that it meets across a seam."""


def rim_of(middle: Middle, size: float, seams: Ints, pinned: Flags) -> Rim:
    """Open edges that all but touch are one: with (s, 2) `seams`, only between their stitches.

    `pinned` is (k,), for the points of the `middle`.
    """
    open_ = np.flatnonzero(open_sides(middle.triangles))
    vertices, ends = np.unique(sides(middle.triangles)[open_], return_inverse=True)
    if not len(vertices):
        return Rim(vertices, vertices, vertices, vertices)
    edges, count = ends.reshape(-1, 2).astype(np.int64), len(vertices)
    points = middle.points[vertices]
    spans = lengths(points[edges[:, 0]] - points[edges[:, 1]]) + 1e-6 * size
    shares = np.bincount(edges.ravel(), spans.repeat(2)) / 2
    along = stencil_operator(edges, np.array([[1.0, -1.0]]), count)
    blurring = sp.diags(shares) + (BLUR * size) ** 2 * along.T @ sp.diags(1 / spans) @ along
    smooth = spsolve(sp.csc_matrix(blurring), shares[:, None] * points)
    # The blur moves a corner by its own length times the sine of half the turn.
    sharpness = lengths(smooth - points) / (BLUR * size * np.sin(CORNER / 2))
    pins = pinned[vertices][edges]
    sharpness[edges[pins & ~pins[:, ::-1]]] = np.inf

    normals = units(area_vectors(middle.points, middle.triangles[open_ // 3]))
    gaps = _gaps(points, edges, normals, middle.pieces[open_ // 3], size)
    stitches = np.searchsorted(vertices, seams[np.isin(seams, vertices).all(axis=1)])
    if len(seams):
        sewn = np.unique(stitches)
        reached = grown(Graph.of(edges, spans, points), points[sewn], sewn, np.arange(len(sewn)))[1]
        gaps = gaps[reached[gaps].max(axis=1) < size]
    links = np.vstack([gaps, stitches])
    widths = np.append(lengths(points[gaps[:, 0]] - points[gaps[:, 1]]), np.zeros(len(stitches)))
    straight = np.zeros((count, 3))  # A seam may be wide open, so only the way along edges counts.
    ways = np.append(lengths(along @ smooth), widths)
    graph = Graph.of(np.vstack([edges, links]), ways, straight)
    order = np.argsort(-np.maximum(sharpness, np.random.default_rng(0).random(count)))
    seeds = scattered(graph, order[:0], order, size)
    is_fixed = sharpness[seeds] > 1

    for round_ in range(ROUNDS + 1):
        joints, distances = grown(graph, straight, seeds, np.arange(len(seeds)))
        cells = components(edges[joints[edges[:, 0]] == joints[edges[:, 1]]], count)
        is_linked = np.isin(np.arange(count), links[joints[links[:, 0]] == joints[links[:, 1]]])
        penalties = 4 * size * ~is_linked
        if round_ < ROUNDS:
            centres = means(cells, shares, count) @ smooth
            central = least(cells, lengths(smooth - centres[cells]) + penalties, count)
            seeds = np.where(is_fixed, seeds, central[cells[seeds]])
    nodes = least(cells, distances + penalties, int(cells.max()) + 1)
    return Rim(vertices, cells, vertices[nodes], joints[nodes])


def _gaps(points: Floats, edges: Ints, normals: Floats, pieces: Ints, size: float) -> Ints:
    """(k, 2) vertices of the rim, each with the nearest that it faces across a narrow gap."""
    tangents = units(points[edges[:, 1]] - points[edges[:, 0]])
    outward = np.cross(tangents, normals)
    middles = points[edges].mean(axis=1)
    a, b = KDTree(middles).query_pairs((GAP + FINE / 2) * size, output_type="ndarray").T
    a, b = np.append(a, b), np.append(b, a)
    arms = middles[b] - middles[a]
    widths = lengths(np.cross(arms, tangents[b]))
    is_apart = pieces[a] != pieces[b]
    # The two edges of a strap are near and opposed too, but each is behind the other.
    is_ahead = is_apart | (dots(arms, outward[a]) > -0.05 * GAP * size)
    faces = is_ahead & (dots(outward[a], outward[b]) < -0.3) & (widths < GAP * size)
    touches = is_apart & (widths < 0.1 * GAP * size)
    is_gap = (faces | touches) & (abs(dots(tangents[a], tangents[b])) > 0.7)
    starts, ends = edges[a[is_gap]].repeat(2, axis=1).ravel(), np.tile(edges[b[is_gap]], 2).ravel()
    nearest = least(starts, lengths(points[starts] - points[ends]), len(points))
    return np.column_stack([starts, ends])[nearest[nearest >= 0]]
