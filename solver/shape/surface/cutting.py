"""Cutting a surface's triangles along planes. Lengths are in panel sizes."""

import numpy as np

from ...arrays import Floats
from ...mesh.triangles import components
from .surface import CREASE_LENGTH, Surface, following

ON_PLANE = 1e-4
"""A vertex this near a plane is moved onto it, which single precision cannot tell."""


def cut(surface: Surface, normal: Floats, offset: float) -> tuple[Surface, Floats]:
    """With edges along the plane `normal` . x = `offset`, and the (n,) heights over it."""
    heights = surface.points @ normal - offset
    is_on = abs(heights) < ON_PLANE
    points = surface.points - np.outer(heights * is_on, normal)
    heights[is_on] = 0
    crossing = np.flatnonzero(heights[surface.starts] * heights[surface.ends] < 0)
    side = crossing[np.unique(surface.keys[crossing], return_index=True)[1]]
    a, b = surface.starts[side], surface.ends[side]
    places = points[a] + (heights[a] / (heights[a] - heights[b]))[:, None] * (points[b] - points[a])
    divided = Surface(points, surface.triangles, surface.kept).split(surface.keys[side], places)
    return divided, np.append(heights, np.zeros(len(side)))


def with_levels(surface: Surface, spacing: float) -> Surface:
    """With a kept curve wherever it passes through a level plane, from its lowest point up."""
    lowest, highest = np.percentile(surface.points[:, 2], [0, 100])
    for height in np.arange(lowest + spacing, highest - ON_PLANE, spacing):
        surface, heights = cut(surface, np.array([0.0, 0.0, 1.0]), height)
        pairs = surface.pairs
        is_level = (heights[surface.starts[pairs]] == 0).all(axis=0)
        side = pairs[0, is_level & heights[surface.ends[following(pairs)]].any(axis=0)]
        edges = surface.edges(side)
        runs = components(edges, len(heights))[edges[:, 0]]
        is_long = np.bincount(runs, surface.side_lengths[side])[runs] > CREASE_LENGTH
        surface = Surface(
            surface.points, surface.triangles, np.vstack([surface.kept, edges[is_long]])
        )
    return surface


def before(surface: Surface, normal: Floats, offset: float) -> Surface:
    """The part that is on the side of a plane to which its `normal` points."""
    whole, heights = cut(surface, normal, offset)
    part = Surface(
        whole.points, whole.triangles[heights[whole.triangles].sum(axis=1) > 0], whole.kept
    )
    return part.opened(np.zeros(part.pairs.shape[1], bool))
