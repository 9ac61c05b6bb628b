"""Joining patches whose rims all but meet, as a CAD program exports them.

The two sides of a gap need not have the same vertices. Each gets those of the other.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, dots, lengths, units
from ...late import spatial
from ...mesh.triangles import components
from .surface import Surface

FACING = -0.7
"""The cosine between their outward directions under which two parts of one rim face each other."""


class Gaps(NamedTuple):
    """Vertices of the rim that have another part of the rim across a gap."""

    vertices: Ints
    sides: Ints
    """The nearest side across each one's gap."""
    shares: Floats
    """How far along that side."""
    widths: Floats


def gaps_in(surface: Surface, reach: float) -> Gaps:
    rim = np.flatnonzero((surface.twins < 0) & (surface.side_lengths > 0))
    ends = surface.edges(rim)
    tree = spatial.KDTree(surface.points[ends[:, 0]])
    near = tree.query_ball_point(
        surface.points[ends].mean(axis=1), surface.side_lengths[rim] / 2 + reach
    )
    other = np.arange(len(rim), dtype=np.int64).repeat([len(each) for each in near])
    own = np.array([place for each in near for place in each], np.int64)
    vertices, sides = ends[own, 0], rim[other]
    offsets = surface.points[vertices] - surface.points[ends[other, 0]]
    shares = np.clip(dots(offsets, surface.vectors[sides]) / surface.side_lengths[sides] ** 2, 0, 1)
    widths = lengths(offsets - shares[:, None] * surface.vectors[sides])
    outward = units(np.cross(surface.vectors[rim], surface.normals[rim // 3]))
    is_across = surface.pieces[rim[own] // 3] != surface.pieces[sides // 3]
    # Across a narrow strip of the surface itself, the rims face away from each other.
    is_behind = dots(offsets, outward[other]) < -reach / 10
    is_across |= (dots(outward[own], outward[other]) < FACING) & ~is_behind
    found = np.flatnonzero(is_across & (widths <= reach) & (vertices != ends[other].T).all(axis=0))
    found = found[np.argsort(widths[found], kind="stable")]
    # At a corner where several patches meet, a vertex has a gap to each.
    keys = np.column_stack([vertices[found], surface.pieces[sides[found] // 3]])
    found = found[np.unique(keys, axis=0, return_index=True)[1]]
    return Gaps(vertices[found], sides[found], shares[found], widths[found])


def welded(surface: Surface, reach: float) -> Surface:
    """With the gaps closed that are no wider than `reach`. Its pieces may be wound either way."""
    given = len(surface.points)
    while True:
        vertices, sides, shares, widths = gaps_in(surface, reach)
        from_end = np.minimum(shares, 1 - shares) * surface.side_lengths[sides]
        due = np.flatnonzero((from_end > np.maximum(widths, reach / 10)) & (vertices < given))
        if not len(due):
            break
        due = due[np.argsort(abs(shares[due] - 0.5))]
        keys, firsts = np.unique(surface.keys[sides[due]], return_index=True)
        side, share = sides[due[firsts]], shares[due[firsts], None]
        places = surface.points[surface.starts[side]] + share * surface.vectors[side]
        surface = surface.split(keys, places)
    if not len(vertices):
        return surface
    partners = np.where(shares < 0.5, surface.starts[sides], surface.ends[sides])
    groups = components(np.column_stack([vertices, partners]), len(surface.points))
    # The first of each is one that was given, and so lies on the true surface.
    leaders = np.unique(groups, return_index=True)[1][groups]
    return Surface(surface.points, leaders[surface.triangles], leaders[surface.kept])
