"""Soft limits that keep laid quads in shape while flattening slides their nodes.

A twisted tower needs both its corners and its edges to give. If one kind of limit is stiff, the
other kind takes all the change.
"""

import numpy as np

from ...terms.constraint import Range
from ..constraint import Batch, Constraint, Site
from ..constraints.angle_range import AngleRange
from ..constraints.edge_range import EdgeRange

SHEAR = np.radians(42)
"""The furthest that a corner goes from square for nothing."""
SHEAR_WEIGHT = 0.4
STRETCH = (0.5, 1.6)
"""The same for an edge, in shares of its size."""
STRETCH_WEIGHT = 1.0


def proportions(shorter: float, longer: float) -> list[Constraint]:
    """For panels of these two sizes."""
    return [
        _Corners(smallest=np.pi / 2 - SHEAR, largest=np.pi / 2 + SHEAR, weight=SHEAR_WEIGHT),
        _Edges(shortest=STRETCH[0] * shorter, longest=STRETCH[1] * longer, weight=STRETCH_WEIGHT),
    ]


class _Corners(AngleRange):
    def _batches(self, site: Site) -> list[Batch]:
        return _widened_to_start(super()._batches(site), site)


class _Edges(EdgeRange):
    def _batches(self, site: Site) -> list[Batch]:
        return _widened_to_start(super()._batches(site), site)


def _widened_to_start(batches: list[Batch], site: Site) -> list[Batch]:
    """What trimming has left out of range may stay so, but pays for going further."""
    for _, term in batches:
        assert isinstance(term, Range)
        laid = term.measure(term.values(site.positions))
        term.low, term.high = np.minimum(term.low, laid), np.maximum(term.high, laid)
    return batches
