"""Where a rope snaps."""

import numpy as np

from ....arrays import Flags, Floats
from ....mesh.triangles import components
from ..tears import Tears


def snapped(tears: Tears, strains: Floats, pins: Flags) -> Tears | None:
    """The `tears` with the worst edge of each piece parted from a neighbour, if any is over 1.

    `strains` (e,) are shares of the tear strain. That relieves the rest of a strand, which bears
    nearly as much. An edge parts where it meets the fewest others, so a net's knots stay tied.
    """
    edges, count = tears.corners, len(pins)
    degrees = np.bincount(edges.ravel(), minlength=count)[edges]
    over = np.flatnonzero((strains > 1) & (degrees.max(axis=1) > 1))
    if not len(over):
        return None
    over = over[np.argsort(-strains[over], kind="stable")]
    worst = over[np.unique(components(edges, count)[edges[over, 0]], return_index=True)[1]]
    ends = np.where(degrees > 1, degrees + pins[edges] / 2, np.inf)[worst].argmin(axis=1)
    corners = edges.copy()
    corners[worst, ends] = count + np.arange(len(worst))
    return Tears(corners, np.append(tears.parents, edges[worst, ends]))
