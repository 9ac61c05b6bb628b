"""From bricks to hexagons that are nearly flat.

Rows of bricks along conjugate lines have a node like a T wherever a short joint meets a long one.
A hexagon is flat if its corners lie on a conic like the surface's Dupin indicatrix (Wang, Liu, Yan,
Chan, Ling and Sun 2008). That says how far each node has to move along the stem of its T.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Flags, dots, lengths, units
from ...late import spatial
from ...mesh.mesh import Mesh
from ..surface.surface import Surface
from .grid.field import TWIST_WEIGHT, Field
from .grid.trace import Tracing

ROW = np.sqrt(3) / 2
"""The height of a row of regular hexagons, over their width."""
MOVES = (-0.2, 0.25)
"""In rows. Further, a bow tie's waist or a hexagon's side would be under half a row."""
CONVEX = 0.04
"""A node that moves less has a corner too near 180 degrees to be sure of its side."""


def as_hexagons(
    tracing: Tracing, surface: Surface, field: Field, sizes: tuple[float, float]
) -> tuple[Tracing, Flags]:
    """`sizes` are half a brick's length, and its height. Also the (n,) nodes that may be dents."""
    points = tracing.points.copy()
    edges = Mesh._unchecked(points, tracing.rings).edges
    arms = np.vstack([edges, edges[:, ::-1]])
    is_node = np.bincount(arms[:, 0], minlength=len(points)) == 3
    is_node[tracing.curves] = False
    arms = arms[is_node[arms[:, 0]]]
    arms = arms[np.argsort(arms[:, 0], kind="stable")].reshape(-1, 3, 2)
    nodes = arms[:, 0, 0]
    vectors = (points[arms[:, :, 1]] - points[nodes, None]).reshape(-1, 3)
    directions = units(vectors).reshape(-1, 3, 3)
    # The two halves of the bar cancel, so the sum points along the stem.
    stem = np.einsum("kac,kc->ka", directions, directions.sum(axis=1)).argmax(axis=1)
    stem += 3 * np.arange(len(nodes))
    under = spatial.KDTree(surface.centres).query(points[nodes])[1]
    across = np.einsum("kac,kc->ka", field.axes[under], units(vectors[stem]))
    along = np.column_stack([across[:, 1], -across[:, 0]])
    a, b = (
        size**2 * dots(each, np.einsum("kab,kb->ka", field.curvature[under], each))
        for each, size in ((along, 2 * sizes[0]), (across, sizes[1]))
    )
    flat = TWIST_WEIGHT**-2
    moves = np.clip((a * b + flat / ROW**2) / (8 * (b * b + flat)), *MOVES)
    reach = np.minimum(moves * sizes[1], 0.9 * lengths(vectors[stem]))
    points[nodes] += reach[:, None] * units(vectors[stem])
    may_dent = np.zeros(len(points), bool)
    may_dent[nodes] = moves < CONVEX
    return replace(tracing, points=points), may_dent
