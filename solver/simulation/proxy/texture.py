"""A mesh's UV map on the triangles of its proxy."""

import numpy as np

from ...arrays import Floats, Ints, dots

SAME_ISLAND = 0.3
"""In the triangle's own extent in the map: a corner that is further off is across a cut."""


def proxy_uv(
    points: Floats, triangles: Ints, uv: Floats, corners: Floats, homes: Ints, witnesses: Ints
) -> Floats:
    """(k, 3, 2) for triangles with these (k, 3, 3) `corners`, from the mesh's (t, 3, 2) `uv`.

    Each corner is read in its own face among the (k, 3) `homes`. Where a cut in the map runs
    between them, the map of the triangle's face among the `witnesses` is carried on instead.
    """
    own, carried = (
        _mapped(points, triangles, uv, corners.reshape(-1, 3), faces).reshape(-1, 3, 2)
        for faces in (homes.ravel(), witnesses.repeat(3))
    )
    extents = np.linalg.norm(np.ptp(carried, axis=1), axis=1)
    is_cut = np.linalg.norm(own - carried, axis=2).max(axis=1) > SAME_ISLAND * extents
    return np.where(is_cut[:, None, None], carried, own)


def _mapped(points: Floats, triangles: Ints, uv: Floats, places: Floats, faces: Ints) -> Floats:
    """(k, 2) each of the `places`, by the linear map of its face."""
    first, second, third = points[triangles[faces].T]
    normals = np.cross(second - first, third - first)
    normals /= dots(normals, normals)[:, None] + 1e-300
    s = dots(np.cross(places - first, third - first), normals)
    t = dots(np.cross(second - first, places - first), normals)
    return np.einsum("ak,kac->kc", [1 - s - t, s, t], uv[faces])
