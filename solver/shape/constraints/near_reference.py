"""Vertices that stay within a distance of the reference."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...arrays import Floats, Ints, lengths
from ...mesh.closest import ClosestPoints, Memory
from ...settings import Choice, Setting
from ...terms.constraint import Range
from ...terms.term import vertex_rows
from ..constraint import Batch, Constraint, Projection, Site


@dataclass(frozen=True, kw_only=True, eq=False)
class NearReference(Constraint):
    """No vertex is further than `allowance` from the reference."""

    kind = Choice(
        "NEAR_REFERENCE", "Near Reference", "Vertices stay within a distance of the reference", 7
    )
    state = "Distance up to"
    reports_measure = True
    aim = 0.5

    allowance: float = Setting(
        "Allowance", "The largest distance from the reference", 0.01, (0, 1e9), "LENGTH", digits=5
    ).field()

    def _batches(self, site: Site) -> list[Batch]:
        ids = np.flatnonzero(site.chosen)
        return [(ids, NearSurface(ids, site.vertex_count, site.reference, self.allowance))]

    def _slack(self, term: Projection, spare: float, start: Floats) -> float:
        # Whatever pulls away from the reference would use all of it, and so pass the allowance.
        return 0.0


class NearSurface(Range):
    name = "distance from the reference"

    def __init__(
        self, vertices: Ints, vertex_count: int, surface: ClosestPoints, largest: float
    ) -> None:
        super().__init__(vertex_rows(vertices, vertex_count), 1, -np.inf, largest)
        self._surface = surface
        self._memory = Memory.blank(len(vertices))

    def subset(self, elements: Ints) -> Self:
        part = super().subset(elements)
        part._memory = Memory.blank(len(elements))
        return part

    def _offsets(self, values: Floats) -> Floats:
        feet = np.empty_like(values)
        self._surface.track(values, self._memory, feet)
        return (values - feet)[:, 0]

    def measure(self, values: Floats) -> Floats:
        return lengths(self._offsets(values))

    def project(self, target: Floats, out: Floats) -> None:
        offsets = self._offsets(target)
        beyond = np.maximum(1 - self.high / (lengths(offsets) + 1e-100), 0)
        out[:, 0] = target[:, 0] - beyond[:, None] * offsets
