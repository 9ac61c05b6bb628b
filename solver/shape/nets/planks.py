"""The lines that straight planks can follow: geodesics, and asymptotic lines.

Lengths are in the planks' wanted spacing.
"""

from collections.abc import Generator

import numpy as np

from ...arrays import Complex, Floats, Ints, dots, lengths, units
from ...errors import InputError
from ...mesh.closest import ClosestPoints
from ...mesh.triangles import components
from ..layout.grid.field import Field, field_near
from ..layout.grid.trace import trace
from ..surface.remesh import remeshed
from ..surface.surface import Surface
from .cells import Cells
from .lath_map import Aims, LathMap

EDGE = 0.7
"""Of the triangles on which the lines are worked out."""
TRIANGLES = (600, 6000)
"""Their fewest and their most."""
STRAIGHTNESS = 10.0
"""The weight of the radians by which a geodesic turns over the whole surface."""
LOOSE = 0.3
"""The weight of a radian between a geodesic and the direction in which it was started."""
FIRM = 30.0
"""That of a radian off an asymptotic direction."""
SHARPEST = np.radians(15)
"""Asymptotic lines that cross more sharply are all but one family, as on a cylinder."""
FLAT = 0.2
"""Under this share of the surface's usual curvature, a place has no directions of its own."""
PLANE = 0.02
"""Nor has a surface that bends by fewer radians from side to side."""
STRAY = 0.02
"""The share of the area that may seem domed, for the roughness of a mesh."""
TUBE = 0.8
"""An opening whose rim makes under this share of a turn within the surface is a tube's end."""
UNEVEN = 8.0
"""Lines this much closer than wanted have all but met. This much wider, they leave a gap."""
CROOKED = 0.3 * STRAIGHTNESS
"""Lines that still turn by 0.3 radians over the surface cannot be made geodesics."""


