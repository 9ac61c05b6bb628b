"""From any surface to flat panels that follow its curvature."""

from collections.abc import Generator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ...admm import Settings, Stepped
from ...arrays import Floats, Ints, as_elements, as_points, lengths, require_range
from ...errors import InputError
from ...mesh.closest import ClosestPoints
from ...mesh.mesh import Mesh
from ..analysis import analyse
from ..constraints.angle_range import AngleRange
from ..constraints.planar import Planar
from ..design import Design
from ..optimise.optimisation import Optimisation, Result
from .convex import Ring, divided
from .field import Field, direction_field, parted
from .grid_map import grid_map
from .remesh import remeshed
from .surface import Surface, tidy_surface
from .trace import trace
from .trim import trimmed

MOST_PANELS = 500_000
LONGEST_RATIO = 5.0
"""Of a panel's two sizes."""
EDGE = 0.55
"""Of the triangles on which the layout is worked out, in panel sizes."""
TRIANGLES = (600, 12_000)
"""Their fewest and their most, which bounds the time that the map takes."""
LARGEST_FACE = 2.3
"""In panel areas. A larger one, as at a singularity, is divided."""
TOLERANCE = 0.001
"""In panel sizes, if none is given."""

FACE_CLOSENESS = 2.0
"""A panel's middle counts like two corners, so that it sinks no further than they stand out."""
SHEAR = np.radians(42)
SHEAR_WEIGHT = 10.0
"""Flattening pays this for taking a corner further than that from square."""

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Panelling:
    """Flat panels on a surface."""

    design: Design
    """Its mesh is the panels, and its reference is the surface."""
    result: Result
    covered: float
    """The panels' area over the surface's."""


