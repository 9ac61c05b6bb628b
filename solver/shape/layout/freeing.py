"""Dividing the faces that the rim and the other joints would keep from becoming flat.

A row of flat quads on a straight rim lies in one plane, however the surface twists along it. So
what counts is not a face's own warp, but what is left of it once its neighbours have moved as far
as they cheaply can. A linear model of the solve tells that. Lengths are in panel sizes.
"""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from ...arrays import Flags, Floats, Ints, units
from ...late import sp
from ...mesh.mesh import Mesh
from ...terms.term import stencil_operator
from ..design import Design
from ..gauss_newton import GaussNewton
from ..optimise.objective import ANCHOR, CORNER
from .convex import Ring, area_vector
from .draft import Draft

FACE_CLOSENESS = 2.0
"""A panel's middle counts like two corners, so that it sinks no further than they stand out."""
FLATNESS = 500.0
"""What flatness is worth, against a node's staying on the surface. More leaves fewer triangles,
but from about ten times this the solve drags panels far off, or misses its tolerance."""
HOLD = 100 * FLATNESS
ROWS = 4
"""Of faces beside the joints, that are modelled."""
MOST_CORNERS = 7
"""Of a face that may be divided."""


def freed(draft: Draft, joints: Ints, tolerance: float) -> Generator[None, None, Draft]:
    """With the faces divided that the (k, 2) `joints` would keep warped by over the `tolerance`."""
    if not len(joints):
        return draft
    points, rings = draft.points, list(draft.rings)
    whole = Mesh._unchecked(points, rings)
    # These add up to 1 in a face that is bound: by two nodes on the rim, or three on any joints.
    holds = np.zeros(len(points))
    holds[joints] = np.where(whole._topology.inner[joints], 1 / 3, 1 / 2)
    near = np.flatnonzero(_beside(whole, holds > 0)).tolist()
    model = _Model(Mesh._unchecked(points, [rings[face] for face in near]), joints)
    while True:
        mesh = Mesh._unchecked(points, [rings[face] for face in near])
        warps = model.warps_left(mesh)
        warps[np.bincount(mesh.corner_faces, holds[mesh.corner_vertices]) < 1] = 0
        yield
        edges = set(map(tuple, mesh.edges.tolist()))
        relieved: set[int] = set()
        for place in np.argsort(-warps)[: (warps > tolerance).sum()]:
            ring = rings[near[place]]
            if relieved.isdisjoint(ring) and (halves := _halved(points, ring, edges, holds)):
                relieved.update(ring)
                rings[near[place]] = halves[0]
                near.append(len(rings))
                rings.append(halves[1])
        if not relieved:
            return replace(draft, rings=rings)


def _beside(mesh: Mesh, nodes: Flags) -> Flags:
    """(f,) the faces within `ROWS` of the (n,) `nodes`."""
    means = mesh._topology.face_means
    for _ in range(ROWS - 1):
        nodes = means.T @ (means @ nodes) > 0
    return means @ nodes > 0


class _Model:
    """The least squares of the nodes' moves: off the surface, unfair, and off their joints."""

    def __init__(self, mesh: Mesh, joints: Ints) -> None:
        points, topology = mesh.positions, mesh._topology
        normals = units(topology.face_means.T @ mesh.area_vectors())
        blocks = (Design.closeness + FACE_CLOSENESS) * _squares(normals) + ANCHOR * np.eye(3)
        spread = np.zeros((len(points), 3, 3))
        np.add.at(spread, joints.T, _squares(units(np.subtract(*points[joints.T]))))
        held = np.unique(joints)
        sizes, axes = np.linalg.eigh(spread[held])
        slides = sizes[:, 1:2] < 1 - np.cos(CORNER)
        blocks[held] += HOLD * (np.eye(3) - _squares(slides * axes[:, :, 2]))
        places = np.arange(len(points) + 1)
        bending = sp.kron(topology.laplacian.T @ topology.laplacian, sp.identity(3), "csr")
        matrix = sp.bsr_matrix((blocks, places[:-1], places)).tocsr() + Design.fairness * bending
        used = np.flatnonzero(topology.valences)
        self._columns = (3 * used[:, None] + np.arange(3)).ravel()
        self._matrix = matrix[self._columns][:, self._columns]
        self._method = GaussNewton(3, points[used])

    def warps_left(self, mesh: Mesh) -> Floats:
        """(f,) when flatness is traded against the rest."""
        rows, faces = _height_rows(mesh)
        heights = rows @ mesh.positions.ravel()
        rows = rows[:, self._columns]
        self._method.factorise(self._matrix + FLATNESS * (rows.T @ rows))
        heights -= rows @ self._method.solve(FLATNESS * (rows.T @ heights)[:, None])[:, 0]
        warps = np.zeros(len(mesh._topology.sizes))
        np.maximum.at(warps, faces, abs(heights))
        return warps


def _squares(vectors: Floats) -> Floats:
    return vectors[:, :, None] * vectors[:, None]


def _height_rows(mesh: Mesh) -> tuple[sp.csr_matrix, Ints]:
    """Rows that give each corner's height over its face's plane, and each row's face."""
    normals = units(mesh.area_vectors())
    size = mesh.positions.size
    parts, owners = [sp.csr_matrix((0, size))], [np.zeros(0, np.int64)]
    for faces, corners in mesh._topology.by_size(np.arange(len(normals), dtype=np.int64)):
        count = corners.shape[1]
        spokes = mesh.positions[corners] - mesh.positions[corners].mean(axis=1, keepdims=True)
        level = np.cross(spokes, normals[faces, None])
        tilts = np.linalg.eigh(level @ level.transpose(0, 2, 1))[1][:, :, -2:]
        twists = np.eye(count) - 1 / count - tilts @ tilts.transpose(0, 2, 1)
        entries = (twists[..., None] * normals[faces, None, None]).reshape(len(faces), count, -1)
        columns = (3 * corners[:, :, None] + np.arange(3)).reshape(len(faces), -1)
        parts.append(stencil_operator(columns, entries, size))
        owners.append(faces.repeat(count))
    return sp.vstack(parts, "csr"), np.concatenate(owners)


def _halved(points: Floats, ring: Ring, edges: set[tuple[int, int]], holds: Floats) -> list[Ring]:
    """By the new diagonal that leaves no small face, and few that are bound, if there is one."""
    normal = units(area_vector(points[ring])[None])[0]
    choices = [
        [ring[a : b + 1], ring[b:] + ring[: a + 1]]
        for a in range(len(ring) if len(ring) <= MOST_CORNERS else 0)
        for b in range(a + 2, len(ring) - (a == 0))
        if (min(ring[a], ring[b]), max(ring[a], ring[b])) not in edges
    ]

    def merit(faces: list[Ring]) -> float:
        bound = sum(len(face) > 3 and holds[face].sum() >= 1 for face in faces)
        return float(min(area_vector(points[face]) @ normal for face in faces)) / 4**bound

    best = max(choices, key=merit, default=[])
    return best if best and merit(best) > 0 else []
