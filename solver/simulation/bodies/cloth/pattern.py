"""Cloth's unstressed shape, triangle by triangle, and the way that its threads run."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ....arrays import Flags, Floats, Ints, inverses, lengths
from ....terms.term import stencil_operator

LEAST_SINE = 0.5
"""Of the angle between warp and weft. A UV map that shears more gives only the warp."""


class Pattern(NamedTuple):
    """Triangles need not fit together, so panels that are cut apart in a UV map can be one mesh."""

    triangles: Ints
    corners: Floats
    """(t, 3, 3) in metres."""
    vertex_count: int

    @classmethod
    def of(cls, rest: Floats, triangles: Ints) -> "Pattern":
        return cls(triangles, rest[triangles], len(rest))

    @property
    def areas(self) -> Floats:
        return lengths(_area_vectors(self.corners))

    def rows(self, first: Floats, second: Floats) -> sp.csr_matrix:
        """The operator that gives what becomes of two (t, 3) directions in each triangle."""
        opposite = np.roll(self.corners, 1, axis=1) - np.roll(self.corners, -1, axis=1)
        normals = _area_vectors(self.corners) / (2 * self.areas[:, None] ** 2)
        gradients = np.cross(normals[:, None], opposite)
        coefficients = np.einsum("tkc,rtc->trk", gradients, [first, second])
        return stencil_operator(self.triangles, coefficients, self.vertex_count)

    def across(self, directions: Floats) -> Floats:
        """(t, 3) unit `directions`, each turned by a right angle in its triangle."""
        return np.cross(unit(_area_vectors(self.corners)), directions)

    def threads(self, uv: Floats | None) -> tuple[Floats, Floats]:
        """(t, 3) the unit warp and weft: the V and U of `uv` (t, 3, 2), or else up and across."""
        normals = unit(_area_vectors(self.corners))
        level = np.abs(normals[:, 2:]) > 0.999
        up = np.where(level, (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
        warp = unit(up - normals * (up * normals).sum(axis=1, keepdims=True))
        if uv is None:
            return warp, self.across(warp)
        mapped = is_mapped(uv)
        spans = self.corners[mapped, 1:] - self.corners[mapped, :1]
        along = inverses(uv[mapped, 1:] - uv[mapped, :1]) @ spans
        warp[mapped] = unit(along[:, 1])
        weft = self.across(warp)
        drawn = unit(along[:, 0])
        square = lengths(np.cross(drawn, warp[mapped])) > LEAST_SINE
        weft[np.flatnonzero(mapped)[square]] = drawn[square]
        return warp, weft

    def flattened(self, uv: Floats) -> "Pattern":
        """The triangles as `uv` (t, 3, 2) draws them, scaled to the same total area."""
        mapped = is_mapped(uv)
        flat = np.concatenate([uv[mapped], np.zeros((mapped.sum(), 3, 1))], axis=2)
        scale = np.sqrt(self.areas[mapped].sum() / lengths(_area_vectors(flat)).sum())
        corners = self.corners.copy()
        corners[mapped] = scale * flat
        return self._replace(corners=corners)


def is_mapped(uv: Floats) -> Flags:
    """(t,) the triangles that have an area in `uv` (t, 3, 2)."""
    spans = uv[:, 1:] - uv[:, :1]
    return np.abs(np.linalg.det(spans)) > 1e-4 * (spans**2).sum(axis=(1, 2))


def unit(vectors: Floats) -> Floats:
    return vectors / lengths(vectors)[:, None]


def _area_vectors(corners: Floats) -> Floats:
    return 0.5 * np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
