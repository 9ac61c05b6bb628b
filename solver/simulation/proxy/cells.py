"""Voronoi cells on a graph of edges, which never jump from one layer of cloth to the next."""

from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...arrays import Flags, Floats, Ints
from ...kernels.jit import kernel
from ...kernels.points import norm, row

SPACING = 0.75
"""Seeds that are placed at random, no nearer than this, end up 1 apart once they are evened out.
That is Rényi's parking constant on a line, and it is about the same in a plane."""
ROUNDS = 5
"""Of Lloyd's relaxation."""


class Graph(NamedTuple):
    """The distance between vertices is the longer of the way along edges and the straight line."""

    starts: Ints
    neighbours: Ints
    spans: Floats
    points: Floats

    @classmethod
    def of(cls, edges: Ints, spans: Floats, points: Floats) -> "Graph":
        ends = np.vstack([edges, edges[:, ::-1]])
        order = np.argsort(ends[:, 0], kind="stable")
        starts = np.searchsorted(ends[order, 0], np.arange(len(points) + 1)).astype(np.int64)
        return cls(starts, ends[order, 1], np.tile(spans, 2)[order], points)


def scattered(graph: Graph, given: Ints, order: Ints, size: float) -> Ints:
    """More seeds beside those `given`: each vertex in `order` that has none too near by then."""
    order = np.append(given, order)
    return order[_scatter(*graph, order, len(given), SPACING * size)][len(given) :]


@kernel
def _scatter(
    starts: Ints, neighbours: Ints, spans: Floats, points: Floats, order: Ints, given: int,
    radius: float,
) -> Flags:  # fmt: skip
    is_seed = np.zeros(len(order), np.bool_)
    reached_by, queue = np.full(len(points), -1), np.empty(len(points), np.int64)
    ways = np.zeros(len(points))
    for place, seed in enumerate(order):
        if place >= given and reached_by[seed] >= 0:
            continue
        is_seed[place] = True
        queue[0], ways[seed], reached_by[seed] = seed, 0.0, seed
        first, last = 0, 1
        while first < last:
            vertex = queue[first]
            first += 1
            for link in range(starts[vertex], starts[vertex + 1]):
                other, way = neighbours[link], ways[vertex] + spans[link]
                if reached_by[other] == seed:
                    ways[other] = min(ways[other], way)
                elif max(way, norm(row(points, other) - row(points, seed))) < radius:
                    queue[last], ways[other], reached_by[other] = other, way, seed
                    last += 1
    return is_seed


def grown(graph: Graph, centres: Floats, sources: Ints, cells: Ints) -> tuple[Ints, Floats]:
    """(n,) each vertex's cell or -1, and how far it is from that cell's entry of `centres`.

    Each cell is connected, and has the `sources` that `cells` gives to it.
    """
    found = np.full(len(graph.points), -1, np.int64)
    found[sources] = cells
    return found, _grow(*graph, centres, np.sort(sources), found)


@kernel
def _grow(
    starts: Ints, neighbours: Ints, spans: Floats, points: Floats, centres: Floats, sources: Ints,
    cells: Ints,
) -> Floats:  # fmt: skip
    distances, ways = np.full(len(points), np.inf), np.zeros(len(points))
    is_settled = cells >= 0
    front = [(0.0, source) for source in sources]  # Sorted, and so a heap.
    for source in sources:
        distances[source] = 0.0
    while front:
        distance, vertex = heappop(front)
        if distance > distances[vertex]:
            continue
        is_settled[vertex] = True
        for link in range(starts[vertex], starts[vertex + 1]):
            other, way = neighbours[link], ways[vertex] + spans[link]
            distance = max(way, norm(row(points, other) - row(centres, cells[vertex])))
            if not is_settled[other] and distance < distances[other]:
                distances[other], ways[other], cells[other] = distance, way, cells[vertex]
                heappush(front, (distance, other))
    return distances


def means(groups: Ints, weights: Floats, count: int) -> sp.csr_matrix:
    """(count, k) takes k values to their weighted mean in each group. -1 is no group."""
    shape, members = (count, len(groups)), np.flatnonzero(groups >= 0)
    groups, weights = groups[members], weights[members] + 1e-300
    shares = weights / np.bincount(groups, weights)[groups]
    return sp.csr_matrix((shares, (groups, members)), shape)


def least(groups: Ints, costs: Floats, count: int) -> Ints:
    """(count,) the member of each group with the least cost, or -1. A member of -1 has no group."""
    lowest = np.full(count + 1, np.inf)
    np.minimum.at(lowest, groups, costs)
    members = np.flatnonzero(costs == lowest[groups])
    found = np.full(count + 1, -1, np.int64)
    found[groups[members]] = members
    return found[:count]
