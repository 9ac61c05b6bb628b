"""Edges that all have one length."""

from dataclasses import dataclass, replace
from typing import Self

from ...arrays import require_range
from ...settings import Choice, Setting
from ..constraint import Batch, Constraint, Site
from .edge_range import LONGEST_LIMIT, EdgeLength


@dataclass(frozen=True, kw_only=True, eq=False)
class EqualEdges(Constraint):
    """Edges are `length` long; 0 means the mean of those that it applies to."""

    kind = Choice("EQUAL_EDGES", "Equal Edges", "Edges all have the same length", 1)
    state = "Edges equal to"
    domain = "EDGE"
    stored_as = {"length": "edge_length"}

    length: float = Setting(
        "Length", "Of equal edges; 0 means the mean edge", 0.0, (0, 1e12), "LENGTH", digits=5
    ).field()

    def _batches(self, site: Site) -> list[Batch]:
        require_range("the edge length", self.length, 0, LONGEST_LIMIT * site.edge)
        if not len(ids := site.within(site.mesh.edges)):
            return []
        length = self.length or site.mesh.edge_lengths()[ids].mean()
        return [(ids, EdgeLength(site.mesh.edges[ids], site.vertex_count, length, length))]

    def _fixed(self, batches: list[Batch]) -> Self:
        for _, term in batches:
            assert isinstance(term, EdgeLength)
            return replace(self, length=term.low[0])
        return self
