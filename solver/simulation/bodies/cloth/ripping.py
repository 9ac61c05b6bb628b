"""Seams that rip, stitch by stitch."""

import numpy as np

from ....arrays import Floats, Ints, lengths
from ....mesh.triangles import paired_sides, sides
from ..part import HARDENING
from .options import Cloth

GAPE = 0.1
"""In mean edges: how far a stitch opens under the seam's strength, and then rips."""


class Ripping:
    """Of the (s, 2) `stitches` of a cloth. One that ends off the faces never rips."""

    def __init__(self, cloth: Cloth, stitches: Ints, edge: float) -> None:
        self._stitches = stitches
        spans = _spans(cloth._rest_shape, cloth.triangles, stitches, edge)[stitches].mean(axis=1)
        self._gapes = np.where(np.isfinite(spans), GAPE * edge, np.inf)
        self.strengths = cloth.seam_strength * spans / (1 + GAPE / HARDENING)
        """(s,) the newtons at which each starts to open."""

    def ripped(self, nodes: Floats) -> Ints:
        """(k, 2) the stitches that rip at these `nodes`."""
        gaps = lengths(nodes[self._stitches[:, 0]] - nodes[self._stitches[:, 1]])
        return self._stitches[gaps > self._gapes]


def _spans(rest: Floats, triangles: Ints, stitches: Ints, edge: float) -> Floats:
    """(n,) the metres of seam that a stitch at each vertex stands for; off the faces, infinity.

    One that lies on no open edge, such as a button's, stands for one `edge`.
    """
    count = len(rest)
    ends = np.delete(sides(triangles), paired_sides(triangles).ravel(), axis=0)
    spans = lengths(rest[ends[:, 0]] - rest[ends[:, 1]])
    halves = np.bincount(ends.ravel(), spans.repeat(2) / 2, count)
    sharing = np.maximum(np.bincount(stitches.ravel(), minlength=count), 1)
    is_on_face = np.bincount(triangles.ravel(), minlength=count) > 0
    return np.where(is_on_face, np.where(halves > 0, halves, edge) / sharing, np.inf)
