"""A surface made fit for laying out: manifold, wound one way, and with its creases known.

Lengths here are in panel sizes.
"""

from functools import cached_property

import numpy as np

from ...arrays import Flags, Floats, Ints, dots, lengths, pair_keys, units
from ...errors import InputError
from ...mesh.closest import ClosestPoints, nearest_faces
from ...mesh.triangles import area_vectors, components, has_area, sides, wound_alike

CREASE_ANGLE = np.radians(35)
"""Over the folds between the facets of a coarse but smooth surface."""
CREASE_LENGTH = 2.5
"""A shorter run of sharp edges is noise, or a detail that panels cannot show."""
CREASE_REACH = 0.3
CREASE_BEND = 0.2
"""This far from a crease, each side has turned by under this many radians."""
CORNER_ANGLE = np.radians(30)
"""A rim or a crease that turns by more has a corner."""
LEVEL = 1e-4
"""The slope that single precision may give a level curve."""


class Surface:
    """Triangles whose side 3 i + k runs from corner k of triangle i to the next.

    The (k, 2) edges `kept` have to become joints between panels. With the rim they are its curves.
    """

    def __init__(self, points: Floats, triangles: Ints, kept: Ints) -> None:
        self.points = points
        self.triangles = triangles
        self.kept = kept
        self.starts = triangles.ravel()
        """(3 t,) the vertex that each side leaves."""
        self.ends = triangles[:, [1, 2, 0]].ravel()

    @cached_property
    def keys(self) -> Ints:
        """(3 t,) a number for each side's edge."""
        return key_of(self.starts, self.ends)

    @cached_property
    def twins(self) -> Ints:
        """(3 t,) the side that runs the other way, or -1 if there is not exactly one."""
        order = np.argsort(self.keys, kind="stable")
        same = np.concatenate([[False], np.diff(self.keys[order]) == 0, [False]])
        firsts = np.flatnonzero(same[1:-1] & ~same[:-2] & ~same[2:])
        a, b = order[firsts], order[firsts + 1]
        opposed = self.starts[a] == self.ends[b]
        twins = np.full(len(order), -1)
        twins[a[opposed]] = b[opposed]
        twins[b[opposed]] = a[opposed]
        return twins

    @cached_property
    def pairs(self) -> Ints:
        """(2, e) both sides of each inner edge."""
        firsts = np.flatnonzero(self.twins > np.arange(len(self.twins)))
        return np.array([firsts, self.twins[firsts]])

    @cached_property
    def on_curve(self) -> Flags:
        """(3 t,) the sides on the rim or on a kept edge."""
        return (self.twins < 0) | np.isin(self.keys, key_of(*self.kept.T))

    @cached_property
    def curve_sides(self) -> Ints:
        """One side for each edge of the curves."""
        return np.flatnonzero(self.on_curve & (self.twins < np.arange(len(self.twins))))

    @cached_property
    def curve_valences(self) -> Ints:
        """(n,) the curves' edges at each vertex."""
        return np.bincount(self.edges(self.curve_sides).ravel(), minlength=len(self.points))

    @cached_property
    def curve_neighbours(self) -> Ints:
        """(n, 2) for a vertex that one curve runs through; for any other, the vertex itself."""
        edges = self.edges(self.curve_sides)
        both_ways = np.vstack([edges, edges[:, ::-1]])
        through = both_ways[self.curve_valences[both_ways[:, 0]] == 2]
        through = through[np.argsort(through[:, 0], kind="stable")]
        neighbours = np.arange(len(self.points)).repeat(2).reshape(-1, 2)
        neighbours[through[::2, 0]] = through[:, 1].reshape(-1, 2)
        return neighbours

    @cached_property
    def turns(self) -> Floats:
        """(n,) radians by which a curve turns. It is pi where curves end or meet, 0 off them."""
        before, after = self.points[self.curve_neighbours.T]
        cosines = dots(units(self.points - before), units(after - self.points))
        others = np.pi * (self.curve_valences > 0)
        return np.where(self.curve_valences == 2, np.arccos(np.clip(cosines, -1, 1)), others)

    @cached_property
    def corners(self) -> Flags:
        """(n,) sharp turns, but not the even ones round a small opening."""
        gentlest = self.turns[self.curve_neighbours].min(axis=1)
        return self.turns > np.clip(2 * gentlest, CORNER_ANGLE, 2.5 * CORNER_ANGLE)

    @cached_property
    def vectors(self) -> Floats:
        """(3 t, 3) along each side."""
        return self.points[self.ends] - self.points[self.starts]

    @cached_property
    def side_lengths(self) -> Floats:
        return lengths(self.vectors)

    @cached_property
    def area_vectors(self) -> Floats:
        return area_vectors(self.points, self.triangles)

    @cached_property
    def areas(self) -> Floats:
        return lengths(self.area_vectors)

    @cached_property
    def normals(self) -> Floats:
        return units(self.area_vectors)

    @cached_property
    def centres(self) -> Floats:
        return self.points[self.triangles].mean(axis=1)

    @cached_property
    def vertex_normals(self) -> Floats:
        return units(self.at_vertices(self.area_vectors.repeat(3, axis=0)))

    @cached_property
    def pieces(self) -> Ints:
        """(t,) a number for each connected piece."""
        return components(self.pairs.T // 3, len(self.triangles))

    def edges(self, chosen: Ints) -> Ints:
        """(k, 2) the vertices of some sides."""
        return np.column_stack([self.starts[chosen], self.ends[chosen]])

    def at_vertices(self, values: Floats) -> Floats:
        """(n, 3) the sum of the (3 t, 3) `values` of the corners at each vertex."""
        return np.column_stack([np.bincount(self.starts, v, len(self.points)) for v in values.T])

    def fans(self, joined: Flags) -> Ints:
        """(3 t,) a number for each fan of corners about a vertex, joined across those `pairs`."""
        a, b = self.pairs[:, joined]
        links = np.concatenate([[a, following(b)], [following(a), b]], axis=1)
        return components(links.T, len(self.starts))

    def opened(self, cut: Flags) -> "Surface":
        """The same triangles, parted along the `cut` pairs and wherever sheets only touch."""
        fans = self.fans(~cut)
        points = np.empty((fans.max() + 1, 3))
        points[fans] = self.points[self.starts]
        kept = self.pairs[0, self.on_curve[self.pairs[0]]]
        return Surface(points, fans.reshape(-1, 3), fans[np.column_stack([kept, following(kept)])])

    def split(self, keys: Ints, places: Floats) -> "Surface":
        """With the edges of the sorted `keys` divided at their (k, 3) `places`."""
        if not len(keys):
            return self
        count = len(self.points)
        points = np.vstack([self.points, places])
        triangles = self.triangles
        for _ in range(3):  # a triangle's longest side first
            now = Surface(points, triangles, self.kept)
            due = ((now.side_lengths + 1e-300) * np.isin(now.keys, keys)).reshape(-1, 3)
            whole = ~due.any(axis=1)
            side = (3 * np.arange(len(due)) + due.argmax(axis=1))[~whole]
            middle = count + np.searchsorted(keys, now.keys[side])
            tip = now.ends[following(side)]
            halves = [[now.starts[side], middle, tip], [middle, now.ends[side], tip]]
            triangles = np.vstack([triangles[whole], *map(np.column_stack, halves)])
        is_cut = np.isin(key_of(*self.kept.T), keys)
        a, b = self.kept[is_cut].T
        middle = count + np.searchsorted(keys, key_of(a, b))
        kept = np.vstack([self.kept[~is_cut], np.transpose([a, middle]), np.transpose([middle, b])])
        return Surface(points, triangles, kept)

    def nearest_curves(self, points: Floats) -> tuple[Ints, Floats]:
        """For (k, 3) `points`, the nearest of the `curve_sides` by its place there, and how far."""
        if not len(self.curve_sides):
            return np.zeros(len(points), np.int64), np.full(len(points), np.inf)
        cells = np.ascontiguousarray(self.edges(self.curve_sides)[:, [0, 1, 1]])
        places, shares = nearest_faces(self.points, cells, np.ascontiguousarray(points))
        feet = np.einsum("kac,ka->kc", self.points[cells[places]], shares)
        return places, lengths(feet - points)

    @cached_property
    def is_level(self) -> Flags:
        """For each of the `curve_sides`, whether its run keeps one height."""
        rises = abs(self.vectors[self.curve_sides, 2])
        spans = self.side_lengths[self.curve_sides]
        return (np.bincount(self.runs, rises - LEVEL * spans) < 0)[self.runs]

    @cached_property
    def runs(self) -> Ints:
        """For each of the `curve_sides`, a number for its curve from corner to corner."""
        edges = self.edges(self.curve_sides)
        own_ends = len(self.points) + np.arange(edges.size).reshape(-1, 2)
        ends = np.where(self.corners[edges], own_ends, edges)
        labels = components(ends, len(self.points) + edges.size)
        return np.unique(labels[ends[:, 0]], return_inverse=True)[1]


def key_of(a: Ints, b: Ints) -> Ints:
    return pair_keys(np.minimum(a, b), np.maximum(a, b))


def following(side: Ints) -> Ints:
    """The next side of the same triangle."""
    return side + np.where(side % 3 == 2, -2, 1)


def tidy_surface(points: Floats, triangles: Ints, marked: Ints, *, creases: bool = True) -> Surface:
    """From any triangles. The (k, 2) edges `marked` are kept, and so are `creases`."""
    proper = triangles[(np.diff(sides(triangles)).reshape(-1, 3) != 0).all(axis=1)]
    distinct = proper[np.sort(np.unique(np.sort(proper), axis=0, return_index=True)[1])]
    if not len(distinct) or not has_area(points, distinct).any():
        raise InputError("the surface has no area")
    given = Surface(points, wound_alike(points, distinct), marked)
    first = given.pairs[0]
    is_kept = given.on_curve[first] | (creases and _is_crease(given))
    creased = Surface(points, given.triangles, given.edges(first[is_kept]))
    return creased.opened(np.zeros(len(first), bool))


def _is_crease(surface: Surface) -> Flags:
    """For each of the `pairs`, whether it is part of a fold that is sharp at the panels' scale."""
    pairs = surface.pairs
    sharp = dots(*surface.normals[pairs // 3]) < np.cos(CREASE_ANGLE)
    if not sharp.any():
        return sharp
    closest = ClosestPoints(surface.points, surface.triangles)
    is_wide = sharp.copy()
    for one_side in pairs:
        chosen = one_side[sharp]
        normals = surface.normals[chosen // 3]
        inward = units(np.cross(normals, surface.vectors[chosen]))
        middles = surface.points[surface.edges(chosen)].mean(axis=1)
        reached = closest.nearest(middles + CREASE_REACH * inward) - middles
        is_wide[sharp] &= dots(reached, inward) > 0.9 * CREASE_REACH
        sharp[sharp] = abs(dots(reached, normals)) < CREASE_BEND * dots(reached, inward)
    edges = surface.edges(pairs[0, sharp])
    runs = components(edges, len(surface.points))[edges[:, 0]]
    spans = (surface.side_lengths[pairs[0]] * is_wide)[sharp]
    sharp[sharp] = np.bincount(runs, spans)[runs] > CREASE_LENGTH
    return sharp
