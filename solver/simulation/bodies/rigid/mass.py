"""How much material a mesh stands for, and how that is spread."""

import numpy as np

from ....arrays import Floats, Ints, dots, lengths
from ....mesh.triangles import area_vectors, components, edge_keys, sides, welded

LARGEST_HOLES = 0.1
"""As a share of its area: a piece whose holes are smaller is solid."""
FLAT = 1e-6
"""A piece encloses nothing if its volume is under this share of its area to the power 3/2."""


def moments(points: Floats, triangles: Ints, wall: float) -> tuple[float, Floats, Floats]:
    """The volume in m³, its centre, and its (3, 3) covariance. The `triangles` are wound alike.

    An open piece is a shell that is `wall` metres thick.
    """
    middle = points[triangles].mean(axis=(0, 1))
    points = points - middle
    triangles = welded(points)[triangles]
    pieces = components(sides(triangles), len(points))
    count = pieces.max() + 1
    points, lids = _lids(points, triangles)
    closed = np.vstack([triangles, lids])
    owners = pieces[closed[:, 0]]
    vectors = area_vectors(points, closed)
    is_lid = np.arange(len(closed)) >= len(triangles)
    areas = lengths(vectors) * ~is_lid
    cones = dots(vectors, points[closed[:, 0]]) / 3
    area, holes, volumes = (
        np.bincount(owners, each, count) for each in (areas, lengths(vectors) * is_lid, cones)
    )
    is_solid = (holes < LARGEST_HOLES * area) & (np.abs(volumes) > FLAT * area**1.5)
    cones *= (is_solid * _signs(points[closed], owners, np.where(is_solid, volumes, 0.0)))[owners]
    plates = wall * areas * ~is_solid[owners]

    corners = points[closed]
    sums = corners.sum(axis=1)
    squares = np.einsum("tki,tkj->tij", corners, corners) + sums[:, :, None] * sums[:, None]
    volume = float(cones.sum() + plates.sum())
    centre = (cones / 4 + plates / 3) @ sums / volume
    spread = np.tensordot(cones / 20 + plates / 12, squares, 1) / volume
    return volume, middle + centre, spread - np.outer(centre, centre)


def _lids(points: Floats, triangles: Ints) -> tuple[Floats, Ints]:
    """The `points` with the middle of each hole added, and the fans that close the holes."""
    _, edges, counts = np.unique(edge_keys(triangles), return_inverse=True, return_counts=True)
    rims = sides(triangles)[counts[edges] == 1]
    holes = np.unique(components(rims, len(points))[rims[:, 0]], return_inverse=True)[1]
    middles = np.zeros((len(np.unique(holes)), 3))
    np.add.at(middles, holes, points[rims[:, 0]] / np.bincount(holes)[holes, None])
    return np.vstack([points, middles]), np.column_stack([rims[:, ::-1], len(points) + holes])


def _signs(corners: Floats, owners: Ints, volumes: Floats) -> Floats:
    """For each piece, what makes its volume count, however it is wound.

    But one that lies within the largest, and is wound against it, is a hollow.
    """
    largest = np.abs(volumes).argmax()
    outer = corners[owners == largest].reshape(-1, 3)
    within = ((corners > outer.min(axis=0)) & (corners < outer.max(axis=0))).all(axis=(1, 2))
    is_inner = np.bincount(owners, ~within, len(volumes)) == 0
    is_inner &= np.abs(volumes[is_inner]).sum() < abs(volumes[largest])
    return np.sign(np.where(is_inner, volumes[largest], volumes))
