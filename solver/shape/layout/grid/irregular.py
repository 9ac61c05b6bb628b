"""Moving a cross field's singularities, which become the layout's irregular nodes."""

from __future__ import annotations

import numpy as np

from ....arrays import Complex, Floats, Ints
from ....late import csgraph, sp, sparse_linalg, spatial
from ...surface.surface import Surface, key_of

HOLD = 0.05
"""The share of its pull that the curvature keeps. More would draw the singularities back."""


def with_singularities(
    surface: Surface, crosses: Complex, transport: Complex, pulls: Complex, places: Floats
) -> Complex:
    """The (t,) `crosses`, turned so that they are singular at the vertices nearest the `places`.

    Each place takes the nearest singularity that is left. With none left, it gets one from the rim,
    of the sign of the curvature there. `transport` takes crosses across the surface's pairs.
    """
    count = len(surface.points)
    first, second = surface.pairs
    tails, heads = surface.edges(first).T
    jumps = np.angle(crosses[second // 3] / crosses[first // 3] / transport)
    on_rim = np.bincount(surface.starts[surface.twins < 0], minlength=count) > 0
    inner = np.flatnonzero(~on_rim)
    windings = np.bincount(heads, jumps, count) - np.bincount(tails, jumps, count)
    indices = np.rint((windings + 4 * _defects(surface)) / (2 * np.pi)) * ~on_rim
    targets = inner[spatial.KDTree(surface.points[inner]).query(places)[1]]
    graph = sp.csr_matrix((surface.side_lengths[first] + 1e-12, (tails, heads)), (count, count))
    distances, parents = csgraph.dijkstra(graph, False, targets, return_predecessors=True)
    order = np.argsort(surface.keys[first])
    waiting = list(range(len(targets)))
    while waiting:
        costs = np.where(indices != 0, distances[waiting], np.inf)
        if is_new := not np.isfinite(costs).any():
            costs = np.where(on_rim, distances[waiting], np.inf)
        place, source = np.unravel_index(costs.argmin(), costs.shape)
        if np.isinf(costs[place, source]):
            break
        target = waiting.pop(int(place))
        near = distances[target] < 3 * surface.side_lengths.mean()
        bends_round = (_defects(surface) * ~on_rim)[near].sum() > -1e-9
        index = (1 if bends_round else -1) if is_new else np.sign(indices[source])
        indices[source] -= index * (not is_new)
        path = _path(parents[target], int(source))
        pairs = order[np.searchsorted(surface.keys[first][order], key_of(path[:-1], path[1:]))]
        jumps[pairs] += 2 * np.pi * index * np.where(tails[pairs] == path[:-1], 1, -1)
    rows = np.tile(np.arange(len(first)), 2)
    entries = np.repeat([1.0, -1.0], len(first)), (rows, np.concatenate([second, first]) // 3)
    differences = sp.csr_matrix(entries, (len(first), len(crosses)))
    # What has to hold, as along a seam, is pulled far harder than the curvature pulls.
    holds = np.where(abs(pulls) > 10 * surface.areas.max(), 1, HOLD) * abs(pulls) + 1e-9
    matrix = sp.csc_matrix(differences.T @ differences + sp.diags(holds))
    return crosses * np.exp(-1j * sparse_linalg.spsolve(matrix, differences.T @ jumps))


def _defects(surface: Surface) -> Floats:
    """(n,) 2 pi less the angles round each vertex."""
    ahead = surface.vectors.reshape(-1, 3, 3)
    cosines = -(ahead * ahead[:, [2, 0, 1]]).sum(axis=2).ravel()
    angles = np.arctan2(2 * surface.areas.repeat(3), cosines)
    return 2 * np.pi - np.bincount(surface.starts, angles, len(surface.points))


def _path(parents: Ints, source: int) -> Ints:
    path = [source]
    while parents[path[-1]] >= 0:
        path.append(int(parents[path[-1]]))
    return np.array(path, np.int64)
