"""The constraint that every design with staggered joints has unasked: that they stay closed."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..mesh.staggered import ON_SIDE
from ..settings import Choice
from ..terms.term import stencil_operator
from .constraint import Batch, Constraint, Projection, Site


@dataclass(frozen=True, kw_only=True, eq=False)
class ClosedJoints(Constraint):
    kind = Choice("CLOSED_JOINTS", "Staggered Joints", "A corner stays on the side it meets", -1)
    state = "Staggered joints closed to"

    def _allowed(self, tolerance: float, edge: float) -> float:
        """So closely that the next solve finds them again."""
        return min(tolerance, ON_SIDE * edge / 2)

    def _batches(self, site: Site) -> list[Batch]:
        joints, shares, _ = site.mesh._staggered
        offsets = np.column_stack([np.ones(len(shares)), shares - 1, -shares])[:, None]
        return [(joints[:, 0], Coincident(stencil_operator(joints, offsets, site.vertex_count), 1))]


class Coincident(Projection):
    """Each row is the way between two points, and is zero."""

    name = "staggered joints"

    def project(self, target: Floats, out: Floats) -> None:
        out[:] = 0
