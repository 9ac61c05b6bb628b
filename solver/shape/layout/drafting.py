"""From a surface to panels, on one sector of it if it has mirrors.

Lengths are in panel sizes.
"""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ...slices import counting
from ..surface.remesh import remeshed
from ..surface.surface import Surface
from ..surface.symmetry import Symmetry
from .brief import Brief
from .draft import Draft
from .freeing import freed
from .grid.field import Field, direction_field, parted
from .grid.grid_map import grid_map
from .grid.steering import Steering
from .grid.trace import trace
from .hexagons import as_hexagons
from .mirroring import mirrored, planes_of, repeated, sector, sector_symmetry, without_mirrors
from .trim import trimmed

EDGE = 0.55
"""Of the triangles on which the layout is worked out."""
TRIANGLES = (600, 12_000)
"""Their fewest and their most, which bounds the time that the map takes."""


class Drafting:
    """`sizes` are the lengths of the grid's edges along its two families of lines."""

    def __init__(self, brief: Brief, sizes: tuple[float, float]) -> None:
        self._source = brief.surface
        self._sizes = sizes
        self._steering = brief.steering
        self._symmetry = brief.symmetry
        area = brief.surface.areas.sum()
        widest, narrowest = (np.sqrt(area / (count * np.sqrt(3) / 4)) for count in TRIANGLES)
        self._edge = float(np.clip(EDGE, narrowest, widest))
        self._scale = max(self._edge / EDGE, 1.0)

    def directions(self) -> Generator[float, None, Floats]:
        """Yield the fraction done, and return (k, 2, 3) short lines along both families."""
        symmetry, steering = yield from self._sector()
        surface, _, field = yield from self._field(sector(self._source, symmetry), steering, 0.8)
        # The first family is drawn longer.
        reach = 0.22 + 0.08 * np.column_stack([field.first_family, -field.first_family])
        arms = self._edge * field.axes * reach[:, :, None]
        ends = (surface.centres[:, None, None] + np.stack([-arms, arms], axis=2)).reshape(-1, 3)
        if symmetry.mirror is not None:
            ends = np.vstack([ends, symmetry.mirrored(ends, symmetry.mirror)])
            turns = 2 * np.pi * np.arange(symmetry.order) / symmetry.order
            ends = np.vstack([symmetry.turned(ends, angle) for angle in turns])
        return ends.reshape(-1, 2, 3)

    def draft(
        self, tolerance: float | None, *, in_quads: bool = False
    ) -> Generator[float, None, Draft]:
        """Faces that the joints would keep warped by over a `tolerance` are divided.

        `in_quads` divides each into quads.
        """
        symmetry, steering = yield from self._sector()
        source = sector(self._source, symmetry)
        surface, patches, field = yield from self._field(source, steering, 0.15)
        mapping = grid_map(patches, field, self._scale, self._sizes, steering)
        coordinates = yield from counting(mapping, 0.2, 0.55)
        swaps = np.zeros(len(coordinates), np.int64)
        swaps[patches.pairs] = field.turns % 2
        tracing = trace(surface, swaps, coordinates, as_bricks=steering.is_hexagons)
        yield 0.6
        may_dent = np.zeros(len(tracing.points), bool)
        if steering.is_hexagons and tracing.rings:
            tracing, may_dent = as_hexagons(tracing, patches, field, self._sizes)
        draft = trimmed(surface, tracing, min(self._sizes), may_dent)
        if not draft.rings:
            raise InputError("not one panel fits on the surface; use a smaller size")
        draft = draft.renumbered().placed_on(source)
        if tolerance and not steering.has_floors:
            joints = without_mirrors(draft, symmetry, self._source).joints
            draft = yield from counting(freed(draft, joints, tolerance), 0.6, 0.7)
        if in_quads:
            draft = draft.in_quads().placed_on(source)
        if symmetry.mirror is None:
            return repeated(draft, symmetry)
        return mirrored(without_mirrors(draft, symmetry, self._source), symmetry)

    def _sector(self) -> Generator[float, None, tuple[Symmetry, Steering]]:
        """The mirrors between which the panels are laid, and the steering for there."""
        symmetry, steering = self._symmetry, self._steering
        heights = [steering.irregular @ normal - offset for normal, offset in planes_of(symmetry)]
        # A straight joint along a mirror would spoil hexagons, or an irregular node on it.
        if not heights or steering.is_hexagons or (np.abs(heights) < self._edge / 2).any():
            centre = symmetry.centre if symmetry.order > 1 or symmetry.mirror is not None else None
            turns = np.gcd(symmetry.order, 2) if steering.is_hexagons else symmetry.order
            symmetry = replace(symmetry, mirror=None, order=int(turns))
            return symmetry, replace(steering, turns=symmetry.order, centre=centre)
        if symmetry.order > 2:
            surface, _, field = yield from self._field(self._source, steering, 0.05)
            symmetry = sector_symmetry(surface, field, symmetry)
        mirrors = planes_of(symmetry)
        places = steering.irregular
        for normal, offset in mirrors:
            places = places[places @ normal > offset]
        return symmetry, replace(steering, mirrors=mirrors, irregular=places)

    def _field(
        self, source: Surface, steering: Steering, done: float
    ) -> Generator[float, None, tuple[Surface, Surface, Field]]:
        """The remeshed surface, the same parted where its lines are to end, and the field."""
        surface = yield from counting(remeshed(source, self._edge), 0.0, done)
        patches = parted(surface, self._scale, steering)
        field = direction_field(patches, self._scale, steering)
        if len(steering.guide) and not field.guided.any():
            raise InputError("the guide does not run over the surface")
        return surface, patches, field
