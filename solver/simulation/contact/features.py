"""The geometry of a vertex and a triangle, or of two edges, given as four points. For kernels."""

from ...arrays import Floats, Ints
from ...kernels.jit import inline
from ...kernels.lanes import Lanes
from ...kernels.points import closest_on_segments, closest_on_triangle, cross, dot, norm, row

Four = tuple[Lanes, Lanes, Lanes, Lanes]
Shares = tuple[float, float, float, float]

MOST_ADVANCES = 40
"""A path that takes more to be proved clear counts as blocked."""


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
def _spans(p: Four, edges: int) -> Four:
    """The corners of the set of vectors from the second feature to the first."""
    if edges:
        return p[0] - p[2], p[0] - p[3], p[1] - p[2], p[1] - p[3]
    return p[0] - p[1], p[0] - p[2], p[0] - p[3], p[0] - p[3]


@inline
def _never_coplanar(start: Four, end: Four, edges: int) -> bool:
    """Features meet only while they lie in a plane. Their volume is a cubic in time."""
    u, v, r = frame(start, edges)
    u1, v1, r1 = frame(end, edges)
    n0, n1, mixed = cross(u, v), cross(u1, v1), cross(u, v1) + cross(u1, v)
    bernstein = (
        dot(n0, r),
        dot(n0, r1) + dot(mixed, r),
        dot(mixed, r1) + dot(n1, r),
        dot(n1, r1),
    )
    sizes = (dot(u, u) + dot(u1, u1)) * (dot(v, v) + dot(v1, v1)) * (dot(r, r) + dot(r1, r1))
    rounding = 1e-9 * sizes**0.5
    return min(bernstein) > rounding or max(bernstein) < -rounding


@inline
def first_touch(
    start: Four, end: Four, edges: int, shares: Shares, apart: Lanes, least: float
) -> tuple[bool, Shares, Lanes]:
    """Whether the straight move is blocked, and the features' `nearest` when it is.

    A move is clear if the features never meet, and end at least `least` apart. `shares` and
    `apart` are their `nearest` at the start. Time advances for as long as a plane is known to
    part them, so rounding can only make a clear move look blocked.
    """
    before = _spans(start, edges)
    after = _spans(end, edges)
    time = 0.0
    for advance in range(MOST_ADVANCES):
        normal = apart / norm(apart)
        until = 1.0
        ends_clear = True
        for k in range(4):
            first = dot(normal, before[k])
            last = dot(normal, after[k])
            if first + time * (last - first) < 0.5 * least:
                return True, shares, apart
            ends_clear &= last >= least
            if last < 0.5 * least:
                until = min(until, (first - 0.5 * least) / (first - last))
        if ends_clear:
            return False, shares, apart
        time = 1.0 if advance == 0 and _never_coplanar(start, end, edges) else until
        next_shares, next_apart = nearest(between(start, end, time), edges)
        distance = norm(next_apart)
        if distance > 1e-6 * least:
            shares, apart = next_shares, next_apart
        if distance < least or time == 1:
            return distance < least, shares, apart
    return True, shares, apart
