"""Even triangles over a surface, by splitting, collapsing, flipping and smoothing.

The method is Botsch and Kobbelt's (2004). Each pass changes many edges that do not touch.
"""

from collections.abc import Generator

import numpy as np

from ...arrays import Flags, Floats, Ints, dots, lengths, units
from ...late import sp
from ...mesh.closest import ClosestPoints
from ...mesh.triangles import area_vectors
from .surface import CORNER_ANGLE, Surface, following, key_of

LONG = 4 / 3
SHORT = 4 / 5
"""In wanted edges. A split then makes no edge short enough to collapse at once."""
ROUNDS = 3
"""After the last one in which many edges were split."""
MOST_ROUNDS = 40
FEW = 0.004
"""Collapsing ends with a pass that removes under this share of the triangles."""
CURVE_ERROR = 0.02
"""How far a collapse may move a curve, in panel sizes."""
POOR = 0.03
"""A triangle's area over its squared sides, which is 0.144 at best. No collapse goes below it."""


def remeshed(source: Surface, edge: float) -> Generator[None, None, Surface]:
    """The same surface and curves with edges of about `edge`. It yields between passes."""
    closest = ClosestPoints(source.points, source.triangles)
    random = np.random.default_rng(0)
    surface = source
    calm_rounds = 0
    for _ in range(MOST_ROUNDS):
        is_calm = np.mean(surface.side_lengths > 2 * LONG * edge) == 0
        calm_rounds += int(is_calm)
        surface = _split(surface, LONG * edge)
        before = np.inf
        while len(surface.triangles) < (1 - FEW) * before:
            before = len(surface.triangles)
            surface = _flipped(_collapsed(surface, edge, random))
            yield
        if is_calm:
            surface = _flipped(_flipped(_smoothed(surface, closest)))
        if calm_rounds == ROUNDS:
            break
    return surface


def _split(surface: Surface, longest: float) -> Surface:
    keys = np.unique(surface.keys[surface.side_lengths > longest])
    return surface.split(keys, (surface.points[keys >> 32] + surface.points[keys & 0xFFFFFFFF]) / 2)


def _collapsed(surface: Surface, edge: float, random: np.random.Generator) -> Surface:
    """Merge one end of some short edges into the other."""
    count = len(surface.points)
    rim = np.flatnonzero(surface.twins < 0)
    side = np.concatenate([np.arange(len(surface.starts)), rim])
    tails = np.concatenate([surface.starts, surface.ends[rim]])
    heads = np.concatenate([surface.ends, surface.starts[rim]])
    links = sp.csr_matrix((np.ones(len(side)), (tails, heads)), (count, count))
    due = np.flatnonzero(surface.side_lengths[side] < SHORT * edge)
    due = due[_spares_curves(surface, side[due], tails[due], heads[due])]
    # One try for each vertex, mostly its shortest edge, but not the same one for ever.
    costs = (surface.side_lengths[side[due]] / edge + 0.05) * random.uniform(1, 2, len(due))
    due = due[np.argsort(costs)]
    due = due[np.sort(np.unique(tails[due], return_index=True)[1])]
    shared = links[tails[due]].multiply(links[heads[due]]) @ np.ones(count)
    due = due[shared == 1 + (surface.twins[side[due]] >= 0)]
    due = due[_leaves_good_triangles(surface, tails[due], heads[due], LONG * edge)]
    due = due[_apart(links, tails[due], heads[due])]
    merged = np.arange(count)
    merged[tails[due]] = heads[due]
    triangles = merged[surface.triangles]
    triangles = triangles[(triangles != triangles[:, [1, 2, 0]]).all(axis=1)]
    kept = merged[surface.kept]
    used = np.bincount(triangles.ravel(), minlength=count) > 0
    numbers = np.cumsum(used) - 1
    return Surface(
        surface.points[used], numbers[triangles], numbers[kept[kept[:, 0] != kept[:, 1]]]
    )


def _spares_curves(surface: Surface, side: Ints, tails: Ints, heads: Ints) -> Flags:
    """A curve's vertex may only go along its curve, where that is nearly straight."""
    before, after = surface.points[surface.curve_neighbours[tails].T]
    error = lengths(np.cross(surface.points[tails] - before, units(after - before)))
    is_gentler = surface.turns[tails] <= np.maximum(surface.turns[heads], CORNER_ANGLE)
    along = surface.on_curve[side] & (error < CURVE_ERROR) & is_gentler
    valences = surface.curve_valences[tails]
    return (valences == 0) | ((valences == 2) & along)


