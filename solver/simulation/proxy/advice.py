"""Telling of cloth without a proxy that will come apart."""

import numpy as np

from ...arrays import lengths
from ...mesh.closest import nearest_faces
from ...mesh.triangles import components, sides
from ..bodies.cloth.options import Cloth
from ..bodies.part import unused
from .layers import MOST, Layers


def coming_apart(cloth: Cloth) -> list[str]:
    """A sentence, with the remedy, for a mesh that has two walls, and one for loose trim."""
    if cloth.proxy_size:
        return []
    cloth = cloth._checked()
    assert cloth.seams is not None
    rest = cloth._rest_shape
    layers = Layers(rest, cloth.triangles, 0.0, ~unused(len(rest), cloth.seams))
    faults = []
    if _has_two_walls(layers) and not (cloth.pressure or cloth.sealed):
        faults.append("two walls, which will part")
    if count := _loose_pieces(cloth, layers):
        pieces = f"{count:,} loose pieces" if count > 1 else "a loose piece"
        faults.append(f"{pieces}, such as a button or a pocket, which will fall off")
    millimetres = float(f"{1000 * layers.size:.2g}")
    remedy = f"give it a Proxy Size, of about {millimetres:g} mm"
    return [f"{cloth.name} has {fault}; {remedy}" for fault in faults]


def _has_two_walls(layers: Layers) -> bool:
    areas = layers.areas * ~layers.is_carried[layers.pieces]
    is_double = (layers.walls[0] >= 0) | layers.is_lined[layers.pieces]
    return bool(areas[is_double].sum() > MOST * areas.sum())


def _loose_pieces(cloth: Cloth, layers: Layers) -> int:
    """How many lie on the sheet with nothing to hold them."""
    assert cloth.seams is not None and cloth.cords is not None
    points = layers.points
    islands = components(np.vstack([sides(cloth.triangles), cloth.seams, cloth.cords]), len(points))
    is_held = ~unused(
        len(points), layers.triangles[(~layers.is_carried | layers.is_lining)[layers.pieces]]
    )
    for tie in cloth.attachments:
        is_held |= np.isin(np.arange(len(points)), tie.vertices)
    if cloth.pin_weights is not None:
        is_held |= cloth.pin_weights > 0
    free = np.flatnonzero(
        ~np.isin(islands, islands[is_held]) & ~unused(len(points), layers.triangles)
    )
    if not len(free):
        return 0
    sheet = layers.triangles[~layers.is_carried[layers.pieces]]
    faces, shares = nearest_faces(points, sheet, points[free])
    gaps = lengths(np.einsum("ka,kac->kc", shares, points[sheet[faces]]) - points[free])
    return len(np.unique(islands[free[gaps < layers.reach / 2]]))
