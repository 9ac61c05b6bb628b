"""Geometry on points held in four lanes (x, y, z, 0), for use inside kernels."""

from ..arrays import Floats
from .jit import inline
from .lanes import Lanes, lane, load3, point, store3, turn


@inline
def row(points: Floats, index: int) -> Lanes:
    """Point `index` of an array whose last axis has length 3."""
    return load3(points, 3 * index)


@inline
def set_row(points: Floats, index: int, value: Lanes) -> None:
    store3(points, 3 * index, value)


@inline
def origin() -> Lanes:
    return point(0.0, 0.0, 0.0)


@inline
def unit_vectors() -> tuple[Lanes, Lanes, Lanes]:
    return point(1.0, 0.0, 0.0), point(0.0, 1.0, 0.0), point(0.0, 0.0, 1.0)


@inline
def dot(a: Lanes, b: Lanes) -> float:
    product = a * b
    return lane(product, 0) + lane(product, 1) + lane(product, 2)


@inline
def cross(a: Lanes, b: Lanes) -> Lanes:
    return turn(a * turn(b) - turn(a) * b)


@inline
def norm(a: Lanes) -> float:
    return dot(a, a) ** 0.5


@inline
def times(matrices: Floats, index: int, vector: Lanes) -> Lanes:
    """One of the (k, 3, 3) `matrices` times a `vector`."""
    x, y, z = row(matrices, 3 * index), row(matrices, 3 * index + 1), row(matrices, 3 * index + 2)
    return point(dot(x, vector), dot(y, vector), dot(z, vector))


@inline
def invert(matrices: Floats, index: int) -> None:
    """One of the symmetric (k, 3, 3) `matrices`, in place."""
    x, y, z = row(matrices, 3 * index), row(matrices, 3 * index + 1), row(matrices, 3 * index + 2)
    scale = 1 / dot(x, cross(y, z))
    set_row(matrices, 3 * index, scale * cross(y, z))
    set_row(matrices, 3 * index + 1, scale * cross(z, x))
    set_row(matrices, 3 * index + 2, scale * cross(x, y))


@inline
def clamp(value: float, low: float, high: float) -> float:
    """`value` limited to a range; NaN gives `low`."""
    return high if value > high else value if value > low else low


@inline
def closest_on_triangle(p: Lanes, a: Lanes, b: Lanes, c: Lanes) -> tuple[float, float]:
    """The (s, t) for which a + s (b - a) + t (c - a) is the triangle's point nearest p."""
    u, v, w = b - a, c - a, p - a
    uu, uv, vv, wu, wv = dot(u, u), dot(u, v), dot(v, v), dot(w, u), dot(w, v)
    s = vv * wu - uv * wv
    t = uu * wv - uv * wu
    area = uu * vv - uv * uv
    if s >= 0 and t >= 0 and s + t <= area and area > 1e-14 * uu * vv:
        return s / area, t / area
    # On the rim: compare the three sides by squared distance less |w|².
    s, t = clamp(wu / uu, 0.0, 1.0), clamp(wv / vv, 0.0, 1.0)
    side = uu - 2 * uv + vv
    along = wv - wu - uv + uu
    r = clamp(along / side, 0.0, 1.0)
    first = s * (s * uu - 2 * wu)
    second = t * (t * vv - 2 * wv)
    third = uu - 2 * wu + r * (r * side - 2 * along)
    if first <= second and first <= third:
        return s, 0.0
    return (0.0, t) if second <= third else (1 - r, r)


@inline
def closest_on_segments(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> tuple[float, float]:
    """The (s, t) in [0, 1]² for which a + s (b - a) and c + t (d - c) are nearest each other."""
    u, v, w = b - a, d - c, a - c
    uu, uv, vv, wu, wv = dot(u, u), dot(u, v), dot(v, v), dot(w, u), dot(w, v)
    area = uu * vv - uv * uv
    s = clamp((uv * wv - vv * wu) / area, 0.0, 1.0) if area > 1e-14 * uu * vv else 0.5
    t = (uv * s + wv) / vv
    if not 0 <= t <= 1:
        t = clamp(t, 0.0, 1.0)
        s = clamp((uv * t - wu) / uu, 0.0, 1.0)
    return s, t
