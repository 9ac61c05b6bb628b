"""The balance of a net's nodes. A force density is an edge's force over its length."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Flags, Floats, Ints, lengths, units
from ...late import sp
from ...mesh.mesh import Mesh
from ...terms.term import stencil_operator


@dataclass(frozen=True, eq=False)
class Form:
    """Forces are in newtons."""

    positions: Floats
    edges: Ints
    forces: Floats
    """(e,) tension is positive."""
    loads: Floats
    """(n,) downward."""
    supports: Flags
    has_settled: bool = True
    """False if a membrane balances, but has not reached the stress that was asked for."""
    ratio: float = 1.0
    """Of a membrane's stress along its warp to that along its weft."""
    in_free_edge: float = 0.0
    """The largest force along a free edge of a form that has weight."""
    in_groin: float = 0.0
    """The largest force across a face, where a vault has a groin but the mesh no edge."""
    shear: Floats | float = 0.0
    """(n, 3) what the faces put on each node, beyond the `forces`."""

    @property
    def _leftovers(self) -> Floats:
        """(n, 3) the sum of the edges' forces and the load at each node."""
        rows = edge_rows(self.edges, len(self.positions))
        pulls = self.forces[:, None] * units(rows @ self.positions)
        return self.shear - rows.T @ pulls - np.outer(self.loads, [0, 0, 1])

    @cached_property
    def reactions(self) -> Floats:
        """(n, 3) the force of each support on the net; zero elsewhere."""
        return -self._leftovers * self.supports[:, None]

    @property
    def imbalance(self) -> float:
        """At the worst free node, as a share of its load, or with none of the mean force."""
        scales = np.where(self.loads > 0, self.loads, abs(self.forces).mean()) + 1e-300
        return float((lengths(self._leftovers) / scales)[~self.supports].max(initial=0))


def edge_rows(edges: Ints, vertex_count: int) -> sp.csr_matrix:
    """(e, n) takes the vertices to the vectors along the edges."""
    return stencil_operator(edges, np.array([[-1.0, 1.0]]), vertex_count)


def node_areas(mesh: Mesh) -> Floats:
    """(n,) each corner takes an equal share of its face."""
    return mesh._topology.face_means.T @ lengths(mesh.area_vectors())


def by_density(rows: sp.csr_matrix, positions: Floats) -> sp.csr_matrix:
    """(c n, e) takes densities of compression to the forces on the nodes, in c coordinates."""
    vectors = rows @ positions
    width = vectors.shape[1]
    columns = sp.csr_matrix(
        (vectors.ravel(), np.arange(len(vectors)).repeat(width), np.arange(vectors.size + 1))
    )
    return sp.csr_matrix(sp.kron(rows.T, sp.identity(width)) @ columns)
