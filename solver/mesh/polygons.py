"""Cutting faces into triangles, by clipping ears."""

import numpy as np

from ..arrays import Floats, Ints
from ..kernels.jit import inline, kernel
from ..kernels.lanes import Lanes
from ..kernels.points import cross, dot, origin, row


def triangulate(points: Floats, corners: Ints, starts: Ints) -> Ints:
    """(t, 3) vertices. Face i is `corners[starts[i]:starts[i + 1]]`; a convex one becomes a fan."""
    triangles = np.empty((len(corners) - 2 * (len(starts) - 1), 3), np.int64)
    following, dents = np.empty((2, np.diff(starts).max()), np.int64)
    _clip_ears(points, corners, starts, following, dents, triangles)
    return triangles


@inline
def _turn(a: Lanes, b: Lanes, c: Lanes, normal: Lanes) -> float:
    return dot(cross(b - a, c - b), normal)


@inline
def _is_ear(points: Floats, a: int, b: int, c: int, normal: Lanes, dents: Ints) -> bool:
    """Whether the corner at b is convex, and its triangle has none of the `dents` in or on it."""
    p, q, r = row(points, a), row(points, b), row(points, c)
    zero = -1e-12 * dot(normal, normal)
    for dent in dents:
        if dent != a and dent != b and dent != c:
            s = row(points, dent)
            if min(_turn(p, q, s, normal), _turn(q, r, s, normal), _turn(r, p, s, normal)) >= zero:
                return False
    return _turn(p, q, r, normal) >= zero


@kernel
def _clip_ears(
    points: Floats, corners: Ints, starts: Ints, following: Ints, dents: Ints, out: Ints
) -> None:
    made = 0
    for face in range(len(starts) - 1):
        ring = corners[starts[face] : starts[face + 1]]
        size = len(ring)
        apex = row(points, ring[0])
        normal = origin()
        dented = 0
        for k in range(size):
            following[k] = (k + 1) % size
            normal += cross(row(points, ring[k - 1]) - apex, row(points, ring[k]) - apex)
        for k in range(size):
            before = row(points, ring[k - 1])
            after = row(points, ring[following[k]])
            if _turn(before, row(points, ring[k]), after, normal) < 0:
                dents[dented] = ring[k]
                dented += 1
        at = 0
        for left in range(size, 2, -1):
            for _ in range(left if dented else 0):
                tip = following[at]
                a, b, c = ring[at], ring[tip], ring[following[tip]]
                if _is_ear(points, a, b, c, normal, dents[:dented]):
                    break
                at = tip
            else:
                dented = 0  # A face that crosses itself may have no ear; the rest is a fan.
            tip = following[at]
            out[made, 0], out[made, 1], out[made, 2] = ring[at], ring[tip], ring[following[tip]]
            following[at] = following[tip]
            made += 1
