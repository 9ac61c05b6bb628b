"""A mesh that carries its own weight by compression along its edges."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Flags, Floats, lengths
from ...errors import InputError
from ...kernels.cholesky import Cholesky
from ...late import sp
from ...mesh.mesh import Mesh
from ...settings import Choice, Setting
from ...terms.term import vertex_rows
from ..constraint import Batch, Constraint, Coupled, Site
from ..form.statics import Form, by_density, edge_rows, node_areas

EASE = 1e-10
"""How much a force counts against an imbalance. Of the forces that balance, it picks the least."""
EXCHANGES = 30
"""The most changes to the set of edges that carry nothing."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Balance(Constraint):
    """Edge forces, none of them tension, balance each node's weight but for that `imbalance`.

    The supports are the exact pins, or if there are none the rim.
    """

    kind = Choice("BALANCE", "Balance", "The mesh stands in compression under its own weight", 12)
    state = "Balanced to"
    is_share = True

    imbalance: float = Setting(
        "Imbalance",
        "The share of its load that may be left over at a node",
        0.005,
        (1e-5, 1),
        digits=4,
    ).field()

    @property
    def _needs_up(self) -> bool:
        return True

    def _allowed(self, tolerance: float, edge: float) -> float:
        return self.imbalance

    def _batches(self, site: Site) -> list[Batch]:
        supports = site.pinned & (site.mesh._topology.valences > 0)
        if not supports.any():
            supports[site.mesh._rim] = True
        if not supports.any():
            raise InputError("Balance needs supports; pin some vertices at weight 1")
        is_free = site.chosen & ~supports
        every = np.arange(site.vertex_count * is_free.any())
        return [(every, Thrust(site.mesh, is_free))] if len(every) else []


class Thrust(Coupled):
    """The rows are all the vertices. The forces are its own unknowns (Tang et al. 2014)."""

    name = "balance"

    def __init__(self, mesh: Mesh, is_free: Flags) -> None:
        count = len(is_free)
        super().__init__(vertex_rows(np.arange(count), count), 1)
        self._mesh = mesh
        self._is_free = is_free
        self._is_used = is_free[mesh.edges].any(axis=1)
        self._rows = edge_rows(mesh.edges[self._is_used], count)
        self._edge = float(mesh.edge_lengths().mean())
        self._reach = self._edge**2 / np.linalg.norm(np.ptp(mesh.positions, axis=0))
        """About how far a node has to move, to be out of balance by its whole load."""
        self._carries = np.ones(self._rows.shape[0], bool)
        shared = sp.csr_matrix(abs(self._rows) @ abs(self._rows.T))
        shared.sort_indices()
        self._places = tuple(shared.nonzero())
        self._factor = Cholesky(shared, abs(self._rows) @ mesh.positions / 2)

    def error(self, values: Floats) -> Floats:
        return lengths(self._fit(values[:, 0])[1])

    def project(self, target: Floats, out: Floats) -> None:
        """This only points the way, which is all that a descent needs."""
        out[:, 0] = target[:, 0] - self._reach * self._fit(target[:, 0])[1]

    def slopes(self, positions: Floats) -> tuple[sp.csr_matrix, sp.csr_matrix]:
        densities = self._fit(positions)[0]
        shares = sp.diags(self._reach * self._shares(positions))
        by_nodes = sp.kron(self._rows.T @ sp.diags(densities) @ self._rows, sp.identity(3))
        # A change of density is in units that make it as dear as a move of the same effect.
        own = by_density(self._rows, positions)[:, densities > 0] * (densities.mean() / self._edge)
        return sp.csr_matrix(shares @ by_nodes), sp.csr_matrix(shares @ own)

    def form(self, positions: Floats, weight: float) -> Form:
        """The forces that balance best, at that `weight` for each unit of area."""
        mesh = self._mesh.moved(positions)
        densities = np.zeros(len(mesh.edges))
        densities[self._is_used] = self._fit(mesh.positions)[0]
        forces = -weight * densities * mesh.edge_lengths()
        return Form(mesh.positions, mesh.edges, forces, weight * node_areas(mesh), ~self._is_free)

    def _shares(self, positions: Floats) -> Floats:
        """(3 n,) what takes a force on a free node to a share of its load."""
        areas = node_areas(self._mesh.moved(positions))
        return (self._is_free / np.maximum(areas, 1e-6 * self._edge**2)).repeat(3)

    def _fit(self, positions: Floats) -> tuple[Floats, Floats]:
        """Densities of compression by least squares, none under 0, and the (n, 3) shares left."""
        rows = sp.diags(self._shares(positions)) @ by_density(self._rows, positions)
        loads = np.outer(self._is_free, [0.0, 0.0, 1.0]).ravel()
        normal = sp.csr_matrix(rows.T @ rows)
        normal += EASE * sp.diags(normal.diagonal() + normal.diagonal().mean())
        entries = np.asarray(normal[self._places]).ravel()
        wanted = rows.T @ loads
        a, b = self._places
        carries = self._carries
        best = (np.inf, np.zeros(len(wanted)))
        for _ in range(EXCHANGES):
            self._factor.factorise(entries * ((carries[a] & carries[b]) | (a == b)))
            densities = self._factor.solve((wanted * carries)[:, None])[:, 0]
            leftover = np.linalg.norm(rows @ np.maximum(densities, 0) - loads)
            if leftover < best[0]:
                best = (float(leftover), np.maximum(densities, 0))
            would_help = normal @ densities - wanted < -1e-9 * abs(wanted).max()
            before = carries
            carries = np.where(carries, densities > 0, would_help)
            if (carries == before).all():
                break
        self._carries[:] = best[1] > 0
        return best[1], (rows @ best[1] - loads).reshape(-1, 3)
