"""A mesh that rides on a coarser sheet.

Each node has a frame of two tangents and a normal. A vertex takes its offset from the sheet in
those frames, and half its way along the sheet. That is Phong deformation (James 2020), under which
the sheet's facets do not show.
"""

import numpy as np
import scipy.sparse as sp

from ...arrays import Floats, Ints, inverses, key_pairs, lengths, units
from ...mesh.rotations import nearest_rotations
from ...mesh.triangles import edge_keys
from ...terms.term import stencil_operator
from .cells import means


class Skin:
    """The (n, 3) `points` over (m, 3) `nodes`, at the (n, 3) `shares` of the nodes `corners`.

    Points with one number in `solids` (n,) move rigidly together, unless that is -1.
    """

    def __init__(
        self, nodes: Floats, triangles: Ints, points: Floats, corners: Ints, shares: Floats,
        solids: Ints,
    ) -> None:  # fmt: skip
        self.weights = stencil_operator(corners, shares[:, None], len(nodes))
        """(n, m) from values at the nodes to the points."""
        self._tangents = _tangents(nodes, triangles)
        feet = self.weights @ nodes
        arms = (points - feet)[:, None] + (feet[:, None] - nodes[corners]) / 2
        frames = self._frames(nodes)
        is_line = lengths(np.cross(frames[:, 0], frames[:, 1])) < 0.5
        frames[is_line] = np.eye(3)
        duals = (inverses(frames) * ~is_line[:, None, None])[corners]
        self._unturned = np.einsum("nk,nkc->nc", shares * is_line[corners], arms)
        """What is left of the offsets where the sheet is a mere line, and so has no frame."""
        offsets = shares[..., None] * np.einsum("nkc,nkca->nka", arms, duals)
        columns = (3 * corners[..., None] + np.arange(3)).reshape(-1, 9)
        self._offsets = stencil_operator(columns, offsets.reshape(-1, 1, 9), 3 * len(nodes))
        self._rigid = np.flatnonzero(solids >= 0)
        self._solids = solids[self._rigid]
        self._means = means(self._solids, np.ones(len(self._rigid)), int(solids.max()) + 1)
        self._arms = points[self._rigid] - (self._means @ points[self._rigid])[self._solids]

    def on(self, nodes: Floats) -> Floats:
        """(n, 3) the points, when the sheet has these `nodes`."""
        points = self.weights @ nodes + self._offsets @ self._frames(nodes).reshape(-1, 3)
        points += self._unturned
        centres = (self._means @ points[self._rigid])[self._solids]
        products = self._arms[:, :, None] * (points[self._rigid] - centres)[:, None]
        turns = nearest_rotations((self._means @ products.reshape(-1, 9)).reshape(-1, 3, 3))
        points[self._rigid] = centres + np.einsum("ka,kac->kc", self._arms, turns[self._solids])
        return points

    def _frames(self, nodes: Floats) -> Floats:
        """(m, 3, 3) rows of two tangents and a unit normal."""
        first, second = (each @ nodes for each in self._tangents)
        return np.stack([first, second, units(np.cross(first, second))], axis=1)


def _tangents(nodes: Floats, triangles: Ints) -> list[sp.csr_matrix]:
    """Two (m, m) operators: the slopes that best fit each node's edges, in their own plane."""
    edges = key_pairs(np.unique(edge_keys(triangles)))
    edges = np.vstack([edges, edges[:, ::-1]])
    own, count = edges[:, 0], len(nodes)
    along = stencil_operator(edges, np.array([[-1.0, 1.0]]), count)
    arms, around = along @ nodes, means(own, np.ones(len(own)), count)
    spreads = around @ (arms[:, :, None] * arms[:, None]).reshape(-1, 9)
    sizes, axes = np.linalg.eigh(spreads.reshape(-1, 3, 3))
    slopes = np.einsum("ec,eca->ea", arms, axes[own]) / (sizes + 1e-4 * sizes[:, 2:] + 1e-300)[own]
    return [sp.csr_matrix(around @ sp.diags(slopes[:, axis]) @ along) for axis in (1, 2)]
