"""Distance along a surface: diffuse heat, correct its direction, and sum along a tree."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from ..admm import History, Settings, Solver
from ..admm.stepped import Stepped, converge
from ..arrays import Floats, Ints, as_elements, as_points, pair_keys, require_range
from ..errors import InputError
from ..kernels.cholesky import Cholesky
from ..kernels.jit import kernel
from .correction import GradientCorrection
from .intrinsic import IntrinsicMesh

MOST_VERTICES = 5_000_000
SPREAD = 0.7
"""The root of the time for which heat flows, in mean edges."""
TOLERANCE = 1e-3
FASTEST = Settings(memory=0)
"""An iteration is so cheap that Anderson's passes cost more than the iterations they save."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Distances:
    distance: Floats
    """(n,) to the nearest source, in the units of the positions. Infinite where there is no way."""
    unreached_parts: int
    """Connected parts without a source."""
    converged: bool
    history: History


class Geodesic(Stepped[Distances]):
    """The distance from the vertices `sources`, over (t, 3) `triangles` and (e, 2) `edges`.

    `edges` are needed only where no triangle has them.
    """

    def __init__(
        self,
        positions: ArrayLike,
        triangles: ArrayLike,
        sources: ArrayLike,
        *,
        edges: ArrayLike = (),
        settings: Settings | None = None,
    ) -> None:
        self._positions = as_points(positions, "the mesh")
        count = len(self._positions)
        require_range("the number of vertices", count, 1, MOST_VERTICES)
        require_range("the largest coordinate", abs(self._positions).max(), 0, 1e100)
        self._triangles = as_elements(triangles, 3, count, "triangles")
        self._edges = as_elements(edges, 2, count, "edges")
        self._sources = np.unique(as_elements(np.reshape(sources, (-1, 1)), 1, count, "sources"))
        if not len(self._sources):
            raise InputError("there is no source vertex")
        if not np.diff(np.sort(self._triangles)).all(axis=1).any():
            raise InputError("the mesh has no faces")
        self._settings = settings or FASTEST

    def steps(self) -> Generator[float, None, Distances]:
        mesh = IntrinsicMesh(self._positions, self._triangles, self._edges)
        yield 0.15
        tree = _Tree(mesh, self._sources)
        yield 0.25
        problem = _correction(mesh, tree)
        solver = Solver(problem, self._settings)
        converged = yield from converge(solver, TOLERANCE, (0.6, 1.0))
        straight = KDTree(self._positions[self._sources]).query(self._positions)[0]
        distance = mesh.unit * tree.integrate(problem.slopes, straight / mesh.unit)
        return Distances(
            distance=distance,
            unreached_parts=tree.unreached_parts,
            converged=converged,
            history=solver.history(),
        )

    def _problem(self) -> GradientCorrection:
        """The step that ADMM solves."""
        mesh = IntrinsicMesh(self._positions, self._triangles, self._edges)
        return _correction(mesh, _Tree(mesh, self._sources))


class _Tree:
    """The shortest ways from the sources along edges."""

    def __init__(self, mesh: IntrinsicMesh, sources: Ints) -> None:
        self._mesh = mesh
        # Flips can join two vertices twice. Keep the shorter edge.
        by_length = np.argsort(mesh.lengths)
        self._keys, first = np.unique(pair_keys(*mesh.ends[by_length].T), return_index=True)
        self._edges = by_length[first]
        rows, columns = mesh.ends[self._edges].T.astype(np.int32)
        graph = sp.csr_matrix((mesh.lengths[self._edges], (rows, columns)), (mesh.count,) * 2)
        self.along_edges, self._parents, _ = dijkstra(
            graph, directed=False, indices=sources, return_predecessors=True, min_only=True
        )
        parts, part_of = connected_components(graph, directed=False)
        self.unreached_parts = parts - len(np.unique(part_of[sources]))

    def integrate(self, slopes: Floats, least: Floats) -> Floats:
        """Sum the edges' `slopes`, staying between `least` and the distance along edges."""
        children = np.flatnonzero(self._parents >= 0)
        children = children[np.argsort(self.along_edges[children])]
        parents = self._parents[children].astype(np.int64)
        keys = pair_keys(np.minimum(children, parents), np.maximum(children, parents))
        edges = self._edges[np.searchsorted(self._keys, keys)]
        slope = np.where(self._mesh.is_wire[edges], 1, slopes[edges] * np.sign(children - parents))
        distance = self.along_edges.copy()
        _descend(children, parents, slope * self._mesh.lengths[edges], least, distance)
        return distance


def _correction(mesh: IntrinsicMesh, tree: _Tree) -> GradientCorrection:
    # The logarithm of the heat is nearly linear within a face, as the heat itself is not.
    rising = mesh.gradients(-np.log(np.maximum(_heat(mesh, tree.along_edges), 1e-305)))
    # Where two fronts meet within a face, distance rises by less than 1. So a gradient that is
    # shorter than those around it is not stretched to unit length.
    steepness = np.linalg.norm(rising, axis=1)
    around = mesh.at_vertices(steepness * mesh.areas) / (mesh.at_vertices(mesh.areas) + 1e-300)
    usual = around[mesh.triangles].mean(axis=1)
    wanted = rising / (np.maximum(steepness, usual) + 1e-300)[:, None]
    level = (tree.along_edges[mesh.ends] == 0).all(axis=1)
    return GradientCorrection(mesh, level, wanted)


def _heat(mesh: IntrinsicMesh, along_edges: Floats) -> Floats:
    """After one implicit step with the sources held at 1."""
    heat = (along_edges == 0).astype(float)
    reached = np.isfinite(along_edges)
    free = np.flatnonzero(reached & (along_edges > 0))
    if len(free):
        # Heat falls by e over the root of the time, and must not underflow at the far end.
        rows = mesh.heat_matrix(max(SPREAD, along_edges[reached].max() / 400) ** 2)[free]
        matrix = rows[:, free]
        matrix.sort_indices()
        factor = Cholesky(matrix)
        factor.factorise(matrix.data)
        heat[free] = factor.solve(-(rows @ heat)[:, None])[:, 0]
    return heat


@kernel
def _descend(children: Ints, parents: Ints, rises: Floats, least: Floats, out: Floats) -> None:
    for k in range(len(children)):
        child = children[k]
        out[child] = min(max(out[parents[k]] + rises[k], least[child]), out[child])
