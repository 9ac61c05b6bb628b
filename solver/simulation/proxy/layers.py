"""What a garment's mesh is made of: sheets, second walls, layers that lie on them, and trim."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse import csgraph

from ...arrays import Flags, Floats, Ints, dots, lengths, units
from ...kernels.bvh import build_tree
from ...mesh.triangles import (
    area_vectors,
    components,
    edge_keys,
    paired_sides,
    sides,
    wrongly_wound,
)
from .cells import means
from .probes import PARALLEL, facing, nearest_larger

GAP = 0.25
"""In proxy sizes: what is nearer than this touches."""
USUAL = 0.015
"""In the garment's diagonal: the proxy size that is advised, 2 cm for a shirt."""
THICK = 0.01
"""Metres: cloth may be this thick even in a small thing, such as a mitten."""
TRIM = 0.06
"""In the garment's diagonal: a smaller solid is trim. On a shirt, that takes in a belt's buckle."""
MOST = 2 / 3
"""The share of a piece's area that decides what the piece is."""


class Layers:
    """A mesh with (n, 3) `points`, as a proxy of that `size` sees them; 0 is the usual.

    A piece is faces that meet in twos along their edges. Pieces are numbered from the largest
    down. One that has a `sewn` (n,) vertex is always a sheet of its own.
    """

    def __init__(self, points: Floats, triangles: Ints, size: float, sewn: Flags) -> None:
        self.points = points
        self._diagonal = float(np.linalg.norm(np.ptp(points[triangles.ravel()], axis=0)))
        self.size = size or USUAL * self._diagonal
        self.reach = max(size, USUAL * self._diagonal, min(THICK, TRIM * self._diagonal))
        """Metres: walls are at most this far apart, and a layer lies on one within half of it."""
        self.faces = _distinct(triangles)
        """(t,) the given triangles that the arrays here are about."""
        triangles = triangles[self.faces]
        self.areas = lengths(area_vectors(points, triangles))
        pairs = _manifold_pairs(triangles)
        starts = triangles.ravel()[pairs]
        self._neighbours = pairs // 3
        self._borders = lengths(np.diff(points[sides(triangles)[pairs[:, 0]]], axis=1)[:, 0])
        flips = wrongly_wound(self._neighbours, starts[:, 0] == starts[:, 1], self.areas)
        self.triangles = np.where(flips[:, None], triangles[:, ::-1], triangles)
        self.normals = units(area_vectors(points, self.triangles))
        labels = components(self._neighbours, len(triangles))
        order = np.argsort(-np.bincount(labels, self.areas), kind="stable")
        self.pieces = np.argsort(order).astype(np.int64)[labels]
        self.piece_areas = np.bincount(self.pieces, self.areas) + 1e-300
        self._is_sewn = np.bincount(self.pieces, sewn[triangles].any(axis=1)) > 0
        self._centres = points[triangles].mean(axis=1)
        self._tree = build_tree(points, self.triangles)

    @cached_property
    def trim(self) -> Ints:
        """(n,) a number from 0 up for each small solid, and -1 for the other vertices."""
        islands = components(sides(self.triangles), len(self.points))
        count, own = islands.max() + 1, islands[self.triangles[:, 0]]
        low, high = np.full((count, 3), np.inf), np.full((count, 3), -np.inf)
        np.minimum.at(low, islands, self.points)
        np.maximum.at(high, islands, self.points)
        areas = np.bincount(own, self.areas, count)
        net = means(own, self.areas, int(count)) @ self.normals
        largest = np.where(lengths(net) > 0.9, 0, TRIM * self._diagonal)
        is_trim = (lengths(high - low) < np.maximum(largest, 2 * self.size)) & (areas > 0)
        is_trim[own[self._is_sewn[self.pieces] | (self.pieces == 0)]] = False
        return np.where(is_trim, np.cumsum(is_trim, dtype=np.int64) - 1, -1)[islands]

    @cached_property
    def walls(self) -> tuple[Ints, Floats]:
        """(t,) each face's opposite in a piece with two walls or -1, and the height to there."""
        faces = np.flatnonzero(self.trim[self.triangles[:, 0]] < 0)
        found, heights = self._facing(faces, 0.0, self.reach)
        hit = found >= 0
        usual = quantiles(heights[hit], self.areas[hit], self.pieces[hit], len(self.piece_areas))
        # In a tight fold other layers pass between the walls, so look again where the wall belongs.
        faces = np.flatnonzero(self._mostly(hit)[self.pieces])
        expected = usual[self.pieces[faces]]
        leeway = 0.75 * abs(expected) + 1e-3 * self.size
        found, heights = self._facing(faces, expected, leeway)
        found[~self._mostly(found >= 0)[self.pieces]] = -1
        return found, heights * (found >= 0)

    @cached_property
    def _beds(self) -> tuple[Ints, Flags]:
        """(t,) the face of a larger piece that each one lies on or -1, and whether it lies flat."""
        is_free = (self.trim[self.triangles[:, 0]] < 0) & ~self._is_sewn[self.pieces]
        faces = np.flatnonzero(is_free & (self.pieces > 0))
        found, ways = np.full(len(self.areas), -1, np.int64), np.zeros_like(self.normals)
        found[faces], ways[faces] = nearest_larger(
            self._tree, self.points, self.triangles, self.pieces, self._centres[faces],
            self.reach / 2 + abs(self.walls[1][faces]), self.pieces[faces],
        )  # fmt: skip
        under, gaps = self.normals[found], lengths(ways)
        is_parallel = abs(dots(under, self.normals)) > PARALLEL
        is_over = abs(dots(under, ways)) >= PARALLEL * gaps
        # What carries a sheet on, as a binding does, is a part of it, unless a gap can be as wide.
        found[is_parallel & ~is_over & (gaps > GAP * self.size / 2)] = -1
        return found, (found >= 0) & is_parallel

    @cached_property
    def carriers(self) -> Ints:
        """For each piece, the larger one that it lies on, or -1."""
        count, found = len(self.piece_areas), self._beds[0]
        hit = found >= 0
        votes = (self.areas[hit], (self.pieces[hit], self.pieces[found[hit]]))
        chosen = np.ravel(sp.csr_matrix(votes, (count, count)).argmax(axis=1))
        return np.where(self._mostly(hit), chosen, -1)

    @cached_property
    def is_lined(self) -> Flags:
        """The pieces whose second wall is other pieces, which no rim joins to them."""
        lying = self.carriers >= 0
        count = len(lying)
        covered = np.bincount(self.carriers[lying], self.piece_areas[lying], count)
        return (covered > MOST * self.piece_areas) & ~self._mostly(self.walls[0] >= 0)

    @cached_property
    def is_carried(self) -> Flags:
        """The pieces that are trim, or that lie on another."""
        is_trim = np.bincount(self.pieces, self.trim[self.triangles[:, 0]] >= 0) > 0
        return is_trim | (self.carriers >= 0)

    @property
    def is_lining(self) -> Flags:
        """The pieces that are the second wall of another."""
        return (self.carriers >= 0) & self.is_lined[self.carriers]

    def parted(self) -> tuple[Flags, Flags]:
        """(t,) the faces of the single sheet, and those of its second wall."""
        is_own = ~self.is_carried[self.pieces]
        is_second = self._second_wall() & is_own
        return is_own & ~is_second, is_second | (self.is_lining[self.pieces] & self._beds[1])

    def _second_wall(self) -> Flags:
        """(t,) in each piece with two walls, the smaller of them and the rim.

        The walls are split into patches that each look one way. Neighbouring patches vote for being
        one wall, and opposite ones for being two. The strongest votes that span them all decide.
        """
        opposites = self.walls[0]
        paired, count = opposites >= 0, len(opposites)
        if not paired.any():
            return paired
        a, b = self._neighbours.T
        axes = abs(self.normals).argmax(axis=1)
        smooth = paired[a] & paired[b] & (dots(self.normals[a], self.normals[b]) > PARALLEL)
        looks = 2 * axes + (self.normals[np.arange(count), axes] > 0)
        patches = components(self._neighbours[smooth & (looks[a] == looks[b])], count)
        steps = lengths(self._centres[a] - self._centres[b]) + 1e-9 * self.size
        nearest = csgraph.dijkstra(
            sp.csr_matrix((steps, (a, b)), (count, count)),
            directed=False, indices=np.flatnonzero(paired), min_only=True, return_predecessors=True,
        )[2]  # fmt: skip
        patches = np.where(nearest >= 0, patches[np.maximum(nearest, 0)], patches)

        # A border across faces without an opposite may be the rim, so it has little say.
        alike = self.size * self._borders * np.where(smooth, 1, 0.05) * (nearest[a] >= 0)
        ends = (
            patches[np.append(a, np.flatnonzero(paired))],
            patches[np.append(b, opposites[paired])],
        )
        votes = sp.csr_matrix((np.append(alike, -self.areas[paired]), ends), (count, count))
        votes = sp.triu(votes + votes.T, 1, format="csr")
        votes.eliminate_zeros()
        links = np.column_stack(csgraph.minimum_spanning_tree(-abs(votes)).nonzero())
        clashes = np.ravel(votes[links.min(axis=1), links.max(axis=1)]) < 0
        areas = np.bincount(patches, self.areas, count).astype(float)
        is_second = wrongly_wound(links, clashes, areas)[patches]
        touched = np.bincount(self.triangles[is_second].ravel(), minlength=len(self.points)) > 0
        return is_second | (~paired & (nearest >= 0) & touched[self.triangles].any(axis=1))

    def _mostly(self, chosen: Flags) -> Flags:
        """The pieces of which the (t,) `chosen` faces are the most."""
        return np.bincount(self.pieces, self.areas * chosen) > MOST * self.piece_areas

    def _facing(
        self, faces: Ints, height: Floats | float, reach: Floats | float
    ) -> tuple[Ints, Floats]:
        """(t,) what `probes.facing` finds from that `height` over the middles of some `faces`."""
        found, heights = np.full(len(self.areas), -1, np.int64), np.zeros(len(self.areas))
        normals = self.normals[faces]
        origins = self._centres[faces] + np.reshape(height, (-1, 1)) * normals
        found[faces], heights[faces] = facing(
            self._tree, self.points, self.triangles, self.pieces, origins, normals,
            reach + np.zeros(len(faces)), self.pieces[faces],
        )  # fmt: skip
        heights[faces] += height
        return found, heights


def quantiles(
    values: Floats, weights: Floats, groups: Ints, count: int, share: float = 0.5
) -> Floats:
    """(count,) in each group, the value under which that `share` of its weight lies."""
    order = np.lexsort((values, groups))
    totals = np.bincount(groups, weights, count)
    places = np.searchsorted(np.cumsum(weights[order]), np.cumsum(totals) - (1 - share) * totals)
    return np.append(values[order], 0.0)[places] * (totals > 0)


def _distinct(triangles: Ints) -> Ints:
    """The triangles that have three vertices, and are the first with those."""
    corners = np.sort(triangles)
    order = np.lexsort(corners.T)
    is_new = np.append(True, np.diff(corners[order], axis=0).any(axis=1))
    return np.sort(order[is_new & np.diff(corners[order]).all(axis=1)]).astype(np.int64)


def _manifold_pairs(triangles: Ints) -> Ints:
    """(h, 2) the sides of the edges that have just two."""
    pairs = paired_sides(triangles)
    keys = edge_keys(triangles)[pairs[:, 0]]
    return pairs[~np.isin(keys, keys[1:][np.diff(keys) == 0])]
