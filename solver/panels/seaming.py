"""Cutting a membrane by geodesic seams into strips that fit a roll of cloth."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..admm import Stepped
from ..arrays import (
    Flags,
    Floats,
    Ints,
    as_elements,
    as_vertex_values,
    lengths,
    require_range,
    units,
)
from ..errors import InputError
from ..mesh.closest import ClosestPoints, nearest_faces
from ..mesh.mesh import Mesh
from ..mesh.triangles import components
from ..shape.design import Design
from ..shape.form.film import Film
from ..shape.nets.geodesic_levels import Levels, geodesic_levels
from ..shape.nets.planks import hoop_of
from ..shape.surface.surface import Surface, following, tidy_surface
from ..slices import counting
from .patterns import Patterns

MOST_STRIPS = 300
ROOM = 0.9
"""The first number of strips tried is this share of the estimate, which errs on the high side."""
MORE = 1.1
"""The least factor between two numbers of strips that are tried."""
TRIES = 8
SNAP = 0.02
"""A seam that passes a vertex by under this share of an edge goes through it."""


@dataclass(frozen=True, eq=False)
class Strips:
    mesh: Mesh
    """The same surface in triangles."""
    seams: Ints
    """(k, 2) its edges between the strips."""
    widths: Floats
    """(s,) of the strips' patterns."""
    lengths: Floats
    strains: Floats
    """(s,) the largest relative change in a length."""
    unfit: Ints
    """Those that are too wide, or that cannot be cut."""


class LaySeams(Stepped[Strips]):
    """The fewest strips of a `mesh` whose `Patterns`, with these `options`, fit a `width`.

    The (k, 2) edges `marked` stay seams, and each region between them gets its own strips. Those
    run along the warp that the (n,) `supports` give, or with none its length,
    turned by `turn` radians.
    """

    def __init__(
        self,
        mesh: Mesh,
        width: float,
        *,
        marked: ArrayLike = (),
        supports: ArrayLike | None = None,
        turn: float = 0.0,
        **options: Any,
    ) -> None:
        count = len(mesh.positions)
        require_range("the roll's width", width, 1e-15)
        require_range("the seams' turn", turn, -1e6, 1e6)
        self._usable = width - 2 * options.get("allowance", 0)
        if self._usable <= 0:
            raise InputError("the seam allowances alone are wider than the roll")
        self._width, self._turn, self._options = width, turn, options
        pins = as_vertex_values(supports, count, "the supports")
        is_held = (
            np.zeros(count, bool) if pins is None else np.bincount(mesh._leaders, pins, count) > 0
        )
        self._supports = {tuple(point) for point in mesh.positions[is_held].tolist()}
        kept = mesh._leaders[as_elements(marked, 2, count, "the seams")]
        whole = tidy_surface(mesh.positions, mesh._triangles(), kept, creases=False)
        self._whole = _with_caps_parted(whole, self._held(whole))

    def _held(self, surface: Surface) -> Flags:
        """By their places, since tidying and cutting number the vertices anew."""
        return np.array([tuple(point) in self._supports for point in surface.points.tolist()])

    def steps(self) -> Generator[float, None, Strips]:
        return (yield from counting(self._cut(), 0.0, 1.0))

    def _cut(self) -> Generator[None, None, Strips]:
        surface = self._whole
        for place in surface.centres[np.unique(_regions(surface), return_index=True)[1]]:
            surface = yield from self._with_strips(surface, place)
        return self._measured(surface)

    def _with_strips(self, surface: Surface, place: Floats) -> Generator[None, None, Surface]:
        """The `surface` with seams across its region at a `place`."""
        regions = _regions(surface)
        is_own = (
            regions == regions[nearest_faces(surface.points, surface.triangles, place[None])[0]]
        )
        piece = Surface(surface.points, surface.triangles[is_own], surface.kept[:0])
        if not len(piece.curve_sides):
            raise InputError("a piece is closed; mark seams that open it")
        cloth, courses, mast = _warp(piece, self._held(piece))
        levels = yield from geodesic_levels(cloth, courses, self._turn)
        count = int(np.ceil(ROOM * levels.widths[-1] / self._usable))
        if count > MOST_STRIPS:
            raise InputError(f"there would be over {MOST_STRIPS} strips; use a wider roll")
        piece = Surface(piece.points, piece.triangles, surface.kept)
        tried = []
        for _ in range(TRIES):
            strips = self._measured(_divided(piece, piece, levels, count, mast))
            tried.append((len(strips.unfit) > 0, (strips.widths > self._width).any(), count))
            if not len(strips.unfit):
                break
            count = int(np.ceil(MORE * count))
            yield
        return _divided(surface, piece, levels, min(tried)[2], mast)

    def _measured(self, surface: Surface) -> Strips:
        mesh = Mesh(surface.points, surface.triangles)
        patterns = Patterns(Design(mesh=mesh), surface.kept, millimetres=1, **self._options)
        spans, widths = np.array([np.ptp(each, axis=0) for each in patterns.outlines]).T
        unfit = np.union1d(
            np.flatnonzero(widths > self._width), np.array([*patterns.faults], np.int64)
        )
        return Strips(mesh, surface.kept, widths, spans, patterns.strains, unfit)


