"""Where strands grow out of a surface."""

import numpy as np

from ....arrays import Flags, Floats, Ints, dots, lengths
from ....mesh.closest import nearest_faces
from ....mesh.triangles import area_vectors, components, has_area
from .options import Rope


def roots_in(rope: Rope, pins: Flags, surface: Floats, faces: Ints) -> Ints:
    """The vertices of pinned ends that lie on or under the `surface`, whose `faces` point outward.

    Those under it count as far as the strand's way out.
    """
    points, edges = rope.positions, rope.edges
    pins = np.broadcast_to(pins, len(points))
    ends = pins & (np.bincount(edges.ravel(), minlength=len(points)) == 1)
    faces = faces[has_area(surface, faces)]
    reach = rope.thickness
    is_near = (points.min(axis=0) < surface.max(axis=0) + reach).all()
    is_near &= (points.max(axis=0) > surface.min(axis=0) - reach).all()
    if not (is_near and ends.any() and len(faces)):
        return np.zeros(0, np.int64)
    nearest, shares = nearest_faces(surface, faces, points)
    offsets = points - np.einsum("nk,nkc->nc", shares, surface[faces[nearest]])
    distances = lengths(offsets)
    is_under = dots(offsets, area_vectors(surface, faces[nearest])) < 0
    spans = lengths(points[edges[:, 0]] - points[edges[:, 1]])
    pierces = (is_under[edges].sum(axis=1) == 1) & (distances[edges].sum(axis=1) < 1.001 * spans)
    runs = components(edges[is_under[edges].all(axis=1)], len(points))
    is_buried = is_under & np.isin(runs, runs[ends]) & np.isin(runs, runs[edges[pierces]])
    clamps = components(edges[pins[edges].all(axis=1)], len(points))
    return np.flatnonzero(is_buried | (np.isin(clamps, clamps[ends]) & (distances < reach)))
