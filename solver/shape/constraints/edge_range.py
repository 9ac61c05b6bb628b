"""Edges whose length stays in a range."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints, require_range
from ...kernels.jit import kernel
from ...kernels.lanes import WIDTH, gather, maximum, minimum, scatter, sqrt
from ...settings import Choice, Setting
from ...terms.constraint import Range
from ...terms.term import stencil_operator
from ..constraint import Batch, Constraint, Site

LONGEST_LIMIT = 1e6
"""In mean edges. A length over this is a mistake of units, and would overflow the penalties."""


@dataclass(frozen=True, kw_only=True, eq=False)
class EdgeRange(Constraint):
    """Edges are from `shortest` to `longest` long; a `longest` of 0 is no limit."""

    kind = Choice("EDGE_RANGE", "Edge Range", "Edge lengths stay between two limits", 2)
    state = "Edges in range to"
    domain = "EDGE"

    shortest: float = Setting(
        "Shortest", "No edge is shorter than this", 0.0, (0, 1e12), "LENGTH", digits=5
    ).field()
    longest: float = Setting(
        "Longest", "No edge is longer; 0 means no limit", 0.0, (0, 1e12), "LENGTH", digits=5
    ).field()

    def _batches(self, site: Site) -> list[Batch]:
        require_range("the shortest edge length", self.shortest, 0, LONGEST_LIMIT * site.edge)
        if self.longest:
            require_range("the longest edge length", self.longest, self.shortest)
        ids = site.within(site.mesh.edges)
        edges = site.mesh.edges[ids]
        return [(ids, EdgeLength(edges, site.vertex_count, self.shortest, self.longest or np.inf))]


class EdgeLength(Range):
    """Each of the (count, 2) `edges` is from `low` to `high` long. Its one row is the edge."""

    name = "edge length"

    def __init__(
        self, edges: Ints, vertex_count: int, low: Floats | float, high: Floats | float
    ) -> None:
        operator = stencil_operator(edges, np.array([[-1.0, 1.0]]), vertex_count)
        super().__init__(operator, 1, low, high)

    def measure(self, values: Floats) -> Floats:
        return np.sqrt(np.einsum("erc,erc->e", values, values))

    def project(self, target: Floats, out: Floats) -> None:
        _project(target, self.low, self.high, out)


@kernel
def _project(target: Floats, low: Floats, high: Floats, out: Floats) -> None:
    for first in range(0, len(target), WIDTH):
        x = gather(target, first, 0) + 1e-100  # gives an edge of no length a direction
        y = gather(target, first, 1)
        z = gather(target, first, 2)
        length = sqrt(x * x + y * y + z * z)
        factor = minimum(maximum(length, gather(low, first, 0)), gather(high, first, 0)) / length
        scatter(out, first, 0, factor * x)
        scatter(out, first, 1, factor * y)
        scatter(out, first, 2, factor * z)
