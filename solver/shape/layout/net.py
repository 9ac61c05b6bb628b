"""Laying a net of equal bars over a surface, by the compass method."""

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Flags, Floats, as_points, lengths, require_range
from ...errors import InputError
from ...late import spatial
from ...mesh.closest import ClosestPoints
from ...mesh.mesh import Mesh

MOST_CELLS = 100_000
ROUNDS = 30
ON_SURFACE = 0.02
"""How far from the surface a node may be, in edges. Past the rim the net ends."""

Knot = tuple[int, int]


def lay_net(
    surface: Mesh,
    edge_length: float,
    *,
    smallest_angle: float = np.pi / 4,
    centre: ArrayLike | None = None,
    turn: float = 0.0,
) -> Mesh:
    """A quad mesh on `surface` whose edges are all `edge_length` long.

    It grows from two wires that cross at a right angle near `centre`, by default the surface's
    middle. The first runs along X, turned by `turn` radians. It ends at the rim, where it meets
    itself, and where a cell would shear to under `smallest_angle`.
    """
    require_range("the net's edge length", edge_length, 1e-15)
    require_range("the smallest angle in degrees", np.degrees(smallest_angle), 4.999, 89.001)
    require_range("the net's turn", turn, -1e6, 1e6)
    corners = surface.positions[surface._triangles()]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    areas = lengths(normals) / 2
    if not areas.any():
        raise InputError("the surface has no area")
    if areas.sum() > MOST_CELLS * edge_length**2:
        raise InputError(f"the net would have over {MOST_CELLS:,} cells; use longer edges")
    middles = corners.mean(axis=1)[areas > 0]
    middle = np.average(middles, axis=0, weights=areas[areas > 0])
    net = _Net(surface, edge_length, smallest_angle)
    seed = net.feet(as_points(np.array([middle if centre is None else centre]), "the centre"))[0]
    away = lengths(middles - seed)
    normal = normals[areas > 0][away <= away.min() + edge_length / 2].sum(axis=0)
    if not normal.any():
        normal = normals[areas > 0][away.argmin()]
    net.grow(seed, _axes(normal / np.linalg.norm(normal), turn))
    return net.mesh()


def _axes(normal: Floats, turn: float) -> Floats:
    """(2, 3) unit tangents that make a right-handed frame with `normal`."""
    along = np.eye(3)[0 if abs(normal[0]) < 0.9 else 1]
    along = _unit(np.array([along - (along @ normal) * normal]))[0]
    rotation = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    return rotation @ [along, np.cross(normal, along)]


def _unit(vectors: Floats) -> Floats:
    return vectors / (lengths(vectors)[:, None] + 1e-300)


class _Net:
    """Knot (i, j) is placed in wave |i| + |j|, one edge from each of its inward neighbours."""

    def __init__(self, surface: Mesh, edge: float, smallest_angle: float) -> None:
        self._edge = edge
        self._widest_cosine = np.cos(smallest_angle)
        self._clearance = edge * min(0.72, 1.9 * np.sin(smallest_angle / 2))
        triangles = surface._triangles()
        self._surface = ClosestPoints(surface.positions, triangles, edge / 4)
        self._numbers: dict[Knot, int] = {}
        self._points = np.zeros((0, 3))

    def feet(self, points: Floats) -> Floats:
        return self._surface.nearest(points)

    def grow(self, seed: Floats, axes: Floats) -> None:
        self._add([(0, 0)], seed[None])
        knots = [(1, 0), (0, 1), (-1, 0), (0, -1)]
        parents = np.tile(seed, (4, 1))
        guesses = seed + self._edge * np.vstack([axes, -axes])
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
        hinges = _unit(right - left)
        radii = np.sqrt(np.maximum(self._edge**2 - lengths(right - left) ** 2 / 4, 0))[:, None]
        for _ in range(ROUNDS):
            arms = self.feet(points) - middles
            arms -= hinges * np.einsum("kc,kc->k", arms, hinges)[:, None]
            points, before = middles + radii * _unit(arms), points
            if abs(points - before).max() < 1e-4 * self._edge:
                break
        good = lengths(self.feet(points) - points) < ON_SURFACE * self._edge
        good &= abs(lengths(points - left) / self._edge - 1) < 1e-9
        if behind is not None:
            on_axis = ~hinges.any(axis=1)
            good &= on_axis | self._is_open(np.stack([points, left, behind, right]))
        good[good] = self._is_clear(points[good])
        return self._add([knot for knot, ok in zip(knots, good, strict=True) if ok], points[good])

    def _is_open(self, cells: Floats) -> Flags:
        """Whether all the angles of the (4, k, 3) `cells` are within the limits."""
        sides = (np.roll(cells, 1, axis=0) - cells) / self._edge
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

    def mesh(self) -> Mesh:
        cells = (((i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)) for i, j in self._numbers)
        quads = [[self._numbers.get(knot, -1) for knot in cell] for cell in cells]
        whole = [quad for quad in quads if min(quad) >= 0]
        if not whole:
            raise InputError("not one cell of the net fits on the surface; use shorter edges")
        used, renumbered = np.unique(np.ravel(whole), return_inverse=True)
        return Mesh(self._points[used], renumbered.reshape(-1, 4))


def _inward(knot: Knot) -> tuple[Knot, Knot, Knot]:
    """A knot's two parents and the knot behind them."""
    i, j = knot
    a, b = (i > 0) - (i < 0), (j > 0) - (j < 0)
    if a and b:
        return (i - a, j), (i, j - b), (i - a, j - b)
    return (i - a, j - b), (i - a, j - b), (i - 2 * a, j - 2 * b)
