"""Vaults whose free edges are straight in plan, as a cross vault's are.

Such an edge can take no thrust from the side. The webs span along it, and hand their thrust to
groins that run to the supports. A linear programme finds those paths.
"""

import numpy as np

from ...arrays import Floats, Ints, lengths
from ...late import optimize, sp
from ...mesh.mesh import Mesh
from .statics import by_density, edge_rows

ACROSS_FACE = 1.1
"""How much dearer a force is across a face than along an edge, so that edges serve if they can."""
DRIFT = 1e-4
"""In radians, and as a share of a node's thrust: what rounding may leave of a straight line."""


class Groins:
    """The `edges` and the diagonals of the `mesh`'s quads, as ways for thrust in the (n, 3) `plan`.

    `even` are the edges' densities under an even stress.
    """

    def __init__(self, mesh: Mesh, plan: Floats, edges: Ints, even: Floats, free: Ints) -> None:
        sized = mesh._topology.by_size(np.flatnonzero(mesh._topology.sizes == 4))
        members = np.vstack([edges, *(quads[:, [0, 2, 1, 3]].reshape(-1, 2) for _, quads in sized)])
        self.diagonals = edge_rows(members[len(edges) :], len(plan))
        self._count = len(members)
        self._free = free
        self._useful = _useful(plan, members, free)
        self._members = members[self._useful]
        self._even = np.bincount(edges.ravel(), even.repeat(2), len(plan))
        self._rows = edge_rows(self._members, len(plan))
        self._plan = plan / lengths(plan[edges[:, 0]] - plan[edges[:, 1]]).mean()
        dearness = np.where(self._useful < len(edges), 1, ACROSS_FACE)
        self._costs = dearness * lengths(self._rows @ self._plan) ** 2

    def densities(self, heaviness: Floats) -> tuple[Floats, Floats] | None:
        """Of the edges and of the diagonals, which keep the plan with the least thrust, if any do.

        Each free node is as stiff as one direction of an even stress makes it, times its (n,)
        `heaviness`. So neighbouring arches rise alike, although nothing ties them together.
        """
        free = self._free
        if not np.isin(free, self._members).all():
            return None
        needed = self._even * heaviness / 2
        meets = sp.csr_matrix(abs(self._rows.T))
        drifts = by_density(self._rows, self._plan[:, :2])[(2 * free[:, None] + [0, 1]).ravel()]
        slack = DRIFT * needed[free].repeat(2)
        # Up to its fair share a member costs half, or one groin would carry a crown alone.
        shares = (needed / np.maximum(meets.getnnz(axis=1), 1))[self._members].max(axis=1)
        leftovers = sp.kron([[1, -1]], sp.diags(slack))
        count = leftovers.shape[1]
        found = optimize.milp(
            np.r_[self._costs / 2, self._costs, np.full(count, self._costs.mean())],
            bounds=(0, np.r_[shares, np.full(len(shares), np.inf), np.ones(count)]),
            constraints=[
                (sp.hstack([drifts, drifts, leftovers]), 0, 0),
                (
                    sp.hstack([*[meets[free]] * 2, sp.csr_matrix((len(free), count))]),
                    needed[free],
                    np.inf,
                ),
            ],
        )
        if not found.success:
            return None
        every = np.zeros(self._count)
        every[self._useful] = np.maximum(found.x[:-count], 0).reshape(2, -1).sum(axis=0)
        edges = self._count - self.diagonals.shape[0]
        return every[:edges], every[edges:]


def _useful(plan: Floats, members: Ints, free: Ints) -> Ints:
    """The members that may carry something, which leaves the programme few to choose from.

    Where all that push on a free node are on one side of a line, only those along it can balance.
    """
    spans = (plan[members[:, ::-1]] - plan[members]).reshape(-1, 3)
    nodes, bearings = members.ravel(), np.arctan2(spans[:, 1], spans[:, 0])
    ends = np.lexsort([bearings, nodes])
    ends = ends[np.isin(nodes[ends], free)]
    is_useful = np.ones(len(members), bool)
    while len(ends := ends[is_useful[ends // 2]]):
        firsts = np.flatnonzero(np.diff(nodes[ends], prepend=-1))
        following = np.arange(1, len(ends) + 1)
        following[np.append(firsts[1:], len(ends)) - 1] = firsts
        gaps = bearings[ends[following]] - bearings[ends]
        gaps += 2 * np.pi * (following <= np.arange(len(ends)))
        is_along = abs(gaps - np.pi) < DRIFT
        is_along[following] |= is_along.copy()
        idle = np.isin(nodes[ends], nodes[ends[gaps > np.pi - DRIFT]]) & ~is_along
        if not idle.any():
            break
        is_useful[ends[idle] // 2] = False
    return np.flatnonzero(is_useful)
