"""How the faces of a polygon mesh join. Nothing here needs a manifold or a consistent winding."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats, Ints, key_pairs, pair_keys
from ..late import sp
from ..terms.term import stencil_operator


class Topology:
    """Face i has the vertices `corners[starts[i]:starts[i + 1]]`."""

    def __init__(self, corners: Ints, starts: Ints, vertex_count: int) -> None:
        self.corners = corners
        self.starts = starts
        self.vertex_count = vertex_count
        self.sizes = np.diff(starts)
        self.face_of = np.repeat(np.arange(len(self.sizes)), self.sizes)
        """(c,) each corner's face."""
        self.following = np.arange(1, len(corners) + 1)
        """(c,) the next corner around the face."""
        self.following[starts[1:] - 1] = starts[:-1]

    @cached_property
    def wedges(self) -> Ints:
        """(c, 3) the vertex before each corner, its own, and the one after."""
        before = np.empty_like(self.corners)
        before[self.following] = self.corners
        return np.column_stack([before, self.corners, self.corners[self.following]])

    @cached_property
    def _sides(self) -> tuple[Ints, Ints]:
        here = self.corners
        there = self.corners[self.following]
        keys = pair_keys(np.minimum(here, there), np.maximum(here, there))
        distinct, found = np.unique(keys[here != there], return_inverse=True)
        edge_of = np.full(len(here), -1)
        edge_of[here != there] = found
        return key_pairs(distinct), edge_of

    @property
    def edges(self) -> Ints:
        """(e, 2) the faces' edges, the lower vertex first."""
        return self._sides[0]

    @property
    def edge_of(self) -> Ints:
        """(c,) the edge that leaves each corner; -1 if the next corner is at the same vertex."""
        return self._sides[1]

    @cached_property
    def boundary(self) -> Ints:
        """(b, 2) the edges that have one face."""
        return self.edges[np.bincount(self.edge_of + 1)[1:] == 1]

    @cached_property
    def hinges(self) -> tuple[Ints, Ints]:
        """The (h,) edges that have two faces, and the (2, h) corners that those sides leave."""
        counts = np.bincount(self.edge_of + 1, minlength=len(self.edges) + 1)
        edges = np.flatnonzero(counts[1:] == 2)
        order = np.argsort(self.edge_of, kind="stable")
        return edges, order[np.cumsum(counts)[edges] + np.array([[0], [1]])]

    @cached_property
    def valences(self) -> Ints:
        return self._count(self.edges)

    @cached_property
    def inner(self) -> Flags:
        """(n,) which vertices are surrounded by faces."""
        return (self.valences > 0) & (self._count(self.boundary) == 0)

    @property
    def tips(self) -> Ints:
        """The corners of the outline: vertices that belong to one quad and to nothing else."""
        alone = self._count(self.corners)[self.corners] == 1
        return self.corners[alone & (self.sizes[self.face_of] == 4)]

    @cached_property
    def stars(self) -> Ints:
        """(s, 5) each inner vertex with four faces, then its neighbours in order around it."""
        regular = self.inner & (self.valences == 4) & (self._count(self.corners) == 4)
        wedges = self.wedges[regular[self.corners]]
        wedges = wedges[np.argsort(wedges[:, 1], kind="stable")].reshape(-1, 4, 3)
        before = wedges[:, :, 0]
        after = wedges[:, :, 2]

        def beyond(near: Ints, far: Ints) -> Ints:
            """The neighbour that shares a face with `near` and is not `far`."""
            return (after * (before == near) + before * (after == near)).sum(axis=1) - far[:, 0]

        a, b = before[:, :1], after[:, :1]
        stars = np.column_stack([wedges[:, 0, 1], a, b, beyond(b, a), beyond(a, b)])
        twice = np.sort(np.repeat(stars[:, 1:], 2, axis=1), axis=1)
        return stars[(twice == np.sort(np.hstack([before, after]), axis=1)).all(axis=1)]

    @cached_property
    def laplacian(self) -> sp.csr_matrix:
        """(rows, n) a vertex less the mean of its neighbours.

        A star has a row for each of its two polylines, and the boundary bends only along itself.
        """
        stars = self.stars
        lines = np.vstack([stars[:, [0, 1, 3]], stars[:, [0, 2, 4]]])
        irregular = self.inner.copy()
        irregular[stars[:, 0]] = False
        on_rim = (self._count(self.boundary) == 2) & (self._count(self.corners) > 1)
        blocks = [
            stencil_operator(lines, np.array([[1.0, -0.5, -0.5]]), self.vertex_count),
            self._less_mean(self.edges, irregular),
            self._less_mean(self.boundary, on_rim),
        ]
        return sp.vstack(blocks, format="csr")

    def _less_mean(self, edges: Ints, chosen: Flags) -> sp.csr_matrix:
        pairs = np.vstack([edges, edges[:, ::-1]])
        pairs = pairs[chosen[pairs[:, 0]]]
        shares = 1 / self._count(edges)[pairs[:, 0]]
        means = sp.csr_matrix((shares, tuple(pairs.T)), (self.vertex_count,) * 2)
        return (sp.identity(self.vertex_count, format="csr") - means)[np.flatnonzero(chosen)]

    @cached_property
    def face_means(self) -> sp.csr_matrix:
        """(f, n) the mean of each face's corners."""
        shares = 1 / self.sizes[self.face_of]
        shape = (len(self.sizes), self.vertex_count)
        return sp.csr_matrix((shares, (self.face_of, self.corners)), shape)

    def by_size(self, faces: Ints, least: int = 4) -> list[tuple[Ints, Ints]]:
        """The `faces` of `least` corners or more, by size: numbers and (count, k) vertices."""
        sizes = self.sizes[faces]
        groups = [(faces[sizes == size], size) for size in np.unique(sizes[sizes >= least])]
        return [(ids, self.corners[self.starts[ids, None] + np.arange(k)]) for ids, k in groups]

    def largest_per_face(self, values: Floats) -> Ints:
        """(f,) in each face, a corner that has the largest of the (c,) `values`."""
        is_top = values == np.maximum.reduceat(values, self.starts[:-1])[self.face_of]
        return np.maximum.reduceat(np.arange(len(values)) * is_top, self.starts[:-1])

    def _count(self, vertices: Ints) -> Ints:
        return np.bincount(vertices.ravel(), minlength=self.vertex_count)
