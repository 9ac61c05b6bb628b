"""The geometry of a vertex and a triangle, or of two edges, given as four points. For kernels."""

import numpy as np

from ...arrays import Floats, Ints
from ...kernels.jit import inline, kernel
from ...kernels.lanes import Lanes, any_lane, maximum, minimum
from ...kernels.points import closest_on_segments, closest_on_triangle, cross, dot, norm, row

Four = tuple[Lanes, Lanes, Lanes, Lanes]
Shares = tuple[float, float, float, float]


@inline
def corners(points: Floats, pairs: Ints, index: int) -> Four:
    a, b = row(points, pairs[index, 1]), row(points, pairs[index, 2])
    return a, b, row(points, pairs[index, 3]), row(points, pairs[index, 4])


@inline
def between(start: Four, end: Four, t: float) -> Four:
    return (
        start[0] + t * (end[0] - start[0]),
        start[1] + t * (end[1] - start[1]),
        start[2] + t * (end[2] - start[2]),
        start[3] + t * (end[3] - start[3]),
    )


@inline
def nearest(p: Four, edges: int) -> tuple[Shares, Lanes]:
    """The weights of the two nearest points, and the vector from the second to the first."""
    if edges:
        s, t = closest_on_segments(p[0], p[1], p[2], p[3])
        shares = 1 - s, s, t - 1, -t
    else:
        s, t = closest_on_triangle(p[0], p[1], p[2], p[3])
        shares = 1.0, s + t - 1, -s, -t
    return shares, shares[0] * p[0] + shares[1] * p[1] + shares[2] * p[2] + shares[3] * p[3]


@inline
def frame(p: Four, edges: int) -> tuple[Lanes, Lanes, Lanes]:
    """Two vectors along the features, and one from the second feature to the first."""
    if edges:
        return p[1] - p[0], p[3] - p[2], p[0] - p[2]
    return p[2] - p[1], p[3] - p[1], p[0] - p[1]


@inline
def crossing(start: Four, end: Four, edges: int) -> tuple[float, float]:
    """When in (0, 1] the features first pass through each other, and from which side; or (2, 0).

    They can only meet while their four points lie in a plane, at a root of a cubic in time.
    """
    (u, v, r), (u1, v1, r1) = frame(start, edges), frame(end, edges)
    n0, n1, mixed = cross(u, v), cross(u1, v1), cross(u, v1) + cross(u1, v)
    b0, b3 = dot(n0, r), dot(n1, r1)
    b1, b2 = (dot(n0, r1) + dot(mixed, r)) / 3, (dot(mixed, r1) + dot(n1, r)) / 3
    low, high = min(min(b0, b1), min(b2, b3)), max(max(b0, b1), max(b2, b3))
    if low > 0 or high < 0 or (high - low) ** 2 < 1e-22 * dot(u, u) * dot(v, v) * dot(r, r):
        return 2.0, 0.0
    cubic = b0, 3 * (b1 - b0), 3 * (b2 - 2 * b1 + b0), b3 - 3 * (b2 - b1) - b0
    left, time = 0.0, 0.0
    while left < 1:
        time, side, left = _next_root(cubic, left)
        if side != 0:
            apart = nearest(between(start, end, time), edges)[1]
            if norm(apart) < 1e-6 * min(norm(u), norm(v)) + 1e-9 * norm(r1 - r):
                return time, side
    return 2.0, 0.0


@inline
def _value(cubic: Shares, t: float) -> float:
    return cubic[0] + t * (cubic[1] + t * (cubic[2] + t * cubic[3]))


@kernel
def _next_root(cubic: Shares, left: float) -> tuple[float, float, float]:
    """In the monotone stretch from `left`: (root, sign before it or 0 for none, stretch's end)."""
    a, b, c, right = 3 * cubic[3], cubic[2], cubic[1], 1.0
    if b * b > a * c:
        q = -b - (b * b - a * c) ** 0.5 * (1.0 if b > 0 else -1.0)
        for turning in (q / a, c / q):
            if left < turning < right:
                right = turning
    side = 1.0 if _value(cubic, left) > 0 else -1.0
    if _value(cubic, left) == 0 or side * _value(cubic, right) > 0:
        return 0.0, 0.0, right
    low, high, t = left, right, 0.5 * (left + right)
    for _ in range(60):
        value = _value(cubic, t)
        low, high = (t, high) if side * value > 0 else (low, t)
        step = value / (c + t * (2 * b + t * a))
        if abs(step) < 1e-13:
            break
        t = t - step if low < t - step < high else 0.5 * (low + high)
    return t, side, right


@inline
def _spans(points: Floats, edges: int, a: int, b: int, c: int, d: int) -> Four:
    """The corners of the set of vectors from the second feature to the first."""
    p, q, r, s = row(points, a), row(points, b), row(points, c), row(points, d)
    return (p - r, p - s, q - r, q - s) if edges else (p - q, p - r, p - s, p - s)


@inline
def stay_apart(
    start: Floats, end: Floats, edges: int, a: int, b: int, c: int, d: int, reach: float
) -> bool:
    """True only if some axis has the features over `reach` apart at both ends, and so between."""
    spans = _spans(start, edges, a, b, c, d) + _spans(end, edges, a, b, c, d)
    low = high = axis = spans[0]
    for span in spans[1:]:
        low, high, axis = minimum(low, span), maximum(high, span), axis + span
    if any_lane(maximum(low, -high) > reach):
        return True
    # Gilbert's iteration walks the axis toward the nearest point of the spans' hull.
    axis *= 0.125
    for _ in range(4):
        length, worst, least = dot(axis, axis), axis, np.inf
        if length < reach * reach:
            return False
        for span in spans:
            if dot(axis, span) < least:
                worst, least = span, dot(axis, span)
        if least > 0 and least * least > reach * reach * length:
            return True
        step = worst - axis
        axis += step * min((length - least) / (dot(step, step) + 1e-300), 1.0)
    return False
