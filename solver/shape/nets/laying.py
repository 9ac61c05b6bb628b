"""Laying a net of any kind over a surface, piece by piece."""

from collections.abc import Generator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ...admm import Stepped
from ...arrays import Floats, Ints, as_points, lengths, require_range, units
from ...errors import InputError
from ...mesh.closest import ClosestPoints
from ...mesh.mesh import Mesh
from ...slices import counting
from ..analysis import Analysis
from ..constraints.laths.asymptotic import Asymptotic
from ..constraints.laths.geodesic import Geodesic
from ..design import Design
from ..optimise.optimisation import Optimisation
from ..surface.surface import Surface, tidy_surface
from .cells import Cells, tidied
from .clipping import clipped, whole_cells
from .compass import MOST_CELLS, equal_net, with_openings_filled
from .planks import asymptotic_net, geodesic_net

Kind = Literal["EQUAL", "GEODESIC", "ASYMPTOTIC"]
PLANKS = {"GEODESIC": Geodesic, "ASYMPTOTIC": Asymptotic}
TOLERANCE = 1e-4
"""In bars. A plank that misses by this much at every node still has a radius of 5,000 bars."""


@dataclass(frozen=True, eq=False)
class Net:
    mesh: Mesh
    beams: Ints
    """(k, 2) its edges along the surface's rim, which are no laths."""
    design: Design | None = None
    """For planks, what solves the net again."""
    analysis: Analysis | None = None
    """How well they meet that."""


class LayNet(Stepped[Net]):
    """Two families of laths on `surface`: bars of `edge_length`, or planks about that far apart.

    On each piece they cross at a right angle near `centre`, by default its middle. There the first
    runs along X, turned by `turn` radians. Asymptotic lines have their own directions.
    Equal bars end where the net meets itself, and where a cell would shear to under
    `smallest_angle`. They run out `to_rim` if that is asked, and planks always do.
    """

    def __init__(
        self,
        surface: Mesh,
        edge_length: float,
        *,
        kind: Kind = "EQUAL",
        to_rim: bool = False,
        smallest_angle: float = np.pi / 4,
        centre: ArrayLike | None = None,
        turn: float = 0.0,
    ) -> None:
        require_range("the net's edge length", edge_length, 1e-15)
        require_range("the smallest angle in degrees", np.degrees(smallest_angle), 4.999, 89.001)
        require_range("the net's turn", turn, -1e6, 1e6)
        if kind not in ("EQUAL", *PLANKS):
            raise InputError(
                f"the net's kind has to be EQUAL, GEODESIC or ASYMPTOTIC, not {kind!r}"
            )
        self._surface, self._unit, self._kind = surface, edge_length, kind
        self._to_rim, self._smallest_angle, self._turn = to_rim, smallest_angle, turn
        self._origin = surface.positions.mean(axis=0)
        points = (surface.positions - self._origin) / edge_length
        unmarked = np.zeros((0, 2), np.int64)
        self._whole = tidy_surface(points, surface._triangles(), unmarked, creases=False)
        if self._whole.areas.sum() > MOST_CELLS:
            raise InputError(f"the net would have over {MOST_CELLS:,} cells; use longer edges")
        self._centre = None
        if centre is not None:
            self._centre = (
                as_points(np.array([centre]), "the centre") - self._origin
            ) / edge_length

    def steps(self) -> Generator[float, None, Net]:
        mesh, beams = yield from counting(self._laid(), 0.0, 0.7)
        if self._kind == "EQUAL":
            return Net(mesh, beams)
        design = Design(
            mesh=mesh,
            constraints=[PLANKS[self._kind]()],
            reference=self._surface,
            tolerance=TOLERANCE * self._unit,
        )
        solve = Optimisation(design)
        while not solve.advance():
            yield 0.7 + 0.3 * solve.progress
        analysis = solve.result().analysis
        return Net(analysis.mesh, beams, replace(design, mesh=analysis.mesh), analysis)

    def _laid(self) -> Generator[None, None, tuple[Mesh, Ints]]:
        whole = self._whole
        points, on_rim, rings = np.zeros((0, 3)), np.zeros(0, bool), []
        for piece in np.flatnonzero(np.bincount(whole.pieces, whole.areas) >= 1):
            part = Surface(whole.points, whole.triangles[whole.pieces == piece], whole.kept)
            cells = yield from self._cells(part)
            rings += [[len(points) + node for node in ring] for ring in cells.rings]
            points, on_rim = np.vstack([points, cells.points]), np.append(on_rim, cells.on_rim)
        if not rings:
            raise InputError("not one cell of the net fits on the surface; use shorter edges")
        used, corners = np.unique(list(chain(*rings)), return_inverse=True)
        starts = np.cumsum([0, *map(len, rings)])
        mesh = Mesh(self._origin + self._unit * points[used], corners, starts=starts)
        border = mesh._topology.boundary
        return mesh, border[on_rim[used][border].all(axis=1)]

    def _cells(self, piece: Surface) -> Generator[None, None, Cells]:
        seed, axes = self._start(with_openings_filled(piece))
        angle = self._smallest_angle
        if self._kind == "GEODESIC":
            return tidied((yield from geodesic_net(piece, seed, axes[0], self._turn, angle)))
        if self._kind == "ASYMPTOTIC":
            return tidied((yield from asymptotic_net(piece, axes[0])))
        lattice = equal_net(piece, seed, axes, angle, overhangs=self._to_rim)
        return tidied(clipped(lattice, piece)) if self._to_rim else whole_cells(lattice, piece)

    def _start(self, surface: Surface) -> tuple[Floats, Floats]:
        """The first crossing, and (2, 3) unit tangents there, right-handed with the normal."""
        middle = np.average(surface.centres, axis=0, weights=surface.areas)[None]
        near = middle if self._centre is None else self._centre
        seed = ClosestPoints(surface.points, surface.triangles).nearest(near)[0]
        away = np.where(surface.areas > 0, lengths(surface.centres - seed), np.inf)
        normal = surface.area_vectors[away <= away.min() + 0.5].sum(axis=0)
        normal = normal / np.linalg.norm(normal) if normal.any() else surface.normals[away.argmin()]
        along = np.eye(3)[0 if abs(normal[0]) < 0.9 else 1]
        along = units(np.array([along - (along @ normal) * normal]))[0]
        cos, sin = np.cos(self._turn), np.sin(self._turn)
        return seed, np.array([[cos, sin], [-sin, cos]]) @ [along, np.cross(normal, along)]


def lay_net(
    surface: Mesh,
    edge_length: float,
    *,
    kind: Kind = "EQUAL",
    to_rim: bool = False,
    smallest_angle: float = np.pi / 4,
    centre: ArrayLike | None = None,
    turn: float = 0.0,
) -> Mesh:
    """The mesh of a `LayNet`: by default, quads whose edges are all `edge_length` long."""
    laying = LayNet(
        surface, edge_length,
        kind=kind, to_rim=to_rim, smallest_angle=smallest_angle, centre=centre, turn=turn,
    )  # fmt: skip
    return laying.solve().mesh
