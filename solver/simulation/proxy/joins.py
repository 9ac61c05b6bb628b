"""What holds the proxy's pieces together: seams, and tacks from one layer to another."""

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Flags, Floats, Ints, lengths
from ...mesh.triangles import components, sides
from .cells import Graph, grown, least
from .feet import feet_near


def direct(edges: Ints, triangles: Ints, count: int) -> Ints:
    """(k, 2) the loose `edges` from face to face, without the vertices that subdividing adds."""
    ends = np.intersect1d(edges, triangles)
    graph = Graph.of(edges, np.ones(len(edges)), np.zeros((count, 3)))
    nearest = grown(graph, graph.points, ends, ends)[0][edges]
    return nearest[nearest[:, 0] != nearest[:, 1]]


def closed_and_open(joints: Ints, poses: list[Floats], widest: float) -> tuple[Ints, Ints]:
    """(k, 2) pairs of nodes with one of the `joints`: those near in all `poses`, and the others."""
    firsts = np.unique(joints, return_index=True)[1][joints]
    pairs = np.column_stack([firsts, np.arange(len(joints))])[firsts != np.arange(len(joints))]
    gaps = np.max([lengths(pose[pairs[:, 0]] - pose[pairs[:, 1]]) for pose in poses], axis=0)
    return pairs[gaps < widest], pairs[gaps >= widest]


def one_each(pairs: Ints, costs: Floats, count: int) -> Ints:
    """The (k, 2) `pairs` that cost least for both their nodes, so that none is gathered."""
    best = least(pairs.ravel(), costs.repeat(2), count) // 2
    return pairs[(best[pairs] == np.arange(len(pairs))[:, None]).all(axis=1)]


def tacks(
    nodes: Floats, triangles: Ints, on_rim: Flags, fastened: Ints, size: float, reach: float
) -> Ints:
    """(k, 2) cords from nodes to the corners of another layer's face that is within `reach`.

    A node `on_rim` is tacked to a piece that it is not joined to otherwise, as a ruffle's is. One
    that is `fastened`, by a button, is tacked to whatever lies under it.
    """
    pieces = components(sides(triangles), len(nodes))
    own = np.union1d(np.flatnonzero(on_rim), fastened)
    near = KDTree(nodes[own]).sparse_distance_matrix(
        KDTree(nodes), size + reach, output_type="ndarray"
    )
    own, hints = own[near["i"]], near["j"].astype(np.int64)
    is_due = (pieces[own] != pieces[hints]) | np.isin(own, fastened)
    own, hints = own[is_due], hints[is_due]
    faces, shares = feet_near(nodes, triangles, nodes[own], hints)
    corners = triangles[faces]
    gaps = lengths(np.einsum("ka,kac->kc", shares, nodes[corners]) - nodes[own])
    gaps[(corners == own[:, None]).any(axis=1)] = np.inf
    best = least(own, gaps, len(nodes))
    best = best[best >= 0]
    best = best[gaps[best] < reach]
    return np.column_stack([own[best].repeat(3), corners[best].ravel()])
