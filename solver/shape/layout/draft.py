"""Panels as they are laid, before they are made flat. Lengths are in panel sizes."""

from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ...arrays import Flags, Floats, Ints, units
from ...mesh.closest import ClosestPoints
from ...mesh.mesh import Mesh
from ..surface.surface import Surface
from .convex import Ring, area_vector

BOUND_WARP = 0.008
"""To flatten more, the free nodes of a face that curves hold would have to leave the surface."""
MOST_CORNERS = 7
"""Of a face whose every division is tried."""


@dataclass(frozen=True, eq=False)
class Draft:
    points: Floats
    rings: list[Ring]
    joints: Ints
    """(k, 2) the edges that lie on the surface's curves."""
    may_dent: Flags
    """(n,) nodes at which a face need not be convex, as a flat hexagon on a saddle cannot be."""

    @property
    def on_joint(self) -> Flags:
        return np.isin(np.arange(len(self.points)), self.joints)

    def renumbered(self, numbers: Ints | None = None) -> "Draft":
        """With node i merged into node `numbers[i]`, and without those that no face has."""
        numbers = np.arange(len(self.points), dtype=np.int64) if numbers is None else numbers
        used = np.unique(numbers[list(chain(*self.rings))])
        new = np.where(np.isin(numbers, used), np.searchsorted(used, numbers), -1)
        joints = new[self.joints]
        places = new.tolist()
        rings = [[places[node] for node in ring] for ring in self.rings]
        return Draft(self.points[used], rings, joints[joints.min(axis=1) >= 0], self.may_dent[used])

    def placed_on(self, surface: Surface) -> "Draft":
        """With the nodes on the `surface` as it was given, and not as it was remeshed."""
        points = ClosestPoints(surface.points, surface.triangles).nearest(self.points)
        if len(self.joints):
            lines = ClosestPoints(surface.points, surface.edges(surface.curve_sides))
            points[self.on_joint] = lines.nearest(self.points[self.on_joint])
        return replace(self, points=points)

    def unbound(self, is_held: Flags) -> "Draft":
        """With the warped faces divided that the curves would keep from becoming flat.

        Those have two `is_held` nodes on the rim, or three on any curves.
        """
        mesh = Mesh._unchecked(self.points, self.rings)
        holds = np.where(is_held, np.where(mesh._topology.inner, 1.0, 1.5), 0.0)
        is_bound = np.bincount(mesh.corner_faces, holds[mesh.corner_vertices]) >= 3
        rings = list(self.rings)
        for face in np.flatnonzero(is_bound & (mesh.warps() > BOUND_WARP)):
            rings[face], *more = _freed(self.points, rings[face], holds)
            rings += more
        return replace(self, rings=rings)

    def in_quads(self) -> "Draft":
        """Each face as a quad at each of its corners, which meet in its middle."""
        mesh = Mesh._unchecked(self.points, self.rings)
        count = len(self.points)
        onward = count + mesh.corner_edges
        back = np.empty_like(onward)
        back[mesh._topology.following] = onward
        middles = count + len(mesh.edges) + mesh.corner_faces
        quads = np.column_stack([mesh.corner_vertices, onward, middles, back])
        points = np.vstack([self.points, self.points[mesh.edges].mean(axis=1), mesh.face_centres()])
        halved = np.flatnonzero(np.isin(mesh.edges @ [count, 1], np.sort(self.joints) @ [count, 1]))
        joints = np.column_stack([mesh.edges[halved].ravel(), count + halved.repeat(2)])
        return Draft(points, quads.tolist(), joints, np.ones(len(points), bool))


def _freed(points: Floats, ring: Ring, holds: Floats) -> list[Ring]:
    """By the diagonals that leave few faces, and none that is small."""
    if holds[ring].sum() < 3 or Mesh._unchecked(points, [ring]).warps()[0] <= BOUND_WARP:
        return [ring]
    normal = units(area_vector(points[ring])[None])[0]
    choices = [
        [*_freed(points, ring[a : b + 1], holds), *_freed(points, ring[b:] + ring[: a + 1], holds)]
        for a in range(len(ring) if len(ring) <= MOST_CORNERS else 0)
        for b in range(a + 2, len(ring) - (a == 0))
    ]

    def merit(faces: list[Ring]) -> float:
        return float(min(area_vector(points[face]) @ normal for face in faces)) / len(faces)

    best = max(choices, key=merit, default=[ring])
    return best if merit(best) > 0 else [ring]


def joined(drafts: list[Draft]) -> Draft:
    """Side by side, each with its own nodes."""
    firsts = np.cumsum([0, *(len(each.points) for each in drafts)]).tolist()
    parts = list(zip(drafts, firsts, strict=False))
    return Draft(
        np.vstack([each.points for each in drafts]),
        [[node + first for node in ring] for each, first in parts for ring in each.rings],
        np.vstack([each.joints + first for each, first in parts]),
        np.concatenate([each.may_dent for each in drafts]),
    )
