"""The surface midway between a garment's walls, in triangles much finer than the proxy's."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...arrays import Flags, Floats, Ints, key_pairs, lengths
from ...mesh.closest import nearest_faces
from ...mesh.triangles import components, edge_keys, sides
from ...terms.term import stencil_operator
from .cells import means
from .layers import Layers, quantiles

FINE = 0.5
"""In proxy sizes: the longest edge. A cell then has about eight vertices or more."""
SMALLEST_HOLE = 2.5
"""In proxy sizes: the outline of a hole that the proxy keeps. It needs three nodes."""


class Middle(NamedTuple):
    """Its first n points stand for the mesh's vertices, though only the sheet's are in a face."""

    points: Floats
    triangles: Ints
    faces: Ints
    """The mesh's triangle that each one is a part of."""
    pieces: Ints
    """Each one's piece."""
    blend: sp.csr_matrix
    """(k, n) the mesh's vertices that each point lies between, along its wall."""
    operator: sp.csr_matrix
    """(k, n) from the mesh's vertices to the points."""
    wall: float
    """Metres between the walls, where they are far apart; 0 for one wall."""


def middle_of(layers: Layers) -> Middle:
    points, count = layers.points, len(layers.points)
    is_sheet, is_second = layers.parted()
    chosen = np.flatnonzero(is_sheet)
    own = np.unique(layers.triangles[chosen])
    to_middle = sp.identity(count, format="csr")
    walls = np.zeros(count)
    if is_second.any():
        is_double = layers.is_lined | (np.bincount(layers.pieces, layers.walls[0] >= 0) > 0)
        own = np.unique(layers.triangles[is_sheet & is_double[layers.pieces]])
        second = layers.triangles[is_second]
        across = to_other_wall(layers)[own]
        faces, shares = nearest_faces(points, second, points[own] + across)
        opposite = stencil_operator(second[faces], shares[:, None], count)
        spans = lengths(opposite @ points - points[own])
        is_near = spans < lengths(across) + layers.reach
        walls[own] = spans * is_near
        halves = sp.csr_matrix((is_near / 2, (own, np.arange(len(own)))), (count, len(own)))
        to_middle = to_middle + halves @ (opposite - to_middle[own])
    widths = walls[layers.triangles[chosen]].mean(axis=1)
    wall = quantiles(widths, layers.areas[chosen], np.zeros_like(chosen), 1, 0.9)[0]

    middle = to_middle @ points
    blend, triangles, parents = _refined(middle, layers.triangles[chosen], FINE * layers.size)
    middle = blend @ middle
    lids, beside = _lids(middle, triangles, SMALLEST_HOLE * layers.size)
    parents = chosen[np.append(parents, parents[beside])]
    return Middle(
        middle, np.vstack([triangles, lids]), layers.faces[parents], layers.pieces[parents],
        blend, sp.csr_matrix(blend @ to_middle), float(wall),
    )  # fmt: skip


def to_other_wall(layers: Layers) -> Floats:
    """(n, 3) from each vertex of a piece with two walls to the other one, or else zero."""
    opposites, heights = layers.walls
    corners = np.where(opposites[:, None] >= 0, layers.triangles, -1).ravel()
    around = means(corners, layers.areas.repeat(3), len(layers.points))
    return around @ (heights[:, None] * layers.normals).repeat(3, axis=0)


def open_sides(triangles: Ints) -> Flags:
    """(3 t,) the sides that are alone on their edge."""
    _, edges, counts = np.unique(edge_keys(triangles), return_inverse=True, return_counts=True)
    return counts[edges] == 1


def _refined(points: Floats, triangles: Ints, longest: float) -> tuple[sp.csr_matrix, Ints, Ints]:
    """With edges halved until none is over `longest`: the blend, triangles and parents."""
    blend = sp.identity(len(points), format="csr")
    parents = np.arange(len(triangles), dtype=np.int64)
    finished = []
    while len(triangles):
        spans = lengths(np.diff(points[sides(triangles)], axis=1)[:, 0])
        is_long = spans > longest
        keys, edges = np.unique(edge_keys(triangles)[is_long], return_inverse=True)
        middles = np.full(len(spans), -1, np.int64)
        middles[is_long] = len(points) + edges
        a, b = key_pairs(keys).T
        points = np.vstack([points, (points[a] + points[b]) / 2])
        blend = sp.vstack([blend, (blend[a] + blend[b]) / 2], format="csr")
        is_due = is_long.reshape(-1, 3).any(axis=1)
        finished.append((triangles[~is_due], parents[~is_due]))
        triangles, halved = _halved(points, triangles[is_due], middles.reshape(-1, 3)[is_due])
        parents = parents[is_due][halved]
    triangles, parents = map(np.concatenate, zip(*finished, strict=True))
    return blend, triangles, parents


def _halved(points: Floats, triangles: Ints, middles: Ints) -> tuple[Ints, Ints]:
    """Split at the (t, 3) `middles` of their sides that are not -1; and the parent of each."""
    parents = np.arange(len(triangles), dtype=np.int64)
    while (is_due := middles.max(axis=1) >= 0).any():
        due = np.flatnonzero(is_due)
        spans = lengths(np.diff(points[sides(triangles[due])], axis=1)[:, 0]).reshape(-1, 3)
        longest = np.where(middles[due] >= 0, spans, -1).argmax(axis=1)
        turned = due[:, None], (longest[:, None] + np.arange(3)) % 3
        (a, b, c), (ab, bc, ca) = triangles[turned].T, middles[turned].T
        whole = np.full_like(ab, -1)
        triangles = np.vstack([triangles[~is_due], np.c_[a, ab, c], np.c_[ab, b, c]])
        middles = np.vstack([middles[~is_due], np.c_[whole, whole, ca], np.c_[whole, bc, whole]])
        parents = np.concatenate([parents[~is_due], parents[due], parents[due]])
    return triangles, parents


def _lids(points: Floats, triangles: Ints, outline: float) -> tuple[Ints, Ints]:
    """Fans over the holes with less than that `outline`, and the triangle beside each new one."""
    rim = np.flatnonzero(open_sides(triangles))
    edges = sides(triangles)[rim]
    loops = components(edges, len(points))
    hubs = np.unique(loops, return_index=True)[1][loops[edges[:, 0]]]
    outlines = np.bincount(hubs, lengths(points[edges[:, 0]] - points[edges[:, 1]]))
    is_lid = (outlines[hubs] < outline) & (edges != hubs[:, None]).all(axis=1)
    return np.column_stack([hubs, edges[:, ::-1]])[is_lid], rim[is_lid] // 3
