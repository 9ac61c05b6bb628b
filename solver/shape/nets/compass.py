"""Laying a net of equal bars over a surface, by the compass method. Lengths are in bars."""

from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats, Ints, dots, lengths, units
from ...late import spatial
from ...mesh.closest import ClosestPoints
from ...mesh.triangles import area_vectors, components
from ..surface.surface import Surface

MOST_CELLS = 100_000
ROUNDS = 30
"""The most swings that bring a node onto the surface."""
OPENING = 0.4
"""The mean cosine between an opening's filling and the surface round it."""
ON_SURFACE = 0.02
"""How far from the surface a node may be, in edges."""
OVERHANG = 2.0
"""No corner of a cell that touches the surface is further beyond its rim."""

Knot = tuple[int, int]


class Lattice(NamedTuple):
    points: Floats
    knots: Ints
    """(n, 2) each node's place in the square grid."""
    cells: Ints
    """(k, 4) anticlockwise from the lowest knot."""


def equal_net(
    piece: Surface, seed: Floats, axes: Floats, smallest_angle: float, *, overhangs: bool
) -> Lattice:
    """Unit edges, from two wires that leave the `seed` along the (2, 3) `axes`.

    It crosses openings, and if it `overhangs` the rim too. It ends where it meets itself, and where
    a cell would shear to under `smallest_angle`.
    """
    net = _Net(with_openings_filled(piece), smallest_angle, overhangs)
    net.grow(seed, axes)
    return net.lattice()


