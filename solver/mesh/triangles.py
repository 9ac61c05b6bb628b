"""Connectivity and measures of triangle meshes, messy ones included."""

import numpy as np

from ..arrays import Flags, Floats, Ints, pair_keys
from ..kernels.jit import kernel
from ..kernels.points import cross, row, set_row
from ..late import csgraph, sp


def area_vectors(points: Floats, triangles: Ints) -> Floats:
    """(t, 3) each triangle's normal times its area."""
    first = points[triangles[:, 0]]
    return 0.5 * np.cross(points[triangles[:, 1]] - first, points[triangles[:, 2]] - first)


def vertex_areas(points: Floats, triangles: Ints) -> Floats:
    """(n, 3) a third of the area vectors around each vertex."""
    total = np.zeros_like(points)
    _add_thirds(points, triangles, total)
    return total


@kernel
def _add_thirds(points: Floats, triangles: Ints, total: Floats) -> None:
    for a, b, c in triangles:
        third = cross(row(points, b) - row(points, a), row(points, c) - row(points, a)) / 6.0
        for vertex in (a, b, c):
            set_row(total, vertex, row(total, vertex) + third)


def vertex_normals(points: Floats, triangles: Ints) -> Floats:
    """(n, 3) of unit length, or zero where there is no area."""
    areas = vertex_areas(points, triangles)
    return areas / (np.linalg.norm(areas, axis=1, keepdims=True) + 1e-300)


def mean_edge(points: Floats, triangles: Ints) -> float:
    ends = points[sides(triangles)]
    return float(np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).mean())


def has_area(points: Floats, triangles: Ints, least: float = 1e-4) -> Flags:
    """(t,) the triangles that are not a line or a point, as far as single precision can tell."""
    ends = points[sides(triangles)]
    longest = ((ends[:, 0] - ends[:, 1]) ** 2).sum(axis=1).reshape(-1, 3).max(axis=1)
    return np.linalg.norm(area_vectors(points, triangles), axis=1) > least * longest


def sides(triangles: Ints) -> Ints:
    """(3 t, 2) directed sides. Side 3 i + k runs from corner k of triangle i to the next."""
    return np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2).reshape(-1, 2)


def edge_keys(triangles: Ints) -> Ints:
    """(3 t,) a number for each side, the same for sides on one edge."""
    start, end = sides(triangles).T
    return pair_keys(np.minimum(start, end), np.maximum(start, end))


def paired_sides(triangles: Ints) -> Ints:
    """(h, 2) sides that lie on one edge. The faces at a non-manifold edge pair up in a chain."""
    keys = edge_keys(triangles)
    order = np.argsort(keys, kind="stable")
    return np.column_stack([order[:-1], order[1:]])[keys[order[:-1]] == keys[order[1:]]]


def components(links: Ints, count: int) -> Ints:
    """(count,) a label from 0 up for each group of nodes that the (k, 2) `links` connect."""
    graph = sp.coo_matrix((np.ones(len(links), bool), (links[:, 0], links[:, 1])), (count, count))
    return csgraph.connected_components(graph, directed=False)[1].astype(np.int64)


def welded(points: Floats) -> Ints:
    """(n,) for each point, the first one at exactly the same place."""
    order = np.lexsort(points.T)
    is_new = np.append(True, np.diff(points[order], axis=0).any(axis=1))
    firsts = np.empty_like(order)
    firsts[order] = order[is_new][np.cumsum(is_new) - 1]
    return firsts


def wound_alike(points: Floats, triangles: Ints) -> Ints:
    """The triangles with each connected piece wound one way, that of most of its area."""
    joined = welded(points)[triangles]
    pairs = paired_sides(joined)
    clashes = joined.ravel()[pairs[:, 0]] == joined.ravel()[pairs[:, 1]]
    areas = np.linalg.norm(area_vectors(points, triangles), axis=1)
    return np.where(
        wrongly_wound(pairs // 3, clashes, areas)[:, None], triangles[:, ::-1], triangles
    )


def wrongly_wound(pairs: Ints, clashes: Flags, areas: Floats) -> Flags:
    """(f,) the faces that are wound against most of their piece's area.

    Of the (h, 2) `pairs` of neighbours, those that `clashes` marks run one way along their edge.
    """
    count = len(areas)
    # Node i is face i as it is, and node count + i the same flipped.
    a, b = pairs.T
    links = np.concatenate([[a, b + count * clashes], [a + count, b + count * ~clashes]], axis=1)
    kept, flipped = components(links.T, 2 * count).reshape(2, -1)
    votes = np.bincount(kept, areas, 2 * count)
    return (votes[flipped] > votes[kept]) | ((votes[flipped] == votes[kept]) & (flipped < kept))


def wound_outward(points: Floats, triangles: Ints) -> Ints:
    """`wound_alike`, and all flipped if they would enclose a negative volume.

    A surface that is far from closed encloses nothing, so it keeps the front that it was given.
    """
    alike = wound_alike(points, triangles)
    arms = points[alike[:, 0]] - points.mean(axis=0)
    areas = area_vectors(points, alike)
    is_open = np.linalg.norm(areas.sum(axis=0)) > 0.1 * np.linalg.norm(areas, axis=1).sum()
    return alike if is_open or (arms * areas).sum() >= 0 else alike[:, ::-1].copy()


def boundary_faces(points: Floats, tetrahedra: Ints) -> Ints:
    """(t, 3) the faces that belong to one tetrahedron only, wound outward."""
    faces = tetrahedra[:, [[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]]]
    inverted = np.linalg.det(points[tetrahedra[:, 1:]] - points[tetrahedra[:, :1]]) < 0
    faces = np.where(inverted[:, None, None], faces[:, :, ::-1], faces).reshape(-1, 3)
    _, first, counts = np.unique(np.sort(faces), axis=0, return_index=True, return_counts=True)
    return faces[np.sort(first[counts == 1])]