def _regions(surface: Surface) -> Ints:
    """(t,) a number for each region between the kept edges."""
    links = surface.pairs[:, ~surface.on_curve[surface.pairs[0]]]
    return components(links.T // 3, len(surface.triangles))


def _with_caps_parted(surface: Surface, is_held: Flags) -> Surface:
    """With a seam where held vertices inside the cloth make a ring, as at the top of a tent."""
    edges, rim = surface.edges(surface.pairs[0]), np.flatnonzero(surface.twins < 0)
    is_pinned = (is_held[edges] & ~np.isin(edges, surface.starts[rim])).all(axis=1)
    regions = _regions(Surface(surface.points, surface.triangles, edges[is_pinned]))
    reaches_rim = np.isin(regions, regions[rim // 3])
    ring = edges[np.not_equal(*reaches_rim[surface.pairs // 3])]
    return Surface(surface.points, surface.triangles, np.vstack([surface.kept, ring]))


def _warp(piece: Surface, is_held: Flags) -> tuple[Surface, Floats, Flags]:
    """The triangles that are clear of a mast's top, the (t, 3) warp in them, and (n,) that top.

    It runs outward round one mast, ring or end of a tube, and is longer where its threads gather.
    Round several it could not be geodesic.
    """
    count = len(piece.points)
    rim = piece.edges(piece.curve_sides)
    loops = components(rim, count)
    is_outer = (
        loops == np.bincount(loops[rim[:, 0]], piece.side_lengths[piece.curve_sides]).argmax()
    )
    is_held = is_held & np.isin(np.arange(count), piece.starts)
    is_held[piece.edges(hoop_of(piece))] = True
    groups = components(
        np.vstack([rim, piece.edges(np.flatnonzero(is_held[piece.starts] & is_held[piece.ends]))]),
        count,
    )
    is_inner = is_held & (groups != groups[is_outer][0])
    if len(np.unique(groups[is_inner])) != 1:
        is_inner[:] = False
    mast = is_inner & (piece.curve_valences == 0)
    supports = is_inner | (is_held & is_outer)
    if is_inner.any() or supports.sum() > 2:
        mesh = Mesh(piece.points, piece.triangles)
        along = Film(mesh, piece.points, supports).along
    else:
        spread = np.cov(
            (piece.points[piece.starts] + piece.vectors / 2).T,
            aweights=piece.areas.repeat(3),
            ddof=0,
        )
        # A round or square piece has no longest way, and then X decides.
        along = (
            piece.points @ np.linalg.eigh(spread + np.diag([spread.trace() / 50, 0, 0]))[1][:, 2]
        )
    cloth = Surface(piece.points, piece.triangles[~mast[piece.triangles].any(axis=1)], piece.kept)
    rises = along[cloth.ends[following(np.arange(len(cloth.starts)))]]
    wefts = (rises[:, None] * cloth.vectors).reshape(-1, 3, 3).sum(axis=1)
    courses = np.cross(cloth.normals, wefts) / (cloth.areas[:, None] + 1e-300)
    return cloth, courses if is_inner.any() else units(courses), mast


def _divided(surface: Surface, piece: Surface, levels: Levels, count: int, mast: Flags) -> Surface:
    """With its `piece` in `count` strips. Their seams go on to the top of the `mast`."""
    closest = ClosestPoints(piece.points, piece.triangles)
    rounding = 1e-6 * piece.side_lengths.mean()

    def on_piece(whole: Surface, side: Ints) -> Ints:
        middles = whole.points[whole.edges(side)].mean(axis=1)
        return side[lengths(closest.nearest(middles) - middles) < rounding]

    tops = np.flatnonzero(mast)
    for level in levels.dividing(count):
        heights = levels.heights(level)
        ends = heights[surface.starts], heights[surface.ends]
        crosses = (ends[0] * ends[1] <= 0) & (abs(ends[0] - ends[1]) < levels.period / 2)
        side = on_piece(surface, np.flatnonzero(crosses))
        side = side[np.unique(surface.keys[side], return_index=True)[1]]
        edges = surface.edges(side)
        heights[edges[abs(heights[edges]) <= SNAP * abs(np.diff(heights[edges]))]] = 0
        side = side[heights[edges].all(axis=1)]
        tails, heads = heights[surface.edges(side).T][:, :, None]
        places = (
            surface.points[surface.starts[side]] + tails / (tails - heads) * surface.vectors[side]
        )
        surface = surface.split(surface.keys[side], places)
        levels = levels._replace(values=np.append(levels.values, np.full(len(side), level)))
        is_on = np.append(heights == 0, np.ones(len(side), bool))
        inner = surface.pairs[0]
        edges = surface.edges(inner)
        is_seam = (is_on[edges] | np.isin(edges, tops)).all(axis=1) & is_on[edges].any(axis=1)
        seam = surface.edges(on_piece(surface, inner[is_seam]))
        surface = Surface(surface.points, surface.triangles, np.vstack([surface.kept, seam]))
    return surface
