"""The nearest point of a surface that can be reached by walking over it."""

import numpy as np

from ...arrays import Floats, Ints
from ...kernels.bvh import triangle_foot
from ...kernels.jit import kernel
from ...kernels.points import closest_on_triangle, norm, row


def feet_near(points: Floats, triangles: Ints, queries: Floats, hints: Ints) -> tuple[Ints, Floats]:
    """For each of (k, 3) `queries` a triangle, and (k, 3) the shares of its corners.

    The search goes downhill from the vertices `hints`, and so stays on their layer of a fold.
    """
    order = np.argsort(triangles.ravel(), kind="stable").astype(np.int64)
    starts = np.searchsorted(triangles.ravel()[order], np.arange(len(points) + 1)).astype(np.int64)
    return _walk(points, triangles, starts, order // 3, queries, hints)


@kernel
def _walk(
    points: Floats, triangles: Ints, starts: Ints, fans: Ints, queries: Floats, hints: Ints
) -> tuple[Ints, Floats]:
    faces, shares = np.empty(len(queries), np.int64), np.empty((len(queries), 3))
    for index in range(len(queries)):
        p, vertex = row(queries, index), hints[index]
        face, least, last = -1, np.inf, -1
        while vertex != last:
            for other in fans[starts[vertex] : starts[vertex + 1]]:
                distance = norm(p - triangle_foot(p, points, triangles, other))
                if distance < least:
                    face, least = other, distance
            a, b, c = triangles[face]
            s, t = closest_on_triangle(p, row(points, a), row(points, b), row(points, c))
            faces[index] = face
            shares[index, 0], shares[index, 1], shares[index, 2] = 1 - s - t, s, t
            last, vertex = vertex, triangles[face, shares[index].argmax()]
    return faces, shares
