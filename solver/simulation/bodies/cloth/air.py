"""The air inside cloth: which faces it pushes on, and how it resists when it is sealed in."""

from collections.abc import Mapping

import numpy as np
import scipy.sparse as sp

from ....arrays import Floats, Ints, lengths
from ....mesh.triangles import area_vectors, components, edge_keys, sides, vertex_areas
from ..part import Cushion

ATMOSPHERE = 101_325.0
"""Pa."""
OPEN = 0.1
"""A skin whose area vectors add up to more than this share of its area encloses nothing."""


class Air:
    """Inside the `triangles` of a cloth, whose sewn vertices share a label in `joints` (n,).

    A closed piece is filled whichever way its faces are wound. A wall or a flap has the same air on
    both sides, and is not pushed. An open piece is pushed along its normals.
    """

    def __init__(self, rest: Floats, triangles: Ints, joints: Ints) -> None:
        whole = (joints[triangles] != np.roll(joints[triangles], 1, axis=1)).all(axis=1)
        triangles = triangles[whole]
        pieces = components(sides(joints[triangles]), len(rest))[joints[triangles[:, 0]]]
        spaces = _spaces(rest, triangles, joints[triangles])
        self.skins: list[Ints] = []
        """The outer faces of each closed piece, wound outward."""
        pushed = [triangles[:0]]
        for piece in np.unique(pieces):
            faces = triangles[pieces == piece]
            skin = _skin(rest, faces, spaces[pieces == piece])
            pushed.append(faces if skin is None else skin)
            self.skins += [] if skin is None else [skin]
        self._pushed = np.vstack(pushed)
        self.recall({}, 0.0)

    def recall(self, memory: Mapping[str, Floats], pressure: float) -> None:
        """Hold the same air. A lower `pressure` lets it out for as long as the volume falls."""
        fresh = np.array([[0.0], [0.0], [0.0], [np.inf], [-np.inf]]).repeat(len(self.skins), axis=1)
        filled, squeezed, venting, volumes, earlier = memory.get("air", fresh)
        self._filled = filled
        """The m³ that each skin's air takes up at the pressure that fills it."""
        self._squeezed = squeezed.copy()
        """The pascals that each has over that."""
        self._venting = (venting > 0) | (pressure < earlier)
        self._volumes = np.where(pressure < earlier, np.inf, volumes)

    def remember(self, pressure: float) -> dict[str, Floats]:
        rows = self._filled, self._squeezed, self._venting, self._volumes
        return {"air": np.array([*rows, np.full(len(self.skins), pressure)])}

    def areas(self, nodes: Floats) -> Floats:
        """(n, 3) the force of one pascal on each vertex."""
        return vertex_areas(nodes, self._pushed)

    def fill(self, nodes: Floats) -> None:
        """Let air into each skin that is not squeezed, as through a valve."""
        volumes = np.array([_volume(nodes, skin) for skin in self.skins])
        self._venting &= volumes < self._volumes
        self._volumes = volumes
        self._filled = np.where(self._squeezed > 0, self._filled, np.maximum(self._filled, volumes))
        self._filled[self._venting] = 0

    def cushion(self, nodes: Floats, pressure: float) -> Cushion:
        """Boyle's law for air that was filled in at `pressure`, made linear at `nodes`."""
        rows = sp.vstack([sp.csr_matrix(_slopes(nodes, skin).ravel()) for skin in self.skins])
        lack = self._filled - [_volume(nodes, skin) for skin in self.skins]
        softness = np.maximum(self._filled, 1e-12) / max(ATMOSPHERE + pressure, 1.0)
        return Cushion(sp.csr_matrix(rows), lack + rows @ nodes.ravel(), softness, self._squeezed)


def _spaces(points: Floats, triangles: Ints, joined: Ints) -> Ints:
    """(t, 2) labels for the space in front of each face and for that behind it.

    Going round an edge, each face looks into the same space as the next one does from its other
    side. A rim joins nothing, so a small hole lets no air out.
    """
    _, own, sharing = np.unique(edge_keys(triangles), return_inverse=True, return_counts=True)
    is_rim = sharing[own] == 1  # An edge across a corner has both ends in the seam, but is none.
    keys = np.where(is_rim, -1 - edge_keys(joined), own)
    _, firsts, edges, counts = np.unique(
        keys, return_index=True, return_inverse=True, return_counts=True
    )
    forward = np.where(is_rim, np.less(*sides(joined).T), np.less(*sides(triangles).T))
    starts, ends = points[sides(triangles)].swapaxes(0, 1)
    along = (ends - starts) * np.where(forward, 1, -1)[:, None]
    wings = np.cross(along, points[np.roll(triangles, -2, axis=1).ravel()] - starts)
    zero = wings[firsts[edges]]
    quarter = np.cross(along / lengths(along)[:, None], zero)
    angles = np.arctan2((wings * quarter).sum(axis=1), (wings * zero).sum(axis=1))
    order = np.lexsort((angles, edges))
    following = np.arange(len(order)) + 1
    following[np.cumsum(counts) - 1] -= counts
    ahead = 2 * (order // 3) + ~forward[order]
    links = np.column_stack([ahead, ahead[following] ^ 1])[counts[edges[order]] > 1]
    return components(links, 2 * len(triangles)).reshape(-1, 2)


def _skin(points: Floats, faces: Ints, spaces: Ints) -> Ints | None:
    """The `faces` that have the outside on just one side, turned to it. None if they are open."""
    areas = area_vectors(points, faces)
    arms = points[faces[:, 0]] - points[faces].mean(axis=(0, 1))
    # Two panels that lie in one place enclose nothing yet, so their normals decide.
    volumes = (arms * areas).sum(axis=1) + 1e-9 * lengths(areas) ** 1.5
    labels, numbers = np.unique(spaces.ravel(), return_inverse=True)
    outside = labels[np.bincount(numbers, np.outer(volumes, [1, -1]).ravel()).argmax()]
    front, back = (spaces == outside).T
    skin = np.vstack([faces[front & ~back], faces[back & ~front, ::-1]])
    areas = area_vectors(points, skin)
    return skin if np.linalg.norm(areas.sum(axis=0)) < OPEN * lengths(areas).sum() else None


def _volume(nodes: Floats, skin: Ints) -> float:
    return float((_slopes(nodes, skin) * nodes).sum() / 3)


def _slopes(nodes: Floats, skin: Ints) -> Floats:
    """(n, 3) of the volume. Their sum is taken out, or the air would push a skin with a hole."""
    slopes = vertex_areas(nodes, skin)
    shares = lengths(slopes)
    return slopes - np.outer(shares / shares.sum(), slopes.sum(axis=0))
