"""Cutting a surface open, so that a map of it can be continuous but for its seams.

A map has a point (u, v) for each fan of corners, and panel joints lie where u or v is a whole
number plus a half. Across a seam the map makes quarter turns and shifts by whole numbers.
"""

from __future__ import annotations

import numpy as np

from ....arrays import Complex, Flags, Floats, Ints
from ....late import csgraph, sp
from ...surface.surface import Surface, following
from .field import Field


class Seams:
    """Rows here act on a map stored as u, v, u, v and so on."""

    def __init__(self, surface: Surface, field: Field) -> None:
        self._surface = surface
        self._rotations = 1j**-field.turns
        """For each pair of sides, what takes a step in the first's map to the second's."""
        first, second = surface.pairs
        count = len(surface.points)
        self._on_rim = np.bincount(surface.starts[surface.twins < 0], minlength=count) > 0
        circuits = np.bincount(surface.starts[first], field.turns, count)
        circuits -= np.bincount(surface.starts[second], field.turns, count)
        self._circuits = circuits.astype(np.int64) % 4 * ~self._on_rim
        self._is_seam = self._pruned(~field.tree) | (field.turns > 0)
        self.fans = surface.fans(~self._is_seam)
        """(3 t,) each corner's point of the map."""
        self.size = 2 * (int(self.fans.max()) + 1)

    def _pruned(self, cut: Flags) -> Flags:
        """The `cut` pairs, less the branches that lead to no rim and no singularity."""
        edges = self._surface.edges(self._surface.pairs[0])
        is_end = self._on_rim | (self._circuits > 0)
        left = np.flatnonzero(cut)
        while True:
            is_leaf = (np.bincount(edges[left].ravel(), minlength=len(is_end)) == 1) & ~is_end
            loose = is_leaf[edges[left]].any(axis=1)
            if not loose.any():
                return np.isin(np.arange(len(cut)), left)
            left = left[~loose]

    def rows(self, corners: Ints, factors: Complex) -> sp.csr_matrix:
        """(2 k, size) the u and v of sums over (k, m) `corners`, each times a complex factor."""
        count, width = corners.shape
        starts = np.arange(count + 1) * width
        entries = np.broadcast_to(factors, corners.shape).astype(complex).ravel()
        blocks = np.array([[entries.real, -entries.imag], [entries.imag, entries.real]])
        parts = (blocks.transpose(2, 0, 1), self.fans[corners].ravel(), starts)
        return sp.csr_matrix(sp.bsr_matrix(parts, (2 * count, self.size), blocksize=(2, 2)))

    def continuity(self) -> sp.csr_matrix:
        """Zero when each seam's edge is the same step on both of its sides."""
        a, b = self._surface.pairs[:, self._is_seam]
        turn = self._rotations[self._is_seam]
        corners = np.column_stack([following(a), a, b, following(b)])
        return self.rows(corners, np.column_stack([turn, -turn, -(turn**0), turn**0]))

    def smoothness(self, gradients: Complex) -> sp.csr_matrix:
        """The jump in the map's slope across each inner edge, from (t, 3) corners' `gradients`."""
        pairs = self._surface.pairs
        corners = 3 * (pairs[:, :, None] // 3) + np.arange(3)
        # The gradient of the corner opposite a side points straight in from that side.
        inward = gradients.ravel()[following(following(pairs))]
        slopes = (gradients[pairs // 3] * (inward.conj() / abs(inward))[:, :, None]).real
        factors = np.hstack([self._rotations[:, None] * slopes[0], slopes[1]])
        return self.rows(np.hstack(list(corners)), factors)

    def singularities(self) -> Ints:
        """A corner at each inner vertex round which the field turns, the half turns first."""
        vertices, corners = np.unique(self._surface.starts, return_index=True)
        circuits = self._circuits[vertices]
        return np.concatenate([corners[circuits == 2], corners[circuits % 2 == 1]])

    def shifts(self) -> sp.csr_matrix:
        """The shift across one seam for each opening and handle. The others follow from these."""
        a, b = self._surface.pairs[:, self._is_seam]
        count = len(self._on_rim)
        ends = np.where(self._on_rim, count, np.arange(count))[self._surface.edges(a)]
        # A node in the middle of each edge keeps apart those that join the same two ends.
        middles = count + 1 + np.arange(len(a)).repeat(2)
        shape = (count + 1 + len(a),) * 2
        graph = sp.csr_matrix((np.ones(ends.size), (middles, ends.ravel())), shape)
        forest = csgraph.minimum_spanning_tree(graph).tocoo()
        uses = np.bincount(np.maximum(forest.row, forest.col) - count - 1, minlength=len(a))
        closing = uses < 2
        turn = self._rotations[self._is_seam][closing]
        corners = np.column_stack([following(b), a])[closing]
        return self.rows(corners, np.column_stack([turn**0, -turn]))

    def closed(self, coordinates: Floats) -> Floats:
        """(3 t, 2) each corner's point, with what is left of the seams' gaps taken out."""
        points = coordinates.view(complex).copy()
        a, b = self._surface.pairs[:, self._is_seam]
        turn = np.tile(self._rotations[self._is_seam], 2)
        near = self.fans[np.concatenate([a, following(a)])]
        far = self.fans[np.concatenate([following(b), b])]
        shifts = points[far] - turn * points[near]
        is_whole = abs(shifts - shifts.round()) < 0.01
        known = np.zeros(len(points), bool)
        known[self.fans[np.unique(self._surface.starts, return_index=True)[1]]] = True
        while (due := is_whole & (known[near] != known[far])).any():
            onward, back = due & known[near], due & known[far]
            points[far[onward]] = (turn * points[near] + shifts.round())[onward]
            points[near[back]] = ((points[far] - shifts.round()) / turn)[back]
            known[near[due]] = known[far[due]] = True
        return points[self.fans].view(float).reshape(-1, 2)
