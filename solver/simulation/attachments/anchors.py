"""Where on a surface some points are tied."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, dots, lengths, units
from ...mesh.closest import nearest_faces
from ...mesh.triangles import has_area


class Anchors(NamedTuple):
    """Each point is at a height over the plane of its nearest face, or from the line of an edge."""

    corners: Ints
    """(k, 3) vertices of the surface."""
    shares: Floats
    """(k, 3) of the corners in the point's foot, which may lie outside the face."""
    axes: Floats
    """(k, 2, 3) of the corners in two unit vectors along the face. An edge has only the first."""
    heights: Floats
    """(k,) metres, along the cross product of the axes."""
    normals: Floats
    """(k, 3) from the foot to the point, at the start."""

    def places(self, surface: Floats) -> Floats:
        """(k, 3) where the points belong on the (n, 3) `surface`. An edge does not turn them."""
        corners = surface[self.corners]
        axes = self.axes @ corners
        normals = units(np.cross(axes[:, 0], axes[:, 1]) + 1e-9 * self.normals)
        return np.einsum("kc,kcx->kx", self.shares, corners) + self.heights[:, None] * normals


def find_anchors(points: Floats, surface: Floats, faces: Ints) -> Anchors:
    """Of (k, 3) `points`. An edge is among the `faces` as (a, b, b)."""
    is_edge = (faces[:, 1] == faces[:, 2]) & (surface[faces[:, 0]] != surface[faces[:, 1]]).any(1)
    sound = has_area(surface, faces) | is_edge
    faces = faces[sound] if sound.any() else faces
    corners = faces[nearest_faces(surface, faces, points)[0]]
    spans = surface[corners[:, 1:]] - surface[corners[:, :1]]
    arms = points - surface[corners[:, 0]]

    first = units(spans[:, 0])
    normals = units(np.cross(spans[:, 0], spans[:, 1]))
    normals[dots(normals, arms) < 0] *= -1
    wanted = np.stack([arms, first, np.cross(normals, first)], axis=1)
    of_spans = wanted @ np.linalg.pinv(spans, 1e-9)
    of_corners = np.concatenate([-of_spans.sum(axis=2, keepdims=True), of_spans], axis=2)
    offsets = arms - (of_spans[:, :1] @ spans)[:, 0]
    shares = of_corners[:, 0] + (1, 0, 0)
    return Anchors(corners, shares, of_corners[:, 1:], lengths(offsets), units(offsets))
