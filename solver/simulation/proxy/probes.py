"""Finding the wall behind a face, and the larger piece under it."""

import numpy as np

from ...arrays import Floats, Ints
from ...kernels.bvh import Tree, box_distance_squared, misses, triangle_foot
from ...kernels.jit import kernel
from ...kernels.lanes import maximum, minimum
from ...kernels.points import cross, dot, norm, row, set_row

PARALLEL = 0.8
"""The cosine between two faces that lie along each other."""


@kernel
def facing(
    tree: Tree, points: Floats, triangles: Ints, pieces: Ints, origins: Floats, normals: Floats,
    reaches: Floats, own: Ints,
) -> tuple[Ints, Floats]:  # fmt: skip
    """For each of (k, 3) `origins`, a face along its normal or -1, and the signed height to there.

    That is the nearest face of its `own` piece that looks the opposite way.
    """
    items, skips, boxes = tree
    faces, heights = np.full(len(origins), -1), np.zeros(len(origins))
    for ray in range(len(origins)):
        origin, normal, reach = row(origins, ray), row(normals, ray), reaches[ray]
        ends = origin - reach * normal, origin + reach * normal
        low, high = minimum(ends[0], ends[1]), maximum(ends[0], ends[1])
        node = 0
        while node < len(items):
            if misses(boxes, node, low, high):
                node = skips[node]
                continue
            face = items[node]
            node += 1
            if face < 0 or pieces[face] != own[ray]:
                continue
            first = row(points, triangles[face, 0])
            u, v = row(points, triangles[face, 1]) - first, row(points, triangles[face, 2]) - first
            area = cross(u, v)
            along = dot(area, normal)
            if -along <= PARALLEL * norm(area):
                continue
            arm = origin - first
            s, t = dot(cross(arm, v), normal) / along, dot(cross(u, arm), normal) / along
            height = -dot(arm, area) / along
            if min(s, t, 1 - s - t) > -1e-6 and abs(height) < reach:
                faces[ray], heights[ray], reach = face, height, abs(height)
    return faces, heights


@kernel
def nearest_larger(
    tree: Tree, points: Floats, triangles: Ints, pieces: Ints, origins: Floats, reaches: Floats,
    own: Ints,
) -> tuple[Ints, Floats]:  # fmt: skip
    """For each of (k, 3) `origins`, the nearest face of a piece before its `own` or -1, and the
    (k, 3) way to there."""
    items, skips, boxes = tree
    faces, ways = np.full(len(origins), -1), np.zeros((len(origins), 3))
    for index in range(len(origins)):
        origin, reach = row(origins, index), reaches[index]
        node = 0
        while node < len(items):
            if box_distance_squared(boxes, node, origin) > reach**2:
                node = skips[node]
                continue
            face = items[node]
            node += 1
            if face >= 0 and pieces[face] < own[index]:
                way = triangle_foot(origin, points, triangles, face) - origin
                if norm(way) < reach:
                    faces[index], reach = face, norm(way)
                    set_row(ways, index, way)
    return faces, ways
