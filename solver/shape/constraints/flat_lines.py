"""Lines of the mesh that stay level, for floors, or each in some plane, for beams."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints, key_pairs, lengths, pair_keys, units
from ...mesh.lines import straight_links
from ...mesh.planes import flattened
from ...mesh.triangles import components
from ...settings import Choice, Setting
from ...terms.term import stencil_operator
from ..constraint import Batch, Constraint, Projection, Site

STEEPEST = np.radians(15)
"""A line that climbs more than this on average is not meant to be level."""


@dataclass(frozen=True, kw_only=True, eq=False)
class FlatLines(Constraint):
    """Each line of edges lies in a plane of its own. With `level`, each nearly level line does."""

    kind = Choice("FLAT_LINES", "Flat Lines", "Lines of edges stay level, or each in a plane", 11)
    state = "Lines flat to"
    elements = "lines"

    level: bool = Setting(
        "Level", "Take only the lines that are nearly level, and make them level", False
    ).field()

    @property
    def _needs_up(self) -> bool:
        return self.level

    def _batches(self, site: Site) -> list[Batch]:
        edges = site.mesh.edges[site.within(site.mesh.edges)]
        spans = site.positions[edges[:, 1]] - site.positions[edges[:, 0]]
        labels = components(straight_links(edges, units(spans)) // 2, len(edges))
        climbs = np.bincount(labels, abs(spans[:, 2]) - np.sin(STEEPEST) * lengths(spans))
        is_taken = (climbs[labels] < 0) | (not self.level)
        keys = np.unique(pair_keys(labels[:, None], edges)[is_taken])
        line, vertices = key_pairs(keys).T
        sizes = np.bincount(line)[line]
        groups = [vertices[sizes == size].reshape(-1, size) for size in np.unique(sizes)]
        return [
            (lines[:, lines.shape[1] // 2], FlatLine(lines, site.vertex_count, self.level))
            for lines in groups
            if self.level or lines.shape[1] > 3
        ]


class FlatLine(Projection):
    """The rows are the vertices of (count, k) `lines`. The error is the furthest from the plane."""

    name = "flat lines"

    def __init__(self, lines: Ints, vertex_count: int, level: bool) -> None:
        size = lines.shape[1]
        super().__init__(stencil_operator(lines.reshape(-1, 1), np.eye(1), vertex_count), size)
        self._level = level

    def error(self, values: Floats) -> Floats:
        nearest = np.empty_like(values)
        self.project(values, nearest)
        return np.linalg.norm(values - nearest, axis=2).max(axis=1)

    def project(self, target: Floats, out: Floats) -> None:
        middles = target.mean(axis=1, keepdims=True)
        spokes = target - middles
        out[:] = middles + (spokes * [1, 1, 0] if self._level else flattened(spokes))