class Panelise(Stepped[Panelling]):
    """Lays flat panels of about `size` over `surface`, along its principal curvatures.

    With a `second_size`, `size` is the length along the first family of lines: the one that
    follows the `guide`, or else the one that is more nearly level. The `guide` is (k, 2, 3)
    segments near the surface. The (k, 2) edges `kept` of the surface become joints, as creases do.
    `stored_in` is as in a `Design`.
    """

    def __init__(
        self,
        surface: Mesh,
        size: float,
        *,
        tolerance: float | None = None,
        second_size: float | None = None,
        guide: ArrayLike | None = None,
        kept: ArrayLike = (),
        settings: Settings | None = None,
        stored_in: ArrayLike | None = None,
    ) -> None:
        require_range("the panel size", size, 1e-15)
        second_size = second_size or size
        require_range("the second size", second_size, size / LONGEST_RATIO, size * LONGEST_RATIO)
        self._unit = float(np.sqrt(size * second_size))
        self._sizes = (size / self._unit, second_size / self._unit)
        self._area = lengths(surface.area_vectors()).sum() / self._unit**2
        if self._area > MOST_PANELS:
            raise InputError(
                f"that size makes {self._area:,.0f} panels, over the limit of {MOST_PANELS:,}"
            )
        if 0 < self._area < 1:
            raise InputError("one panel is larger than the whole surface; use a smaller size")
        self._design = Design(
            mesh=surface,
            constraints=[Planar()],
            tolerance=TOLERANCE * size if tolerance is None else tolerance,
            reference=surface,
            face_closeness=FACE_CLOSENESS,
            stored_in=stored_in,
        )
        self._settings = settings
        self._origin = self._design._origin
        marked = surface._leaders[as_elements(kept, 2, len(surface.positions), "the kept edges")]
        self._source = tidy_surface(self._local(surface.positions), surface._triangles(), marked)
        ends = np.zeros((0, 3)) if guide is None else np.asarray(guide, float)
        if guide is not None and (ends.shape[1:] != (2, 3) or not len(ends)):
            raise InputError("the guide has to be a (k, 2, 3) array of segments")
        self._guide = self._local(as_points(ends.reshape(-1, 3), "the guide")).reshape(-1, 2, 3)
        widest, narrowest = (np.sqrt(self._area / (count * np.sqrt(3) / 4)) for count in TRIANGLES)
        self._edge = float(np.clip(EDGE, narrowest, widest))
        self._scale = max(self._edge / EDGE, 1.0)

    def _local(self, points: Floats) -> Floats:
        return (points - self._origin) / self._unit

    def _field(self, surface: Surface) -> tuple[Surface, Field]:
        """The surface parted where its lines are to end, and the field on that."""
        patches = parted(surface, self._scale, self._guide)
        field = direction_field(patches, self._scale, self._guide)
        if len(self._guide) and not field.guided.any():
            raise InputError("the guide does not run over the surface")
        return patches, field

    def directions(self) -> Generator[float, None, Floats]:
        """Yield the fraction done, and return (k, 2, 3) short lines along both families."""
        surface = yield from _counting(remeshed(self._source, self._edge), 0.0, 0.8)
        _, field = self._field(surface)
        # The first family is drawn longer.
        reach = self._edge * (
            0.22 + 0.08 * np.column_stack([field.first_family, -field.first_family])
        )
        arms = field.axes * reach[:, :, None]
        ends = surface.centres[:, None, None] + np.stack([-arms, arms], axis=2)
        return self._origin + self._unit * ends.reshape(-1, 2, 3)

    def layout(self) -> Generator[float, None, Design]:
        """The first part of `steps`, which returns the panels before they are made flat."""
        surface = yield from _counting(remeshed(self._source, self._edge), 0.0, 0.15)
        patches, field = self._field(surface)
        mapping = grid_map(patches, field, self._scale, self._sizes)
        coordinates = yield from _counting(mapping, 0.2, 0.55)
        swaps = np.zeros(len(coordinates), np.int64)
        swaps[patches.pairs] = field.turns % 2
        tracing = trace(surface, swaps, coordinates)
        yield 0.6
        points, rings, curves = trimmed(surface, tracing, min(self._sizes))
        if not rings:
            raise InputError("not one panel fits on the surface; use a smaller size")
        return replace(self._design, mesh=self._on_source(points, rings, curves))

    def steps(self) -> Generator[float, None, Panelling]:
        design = yield from self.layout()
        laid = design.mesh.positions
        limits = [*design.constraints, _square_corners(design.mesh)]
        result = yield from self._solved(replace(design, constraints=limits), 0.7)
        design = replace(design, mesh=self._convex(result.analysis.mesh))
        # The best plane of part of a face is another, so that part may be a little too warped.
        if result.analysis.met and not analyse(design).met:
            result = yield from self._solved(design, 0.95)
            design = replace(design, mesh=self._convex(result.analysis.mesh))
        covered = (
            lengths(design.mesh.area_vectors()).sum() / self._unit**2 / self._source.areas.sum()
        )
        analysis = analyse(design)
        record = replace(design._record_of(design.mesh.positions, analysis.met), anchor=laid)
        result = replace(result, analysis=analysis, record=record)
        return Panelling(replace(design, record=record), result, min(covered, 1.0))

    def _on_source(self, points: Floats, rings: list[Ring], curves: Ints) -> Mesh:
        used, corners = np.unique(list(chain(*rings)), return_inverse=True)
        source = self._source
        placed = ClosestPoints(source.points, source.triangles).nearest(points[used])
        if len(curves):
            on_curve = np.isin(used, curves)
            lines = ClosestPoints(source.points, source.edges(source.curve_sides))
            placed[on_curve] = lines.nearest(points[used[on_curve]])
        starts = np.cumsum([0, *map(len, rings)])
        return Mesh(self._origin + self._unit * placed, corners, starts=starts)

    def _solved(self, design: Design, done: float) -> Generator[float, None, Result]:
        optimisation = Optimisation(design, self._settings)
        while not optimisation.advance():
            yield done + (1 - done) * optimisation.progress
        return optimisation.result()

    def _convex(self, mesh: Mesh) -> Mesh:
        """With the faces divided that are too large, or that flattening has dented."""
        is_due = lengths(mesh.area_vectors()) > LARGEST_FACE * self._unit**2
        is_due[mesh.non_convex()] = True
        points = self._local(mesh.positions)
        edges = set(map(tuple, mesh.edges.tolist()))
        faces: list[Ring] = []
        for face, due in zip(mesh.faces, is_due, strict=True):
            faces += (
                divided(points, face.tolist(), edges, np.pi + 1e-3, LARGEST_FACE)
                if due
                else [face.tolist()]
            )
        return Mesh(mesh.positions, faces)


def _square_corners(mesh: Mesh) -> AngleRange:
    """Keeps quads from shearing as they slide, except where trimming has left a sharp angle."""
    chosen = np.ones(len(mesh.positions), bool)
    chosen[mesh.corner_vertices[abs(mesh._corner_angles() - np.pi / 2) > SHEAR]] = False
    return AngleRange(
        smallest=np.pi / 2 - SHEAR, largest=np.pi / 2 + SHEAR, weight=SHEAR_WEIGHT, vertices=chosen
    )


def panelise(surface: Mesh, size: float, **options: Any) -> Panelling:
    """Run a `Panelise` to its end."""
    return Panelise(surface, size, **options).solve()


def _counting(
    work: Generator[None, None, T], first: float, last: float
) -> Generator[float, None, T]:
    """Progress from `first` towards `last`, for work whose length is not known."""
    while True:
        try:
            next(work)
        except StopIteration as end:
            return end.value
        first += (last - first) / 15
        yield first