def with_openings_filled(piece: Surface) -> Surface:
    """With a fan over each rim that the surface runs on across: not its outline or a tube's end."""
    rim = np.flatnonzero(piece.twins < 0)
    loops = np.unique(
        components(piece.edges(rim), len(piece.points))[piece.starts[rim]], return_inverse=True
    )[1]
    spans = piece.side_lengths[rim]
    middles = piece.points[piece.edges(rim)].mean(axis=1)
    sums = np.column_stack([np.bincount(loops, spans * each) for each in middles.T])
    points = np.vstack([piece.points, sums / (np.bincount(loops, spans)[:, None] + 1e-300)])
    fans = np.column_stack([piece.ends[rim], piece.starts[rim], len(piece.points) + loops])
    agreement = dots(units(area_vectors(points, fans)), piece.normals[rim // 3])
    is_opening = np.bincount(loops, spans * (agreement - OPENING)) > 0
    return Surface(points, np.vstack([piece.triangles, fans[is_opening[loops]]]), piece.kept)


class _Net:
    """Knot (i, j) is placed in wave |i| + |j|, one edge from each of its inward neighbours."""

    def __init__(self, surface: Surface, smallest_angle: float, overhangs: bool) -> None:
        self._surface = surface
        self._closest = ClosestPoints(surface.points, surface.triangles)
        self._overhangs = overhangs
        self._widest_cosine = np.cos(smallest_angle)
        # Just under the shorter diagonal of the most sheared cell.
        self._clearance = min(0.72, 1.9 * np.sin(smallest_angle / 2))
        self._numbers: dict[Knot, int] = {}
        self._points = np.zeros((0, 3))

    def feet(self, points: Floats) -> Floats:
        """Beyond its rim the surface goes on along its tangents, if the net overhangs."""
        feet = self._closest.nearest(points)
        if self._overhangs:
            places, away = self._surface.nearest_curves(points)
            beyond = (away < lengths(feet - points) + 1e-9) & (away < OVERHANG)
            normals = self._surface.normals[self._surface.curve_sides[places[beyond]] // 3]
            heights = dots(points[beyond] - feet[beyond], normals)
            feet[beyond] = points[beyond] - heights[:, None] * normals
        return feet

    def grow(self, seed: Floats, axes: Floats) -> None:
        self._add([(0, 0)], seed[None])
        knots = [(1, 0), (0, 1), (-1, 0), (0, -1)]
        parents = np.tile(seed, (4, 1))
        guesses = seed + np.vstack([axes, -axes])
        wave = self._place(knots, guesses, parents, parents)
        while wave and len(self._points) < 4 * MOST_CELLS:
            steps = ((1, 0), (0, 1), (-1, 0), (0, -1))
            around = sorted({(i + a, j + b) for i, j in wave for a, b in steps})
            knots = [knot for knot in around if self._is_next(knot, wave[0])]
            if not knots:
                break
            rows = [[self._numbers[other] for other in _inward(knot)] for knot in knots]
            left, right, behind = self._points[np.array(rows).T]
            wave = self._place(knots, left + right - behind, left, right, behind)

    def _is_next(self, knot: Knot, last: Knot) -> bool:
        is_outward = sum(map(abs, knot)) > sum(map(abs, last))
        return is_outward and all(other in self._numbers for other in _inward(knot))

    def _place(
        self, knots: list[Knot], points: Floats, left: Floats, right: Floats,
        behind: Floats | None = None,
    ) -> list[Knot]:  # fmt: skip
        """Swing each point about its two parents, which on an axis are one, onto the surface."""
        middles = (left + right) / 2
        hinges = units(right - left)
        radii = np.sqrt(np.maximum(1 - lengths(right - left) ** 2 / 4, 0))[:, None]
        for _ in range(ROUNDS):
            arms = self.feet(points) - middles
            arms -= hinges * np.einsum("kc,kc->k", arms, hinges)[:, None]
            points, before = middles + radii * units(arms), points
            if abs(points - before).max() < 1e-4:
                break
        good = lengths(self.feet(points) - points) < ON_SURFACE
        good &= abs(lengths(points - left) - 1) < 1e-9
        if behind is not None:
            on_axis = ~hinges.any(axis=1)
            good &= on_axis | self._is_open(np.stack([points, left, behind, right]))
        good[good] = self._is_clear(points[good])
        return self._add([knot for knot, ok in zip(knots, good, strict=True) if ok], points[good])

    def _is_open(self, cells: Floats) -> Flags:
        """Whether all the angles of the (4, k, 3) `cells` are within the limits."""
        sides = np.roll(cells, 1, axis=0) - cells
        cosines = np.einsum("akc,akc->ak", sides, np.roll(sides, 1, axis=0))
        return abs(cosines).max(axis=0) <= self._widest_cosine

    def _is_clear(self, points: Floats) -> Flags:
        """Whether each point keeps away from the net so far, and from the points before it."""
        tree = spatial.KDTree(
            np.vstack([self._points, points]), balanced_tree=False, compact_nodes=False
        )
        near = tree.query(points, k=3, distance_upper_bound=self._clearance)[1]
        return near.min(axis=1) >= len(self._points) + np.arange(len(points))

    def _add(self, knots: list[Knot], points: Floats) -> list[Knot]:
        self._numbers |= {knot: len(self._points) + k for k, knot in enumerate(knots)}
        self._points = np.vstack([self._points, points])
        return knots

    def lattice(self) -> Lattice:
        """With the cells that have all their nodes."""
        cells = (((i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)) for i, j in self._numbers)
        quads = [[self._numbers.get(knot, -1) for knot in cell] for cell in cells]
        whole = [quad for quad in quads if min(quad) >= 0]
        knots = np.array(list(self._numbers), np.int64)
        return Lattice(self._points, knots, np.array(whole, np.int64).reshape(-1, 4))


def _inward(knot: Knot) -> tuple[Knot, Knot, Knot]:
    """A knot's two parents and the knot behind them."""
    i, j = knot
    a, b = (i > 0) - (i < 0), (j > 0) - (j < 0)
    if a and b:
        return (i - a, j), (i, j - b), (i - a, j - b)
    return (i - a, j - b), (i - a, j - b), (i - 2 * a, j - 2 * b)
