"""Panels as they are laid, before they are made flat. Lengths are in panel sizes."""

from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...mesh.closest import ClosestPoints
from ...mesh.mesh import Mesh
from ..surface.surface import Surface
from .convex import Ring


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