def geodesic_net(
    piece: Surface, seed: Floats, heading: Floats, turn: float, smallest_angle: float
) -> Generator[None, None, Cells]:
    """One family runs along `heading` at the `seed`. Round a tube, where hoops are seldom
    geodesics, both families start as diagonals, turned by `turn`."""
    _require_rim(piece, "geodesic")
    surface = yield from evened(piece)
    hoop = hoop_of(surface)

    def pulls(axes: Floats, _: Floats) -> Complex:
        if not len(hoop):
            return np.exp(-(lengths(surface.centres - seed) ** 2)) * _direction(axes, heading)
        along = np.zeros((len(axes), 3, 1))
        along[hoop // 3, :, 0] = units(surface.vectors[hoop])
        return (axes @ along)[:, :, 0] @ [1, 1j] * np.exp(1j * (np.pi / 4 + turn))

    field = field_near(surface, pulls, 1)
    refusal = (
        "geodesic laths would run into each other here, since the surface curves too much. "
        "Divide it, or try another Turn"
    )
    if field.turns.any():
        raise InputError(refusal)
    count = len(surface.areas)
    weight = STRAIGHTNESS * np.sqrt(surface.areas.sum())
    aims = Aims(
        np.tile([1, 1j], (count, 1)), np.full(count, LOOSE), (weight, weight), smallest_angle
    )
    return (yield from _traced(piece, surface, field, aims, refusal))


def asymptotic_net(piece: Surface, heading: Floats) -> Generator[None, None, Cells]:
    """The `heading` counts only on a plane."""
    _require_rim(piece, "asymptotic")
    surface = yield from evened(piece)

    def pulls(axes: Floats, curvature: Floats) -> Complex:
        _, twists, clarity = _saddles(surface, curvature)
        crosses = -np.exp(2j * np.angle(twists))
        return clarity * crosses + 1e-4 * _direction(axes, heading) ** 4

    field = field_near(surface, pulls, 4)
    means, twists, clarity = _saddles(surface, field.curvature)
    cosines = means / (abs(twists) + 1e-300)
    lacks = (abs(cosines) > np.cos(SHARPEST)) & (clarity > FLAT)
    if (share := np.average(lacks, weights=surface.areas)) > STRAY:
        where = "this surface" if share > 0.9 else f"{share:.0%} of this surface"
        raise InputError(
            f"{where} is domed, or curves one way only, so it has no net of asymptotic lines. "
            "Planks on edge need a saddle everywhere; keep only that part, or lay another kind"
        )
    # The curvature at an angle a is the mean, plus the real part of the twist turned back by 2 a.
    openings = np.arccos(np.clip(-cosines, -np.cos(SHARPEST), np.cos(SHARPEST)))
    sense = np.where(twists.imag < 0, -1, 1)[:, None]
    doubled = np.angle(twists)[:, None] + sense * openings[:, None] * [1, -1]
    squares = np.array([1, -1])
    angles = np.angle(-np.exp(1j * doubled) * squares) / 2
    headings = np.array([1, 1j]) * np.exp(1j * angles * (clarity[:, None] > 0))
    aims = Aims(headings, LOOSE + FIRM * clarity**2)
    refusal = (
        "this surface's asymptotic lines run too close together to be a net. Keep to the part "
        "where it is plainly a saddle"
    )
    return (yield from _traced(piece, surface, field, aims, refusal))


def hoop_of(surface: Surface) -> Ints:
    """The sides of the rim round which the surface is most like a tube, if it is round any."""
    side = surface.curve_sides
    corners = surface.vectors.reshape(-1, 3, 3)
    cosines = -dots(units(surface.vectors), units(np.roll(corners, 1, axis=1).reshape(-1, 3)))
    turns = np.pi - np.bincount(surface.starts, np.arccos(np.clip(cosines, -1, 1)))
    loops = components(surface.edges(side), len(surface.points))[surface.starts[side]]
    loops = np.unique(loops, return_inverse=True)[1]
    windings = abs(np.bincount(loops, turns[surface.starts[side]])) / (2 * np.pi)
    windings[np.bincount(loops, surface.side_lengths[side]).argmax()] = np.inf
    return side[(loops == windings.argmin()) & (windings.min() < TUBE)]


def _saddles(surface: Surface, curvature: Floats) -> tuple[Floats, Complex, Floats]:
    """(t,) the mean curvature, the rest of it, and from 0 to 1 how clearly there is any."""
    (xx, xy), (_, yy) = curvature.transpose(1, 2, 0)
    means, twists = (xx + yy) / 2, (xx - yy) / 2 + 1j * xy
    sizes = np.hypot(means, abs(twists))
    usual = np.average(sizes, weights=surface.areas)
    is_plane = usual * np.sqrt(surface.areas.sum()) < PLANE
    return means, twists, 0 * sizes if is_plane else np.minimum(sizes / usual, 1)


def _require_rim(piece: Surface, kind: str) -> None:
    if not len(piece.curve_sides):
        raise InputError(f"a closed surface has no {kind} net; lay one on a part of it")


def evened(piece: Surface) -> Generator[None, None, Surface]:
    """Triangles that are finer than the surface's own would see its facets, and not its form."""
    counts = np.sqrt(4 / np.sqrt(3) * piece.areas.sum() / np.array([*TRIANGLES, len(piece.areas)]))
    widest, narrowest, own = counts
    return (yield from remeshed(piece, float(np.clip(max(EDGE, own), narrowest, widest))))


def _traced(
    piece: Surface, surface: Surface, field: Field, aims: Aims, refusal: str
) -> Generator[None, None, Cells]:
    lines = LathMap(surface, field, aims)
    yield from lines.fit()
    yield from lines.close()
    slopes = lines.slopes
    is_spoilt = abs(np.log(abs(slopes) + 1e-9)).max(axis=1) > np.log(UNEVEN)
    is_spoilt |= (slopes[:, 1] * slopes[:, 0].conj()).imag <= 0
    if np.average(is_spoilt, weights=surface.areas) > STRAY or lines.crookedness > CROOKED:
        raise InputError(refusal)
    swaps = np.zeros(len(surface.starts), np.int64)
    swaps[surface.pairs] = field.turns % 2
    tracing = trace(surface, swaps, lines.corners, as_bricks=False)
    points = ClosestPoints(piece.points, piece.triangles).nearest(tracing.points)
    on_rim = np.isin(np.arange(len(points)), tracing.curves)
    points[on_rim] = ClosestPoints(piece.points, piece.edges(piece.curve_sides)).nearest(
        points[on_rim]
    )
    return Cells(points, tracing.rings, on_rim)


def _direction(axes: Floats, heading: Floats) -> Complex:
    """(t,) the `heading` in each face's (t, 2, 3) `axes`."""
    return np.asarray(axes @ heading @ [1, 1j], complex)