def _leaves_good_triangles(surface: Surface, tails: Ints, heads: Ints, longest: float) -> Flags:
    tries = np.full(len(surface.points), -1)
    tries[tails] = np.arange(len(tails))
    corner = np.flatnonzero(tries[surface.starts] >= 0)
    own = tries[surface.starts[corner]]
    others = np.column_stack([surface.ends[corner], surface.ends[following(corner)]])
    normals = surface.vertex_normals[tails[own]]

    def judged(tips: Ints) -> tuple[Floats, Floats]:
        u, v = surface.points[others.T] - surface.points[tips]
        squares = np.array([dots(u, u), dots(v, v), dots(u - v, u - v)])
        return dots(np.cross(u, v), normals) / (2 * squares.sum(axis=0) + 1e-300), squares[:2]

    old_quality, old_squares = judged(tails[own])
    quality, squares = judged(heads[own])
    worst = np.full(len(tails), POOR)
    np.minimum.at(worst, own, old_quality)
    is_long = (squares > np.maximum(longest**2, 1.1 * old_squares)).any(axis=0)
    remains = (others != heads[own, None]).all(axis=1)
    bad = remains & ((quality < worst[own]) | is_long)
    return (np.bincount(own, bad, len(tails)) == 0) & (np.bincount(own, remains, len(tails)) > 0)


def _apart(links: "sp.csr_matrix", tails: Ints, heads: Ints) -> Flags:
    """Collapses, the first preferred, that have no end next to a vertex that another removes."""
    count = links.shape[0]
    rings = (links + sp.identity(count, format="csr"))[tails].tocoo()
    taken = np.zeros(len(tails), bool)
    waiting = ~taken
    for _ in range(3):
        ranks = np.where(waiting, np.arange(len(tails)), np.where(taken, -1, len(tails)))
        by_ring, by_end = np.full((2, count), len(tails))
        np.minimum.at(by_ring, rings.col, ranks[rings.row])
        np.minimum.at(by_end, np.concatenate([tails, heads]), np.tile(ranks, 2))
        first = np.minimum(by_ring[tails], by_ring[heads])
        np.minimum.at(first, rings.row, by_end[rings.col])
        taken |= waiting & (first == ranks)
        waiting &= ~taken & (first >= 0)
    return taken


def _flipped(surface: Surface) -> Surface:
    """Flip some edges whose opposite angles sum to over 180 degrees."""
    dotted = -dots(
        surface.vectors.reshape(-1, 3, 3)[:, [1, 2, 0]].reshape(-1, 3),
        surface.vectors.reshape(-1, 3, 3)[:, [2, 0, 1]].reshape(-1, 3),
    )
    opposite = np.arctan2(2 * surface.areas.repeat(3), dotted)
    pairs = surface.pairs
    excess = opposite[pairs].sum(axis=0) - np.pi
    due = np.flatnonzero((excess > 1e-3) & ~surface.on_curve[pairs[0]])
    pairs = pairs[:, due[np.argsort(-excess[due])]]
    a, b = surface.starts[pairs]
    c, d = surface.ends[following(pairs)]
    new = np.array([[a, d, c], [b, c, d]]).transpose(0, 2, 1)
    normals = surface.area_vectors[pairs // 3].sum(axis=0)
    good = (c != d) & ~np.isin(key_of(c, d), surface.keys)
    for half in new:
        good &= dots(units(area_vectors(surface.points, half)), units(normals)) > 0.5
    due = np.flatnonzero(good)
    due = due[np.unique(key_of(c[due], d[due]), return_index=True)[1]]
    first = np.full(len(surface.triangles), len(a))
    np.minimum.at(first, (pairs[:, due] // 3).ravel(), np.tile(due, 2))
    due = due[(first[pairs[:, due] // 3] == due).all(axis=0)]
    triangles = surface.triangles.copy()
    triangles[pairs[:, due] // 3] = new[:, due]
    return Surface(surface.points, triangles, surface.kept)


def _smoothed(surface: Surface, closest: ClosestPoints) -> Surface:
    """Move each vertex off the curves to the middle of its triangles, on the source."""
    weights = (surface.areas.repeat(3) + 1e-300)[:, None]
    middles = surface.at_vertices(weights * surface.centres.repeat(3, axis=0))
    moves = middles / surface.at_vertices(weights) - surface.points
    moves -= dots(moves, surface.vertex_normals)[:, None] * surface.vertex_normals
    free = surface.curve_valences == 0
    points = surface.points.copy()
    points[free] = closest.nearest((points + moves)[free])
    return Surface(points, surface.triangles, surface.kept)
