"""A mesh known only by its edge lengths, retriangulated so that heat flows well on it."""

import numpy as np
import scipy.sparse as sp

from ..arrays import Floats, Ints, key_pairs, pair_keys
from ..kernels.jit import inline, kernel


class IntrinsicMesh:
    """The intrinsic Delaunay triangulation of a surface: its vertices and metric, better faces.

    Side k of a triangle lies opposite its corner k. Winding does not matter, and an edge may have
    any number of faces. Lengths are in units of the mean edge, `unit`.
    """

    def __init__(self, positions: Floats, triangles: Ints, wires: Ints) -> None:
        self.count = len(positions)
        pairs = triangles[:, [1, 2, 2, 0, 0, 1]].reshape(-1, 3, 2)
        proper = (pairs[..., 0] != pairs[..., 1]).all(axis=1)
        pairs = np.concatenate([pairs[proper].reshape(-1, 2), pairs[~proper].reshape(-1, 2), wires])
        pairs = np.sort(pairs[pairs[:, 0] != pairs[:, 1]])
        keys, numbers = np.unique(pair_keys(*pairs.T), return_inverse=True)
        self.triangles = triangles[proper]
        self.edges = numbers[: self.triangles.size].reshape(-1, 3).astype(np.int64)
        """(t, 3) the edge of each side."""
        self.ends = key_pairs(keys)
        """(e, 2) vertices, the lower first."""
        lengths = np.linalg.norm(positions[self.ends[:, 0]] - positions[self.ends[:, 1]], axis=1)
        self.unit = float(lengths.mean()) if lengths.any() else 1.0
        # A little added to every length gives collapsed faces an area.
        self.lengths = lengths / self.unit + 1e-8
        faces = np.bincount(self.edges.ravel(), minlength=len(keys))
        self.is_wire = faces == 0

        order = np.argsort(self.edges.ravel(), kind="stable")
        paired = faces == 2
        sides = np.full((len(keys), 2), -1)
        sides[paired] = order[np.cumsum(faces)[paired, None] - np.arange(2, 0, -1)]
        _flip(self.triangles, self.edges, self.ends, self.lengths, sides)
        self._lay_flat()

    def _lay_flat(self) -> None:
        lengths = self.lengths[self.edges]
        low, middle, high = np.sort(lengths).T
        gap = high - middle
        product = (high + (middle + low)) * (low - gap) * (low + gap) * (high + (middle - low))
        self.areas = np.sqrt(np.maximum(product, 1e-40)) / 4
        a, b, c = lengths.T
        corners = np.zeros((len(a), 3, 2))
        corners[:, 1, 0] = c
        corners[:, 2] = (
            np.column_stack([(c**2 + (b - a) * (b + a)) / 2, 2 * self.areas]) / c[:, None]
        )
        self.sides = corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]]
        """(t, 3, 2) in each face's own plane, anticlockwise."""

    def graph(self, values: Floats) -> sp.csr_matrix:
        """The symmetric (n, n) matrix that sums the edges' `values`."""
        upper = sp.csr_matrix((values, self.ends.T), (self.count, self.count))
        return upper + upper.T

    def at_vertices(self, values: Floats) -> Floats:
        """(n,) the sum of the faces' `values` around each vertex."""
        return np.bincount(self.triangles.ravel(), values.repeat(3), self.count).astype(float)

    def heat_matrix(self, time: float) -> sp.csr_matrix:
        """Lumped mass plus `time` times the cotangent Laplacian. A wire is a strip of width 1."""
        dots = np.einsum("tsk,tsk->ts", self.sides[:, [1, 2, 0]], self.sides[:, [2, 0, 1]])
        halves = -dots / (4 * self.areas[:, None])
        weights = np.bincount(self.edges.ravel(), halves.ravel(), len(self.ends)).astype(float)
        weights[self.is_wire] = 1 / self.lengths[self.is_wire]
        # Heat stays positive only without negative weights. Flips leave some at the boundary,
        # and the floor keeps a vertex connected whose weights were all lost that way.
        conductance = time * self.graph(np.maximum(weights, 1e-8))
        mass = self.at_vertices(self.areas / 3)
        mass = mass + self.graph(self.is_wire * self.lengths / 2) @ np.ones(self.count)
        return sp.csr_matrix(sp.diags(mass + conductance @ np.ones(self.count)) - conductance)

    def gradients(self, values: Floats) -> Floats:
        """(t, 2) of the function with `values` at the vertices."""
        corners = values[self.triangles]
        total = np.einsum("ts,tsk->tk", corners - corners[:, :1], self.sides)
        return total[:, ::-1] * [-1, 1] / (2 * self.areas[:, None])


@inline
def _angle(opposite: float, b: float, c: float) -> float:
    """By the half-angle formula, which stays accurate in slivers."""
    rise = (opposite + (b - c)) * (opposite - (b - c))
    run = (b + c + opposite) * (b + c - opposite)
    return 2 * np.arctan2(np.sqrt(max(rise, 0.0)), np.sqrt(max(run, 0.0)))


@inline
def _move_side(sides: Ints, edge: int, old: int, new: int) -> None:
    for k in range(2):
        if sides[edge, k] == old:
            sides[edge, k] = new


@kernel
def _flip(triangles: Ints, edges: Ints, ends: Ints, lengths: Floats, sides: Ints) -> None:
    """Flip each edge pq whose opposite angles, at a and b, sum to over 180 degrees."""
    stack = np.arange(len(ends))
    waiting = np.full(len(ends), 1)
    top = len(ends)
    for _ in range(100 * len(ends) + 1_000_000):
        if top == 0:
            break
        top -= 1
        edge = stack[top]
        waiting[edge] = 0
        if sides[edge, 0] < 0:
            continue
        f, fa = divmod(sides[edge, 0], 3)
        g, gb = divmod(sides[edge, 1], 3)
        fp, fq = (fa + 1) % 3, (fa + 2) % 3
        gp = (gb + 1) % 3 if triangles[g, (gb + 1) % 3] == triangles[f, fp] else (gb + 2) % 3
        gq = 3 - gb - gp
        a = triangles[f, fa]
        b = triangles[g, gb]
        ap, aq, bp, bq = edges[f, fq], edges[f, fp], edges[g, gq], edges[g, gp]
        pq, pa, pb, qa, qb = lengths[edge], lengths[ap], lengths[bp], lengths[aq], lengths[bq]
        if a == b or _angle(pq, pa, qa) + _angle(pq, pb, qb) <= np.pi + 1e-5:
            continue
        at_p = _angle(qa, pa, pq) + _angle(qb, pb, pq)
        lengths[edge] = np.sqrt((pa - pb) ** 2 + 4 * pa * pb * np.sin(at_p / 2) ** 2)
        ends[edge, 0], ends[edge, 1] = min(a, b), max(a, b)
        triangles[f, fq], edges[f, fa], edges[f, fp] = b, bp, edge
        triangles[g, gp], edges[g, gb], edges[g, gq] = a, aq, edge
        _move_side(sides, bp, 3 * g + gq, 3 * f + fa)
        _move_side(sides, aq, 3 * f + fp, 3 * g + gb)
        sides[edge, 0], sides[edge, 1] = 3 * f + fp, 3 * g + gq
        for neighbour in (ap, aq, bp, bq):
            if not waiting[neighbour]:
                waiting[neighbour] = 1
                stack[top] = neighbour
                top += 1
