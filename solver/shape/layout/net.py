"""Laying a net of equal bars over a surface, by the compass method."""

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Flags, Floats, Ints, as_points, dots, lengths, require_range, units
from ...errors import InputError
from ...late import spatial
from ...mesh.closest import ClosestPoints
from ...mesh.mesh import Mesh
from ...mesh.triangles import area_vectors, components
from ..surface.surface import Surface, tidy_surface

MOST_CELLS = 100_000
ROUNDS = 30
"""The most swings that bring a node onto the surface."""
OPENING = 0.4
"""The mean cosine between an opening's filling and the surface round it."""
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

    On each piece it grows from two wires that cross at a right angle near `centre`, by
    default its middle. The first runs along X, turned by `turn` radians.
    It goes on past openings. It ends
    at the rim, where it meets itself, and where a cell would shear to under `smallest_angle`.
    """
    require_range("the net's edge length", edge_length, 1e-15)
    require_range("the smallest angle in degrees", np.degrees(smallest_angle), 4.999, 89.001)
    require_range("the net's turn", turn, -1e6, 1e6)
    whole = tidy_surface(
        surface.positions / edge_length, surface._triangles(), np.zeros((0, 2), np.int64)
    )
    if whole.areas.sum() > MOST_CELLS:
        raise InputError(f"the net would have over {MOST_CELLS:,} cells; use longer edges")
    start = None if centre is None else as_points(np.array([centre]), "the centre") / edge_length
    points, quads = [np.zeros((0, 3))], [np.zeros((0, 4), np.int64)]
    for piece in np.flatnonzero(np.bincount(whole.pieces, whole.areas) >= 1):
        part = Surface(whole.points, whole.triangles[whole.pieces == piece], whole.kept)
        nodes, cells = _net_on(part, smallest_angle, start, turn)
        quads.append(cells + sum(map(len, points)))
        points.append(nodes)
    used, renumbered = np.unique(np.vstack(quads).ravel(), return_inverse=True)
    if not len(used):
        raise InputError("not one cell of the net fits on the surface; use shorter edges")
    return Mesh(edge_length * np.vstack(points)[used], renumbered.reshape(-1, 4))


def _net_on(
    piece: Surface, smallest_angle: float, start: Floats | None, turn: float
) -> tuple[Floats, Ints]:
    """The nodes and quads of a net of unit edges. It crosses openings, which are then cut out."""
    surface = _with_openings_filled(piece)
    net = _Net(ClosestPoints(surface.points, surface.triangles), smallest_angle)
    middle = np.average(surface.centres, axis=0, weights=surface.areas)
    seed = net.feet(middle[None] if start is None else start)[0]
    away = np.where(surface.areas > 0, lengths(surface.centres - seed), np.inf)
    normal = surface.area_vectors[away <= away.min() + 0.5].sum(axis=0)
    if not normal.any():
        normal = surface.normals[away.argmin()]
    net.grow(seed, _axes(normal / np.linalg.norm(normal), turn))
    nodes, cells = net.cells()
    real = ClosestPoints(piece.points, piece.triangles)
    is_on = lengths(real.nearest(nodes) - nodes) < ON_SURFACE
    return nodes, cells[is_on[cells].all(axis=1)]


def _with_openings_filled(piece: Surface) -> Surface:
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


def _axes(normal: Floats, turn: float) -> Floats:
    """(2, 3) unit tangents that make a right-handed frame with `normal`."""
    along = np.eye(3)[0 if abs(normal[0]) < 0.9 else 1]
    along = units(np.array([along - (along @ normal) * normal]))[0]
    rotation = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    return rotation @ [along, np.cross(normal, along)]


class _Net:
    """Knot (i, j) is placed in wave |i| + |j|, one edge from each of its inward neighbours."""

    def __init__(self, surface: ClosestPoints, smallest_angle: float) -> None:
        self._surface = surface
        self._widest_cosine = np.cos(smallest_angle)
        # Just under the shorter diagonal of the most sheared cell.
        self._clearance = min(0.72, 1.9 * np.sin(smallest_angle / 2))
        self._numbers: dict[Knot, int] = {}
        self._points = np.zeros((0, 3))

    def feet(self, points: Floats) -> Floats:
        return self._surface.nearest(points)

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

    def cells(self) -> tuple[Floats, Ints]:
        """The nodes, and the (k, 4) cells that have all of theirs."""
        cells = (((i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)) for i, j in self._numbers)
        quads = [[self._numbers.get(knot, -1) for knot in cell] for cell in cells]
        whole = [quad for quad in quads if min(quad) >= 0]
        return self._points, np.array(whole, np.int64).reshape(-1, 4)


def _inward(knot: Knot) -> tuple[Knot, Knot, Knot]:
    """A knot's two parents and the knot behind them."""
    i, j = knot
    a, b = (i > 0) - (i < 0), (j > 0) - (j < 0)
    if a and b:
        return (i - a, j), (i, j - b), (i - a, j - b)
    return (i - a, j - b), (i - a, j - b), (i - 2 * a, j - 2 * b)
