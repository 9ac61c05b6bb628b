"""The stress in a membrane's faces, as a stiffness between their nodes.

This is the surface stress density method (Maurin and Motro 1998). The faces carry shear, so the
forces do not depend on how the mesh's lines run.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Flags, Floats, dots, lengths, units
from ...late import sp, sparse_linalg
from ...mesh.mesh import Mesh
from ...mesh.triangles import components

THINNEST = 1e-3
"""A triangle's area counts as at least this share of its longest side squared."""
EVENNESS = 0.03
"""How much a step in stress between two faces counts. Balance alone allows a chequerboard."""


class Film:
    """The faces of a `mesh`, whose (n,) `supports` are at the (n, 3) `points`.

    The warp runs outward from supports inside a piece's outline, as down a tent. On a piece that
    has none, it runs from the highest support to the one that is furthest from that in plan.
    """

    def __init__(self, mesh: Mesh, points: Floats, supports: Flags) -> None:
        self._mesh = mesh
        triangles, faces, shares = [], [], []
        # A quad is divided both ways, so that no diagonal is favoured.
        for ids, rings in mesh._topology.by_size(np.arange(len(mesh.faces)), 3):
            size = rings.shape[1]
            for apex in range(fans := 1 + (size > 3)):
                for k in range(apex + 1, apex + size - 1):
                    triangles.append(rings[:, [apex, k % size, (k + 1) % size]])
                    faces.append(ids)
                    shares.append(np.full(len(ids), 1 / fans))
        self._triangles = np.vstack(triangles)
        self._faces = np.concatenate(faces)
        self._shares = np.concatenate(shares)
        self._is_inner = mesh._topology.inner & ~supports
        self.along = np.zeros(len(points))
        """(n,) it rises along the warp."""
        self.is_tent = self._lay_warp(points, supports & (mesh._topology.valences > 0))

    def _lay_warp(self, points: Floats, supports: Flags) -> bool:
        mesh, count = self._mesh, len(points)
        pieces, loops = components(mesh.edges, count), components(mesh._rim, count)
        spans = lengths(points[mesh._rim[:, 0]] - points[mesh._rim[:, 1]])
        totals = np.bincount(loops[mesh._rim[:, 0]], spans, count)[loops]
        along, is_known, is_tent = np.zeros(count), np.ones(count, bool), False
        for piece in np.unique(pieces[supports]):
            own = np.flatnonzero(pieces == piece)
            is_outer = loops[own] == loops[own[totals[own].argmax()]]
            if (supports[own] & ~is_outer).any():
                along[own], is_known[own], is_tent = ~is_outer, is_outer | supports[own], True
            else:
                held = points[own[supports[own]]]
                spokes = (held - held[held[:, 2].argmax()]) * [1, 1, 0]
                along[own] = mesh.positions[own] @ spokes[lengths(spokes).argmax()]
        if len(unknown := np.flatnonzero(~is_known)):
            rows = self.stiffness(mesh.positions, 1.0)[unknown]
            along[unknown] -= sparse_linalg.spsolve(rows[:, unknown].tocsc(), rows @ along)
        self.along = along
        return is_tent

    def stiffness(self, points: Floats, ratio: float) -> sp.csr_matrix:
        """(n, n) for a mean stress of 1 along the weft, and `ratio` times that along the warp."""
        blocks = self._blocks(points, ratio)[0]
        blocks *= self._levels(points, blocks, ratio)[self._faces, None, None]
        rows, columns = self._triangles.repeat(3, axis=1), np.tile(self._triangles, 3)
        shape = (len(points),) * 2
        return sp.csr_matrix((blocks.ravel(), (rows.ravel(), columns.ravel())), shape)

    def along_edges(self, points: Floats, ratio: float) -> Floats:
        """(e,) that stress in the direction of each of the mesh's edges."""
        blocks, warps = self._blocks(points, ratio)
        mesh = self._mesh.moved(points)
        warps = warps[np.unique(self._faces, return_index=True)[1]][mesh.corner_faces]
        stresses = 1 + (ratio - 1) * dots(warps, units(mesh._corner_sides()[1])) ** 2
        stresses = stresses * self._levels(points, blocks, ratio)[mesh.corner_faces]
        edges = mesh.corner_edges + 1
        return np.bincount(edges, stresses)[1:] / np.bincount(edges)[1:]

    def _blocks(self, points: Floats, ratio: float) -> tuple[Floats, Floats]:
        """Each triangle's (3, 3) stiffness, and the direction of its warp."""
        corners = points[self._triangles]
        sides = corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]]
        normals = np.cross(sides[:, 0], sides[:, 1])
        blocks = sides @ sides.transpose(0, 2, 1)
        areas = np.maximum(lengths(normals) / 2, THINNEST * blocks.max(axis=(1, 2))) + 1e-300
        wefts = units(np.einsum("tk,tkc->tc", self.along[self._triangles], sides))
        across = np.einsum("tkc,tc->tk", sides, wefts)
        blocks += (ratio - 1) * across[:, :, None] * across[:, None]
        return blocks * (self._shares / (4 * areas))[:, None, None], units(np.cross(normals, wefts))

    def _levels(self, points: Floats, blocks: Floats, ratio: float) -> Floats:
        """(f,) a factor on each face's stress, under which the nodes best keep from sliding.

        Where warp threads gather, as towards a tent's ring, an uneven ratio needs more stress.
        """
        mesh = self._mesh.moved(points)
        count = len(mesh.faces)
        if ratio == 1:
            return np.ones(count)
        nodes, faces = self._triangles.ravel(), self._faces.repeat(3)
        pulls = (blocks @ points[self._triangles]).reshape(-1, 3)
        normals = node_normals(mesh)[nodes]
        pulls -= dots(pulls, normals)[:, None] * normals
        pulls *= (self._is_inner / (np.bincount(nodes, lengths(pulls), len(points)) + 1e-300))[
            nodes, None
        ]
        shape = (len(points), count)
        means = sp.csr_matrix((1 / np.bincount(nodes)[nodes], (nodes, faces)), shape)
        by_face = [sp.csr_matrix((each, (nodes, faces)), shape) for each in 4 * pulls.T]
        leftovers = [each @ np.ones(count) for each in by_face]
        # In logarithms, and about each node's own level, so that no stress at all is no answer.
        slopes = sp.vstack(
            [each - sp.diags(left) @ means for each, left in zip(by_face, leftovers, strict=True)]
        )
        pairs = sp.identity(count, format="csr")
        first, second = mesh.corner_faces[mesh._topology.hinges[1]]
        steps = EVENNESS * (pairs[first] - pairs[second])
        matrix = slopes.T @ slopes + steps.T @ steps + 1e-9 * pairs
        logs = sparse_linalg.spsolve(matrix.tocsc(), -slopes.T @ np.concatenate(leftovers))
        levels = np.exp(logs - logs.max())
        return levels / np.average(levels, weights=lengths(mesh.area_vectors()) + 1e-300)


def node_normals(mesh: Mesh) -> Floats:
    """(n, 3) up to their signs, however the faces are wound. Zero at a node with no face."""
    normals = units(mesh.area_vectors())
    squares = mesh._topology.face_means.T @ (normals[:, :, None] * normals[:, None]).reshape(-1, 9)
    values, vectors = np.linalg.eigh(squares.reshape(-1, 3, 3))
    return vectors[:, :, 2] * (values[:, 2:] > 0)
