"""Bending of cloth about its inner edges, toward a flat or a curved rest shape.

A hinge has the edge direction e and, for each wing, the unit vector w from the edge to its tip.
All three are linear in the vertices. For a hinge bent by t, the rows (e, (w2 - w3)/2, (w2 + w3)/2)
are a rotation of diag(1, cos t/2, sin t/2), and their distance from a rotation of the rest rows
is 2 sin((t - t0)/4).
"""

import numpy as np
import scipy.sparse as sp

from ....arrays import Floats, Ints
from ....kernels.jit import prange, threaded
from ....kernels.lanes import WIDTH, gather
from ....kernels.svd import blend, compose, decompose, gather_row, scaled, scatter_row
from ....terms.term import Term, stencil_operator

FLAT = 1e-3
"""Hinges whose sine of half the rest angle is smaller count as flat."""


class Bending(Term):
    """stiffness/2 times the squared distance of each hinge's rows from their rotated rest."""

    name = "bending"
    hard = False

    def __init__(self, operator: sp.csr_matrix, stiffness: Floats, halves: Floats) -> None:
        """`halves` (count, 2) are the cosine and the signed sine of half the rest angle."""
        super().__init__(operator, 3, stiffness)
        self.stiffness, self._halves = stiffness, halves

    def prox(self, target: Floats, out: Floats) -> None:
        _toward_rest(target, self._halves, self.stiffness, self.weights, out)

    def gradient(self, values: Floats, out: Floats) -> None:
        _toward_rest(values, self._halves, self.stiffness, np.zeros(len(values)), out)
        out[:] = self.stiffness[:, None, None] * (values - out)


def bending(rest: Floats, hinges: Ints, rigidity: Floats) -> tuple[sp.csr_matrix, Bending]:
    """The matrix of the flat hinges, whose energy is quadratic, and the term of the curved ones.

    `hinges` (h, 4) are an edge's ends and then the wing tips; `rigidity` (h,) is in N m.
    """
    corners = rest[hinges]
    edge = corners[:, 1] - corners[:, 0]
    length = np.linalg.norm(edge, axis=1)
    wings, area = np.zeros((2, len(hinges), 4)), np.zeros(len(hinges))
    for side, wing in enumerate(wings):
        tip = corners[:, 2 + side] - corners[:, 0]
        foot = (tip * edge).sum(axis=1) / length**2
        height = np.linalg.norm(tip - foot[:, None] * edge, axis=1)
        wing[:, 0], wing[:, 1], wing[:, 2 + side] = (foot - 1) / height, -foot / height, 1 / height
        area += length * height / 2
    along = np.array([-1.0, 1.0, 0.0, 0.0]) / length[:, None]
    rows = np.stack([along, (wings[0] - wings[1]) / 2, (wings[0] + wings[1]) / 2], axis=1)
    frame = rows @ (corners - corners[:, :1])
    halves = np.linalg.norm(frame[:, 1:], axis=2)
    halves[:, 1] *= np.where((np.cross(frame[:, 0], frame[:, 1]) * frame[:, 2]).sum(1) < 0, -1, 1)
    # With this factor a cylinder of curvature k stores rigidity k²/2 per unit area.
    stiffness = 4 * rigidity * length**2 / area
    flat = np.abs(halves[:, 1]) < FLAT
    folds = stencil_operator(hinges[flat], rows[flat, 2:], len(rest))
    curved = stencil_operator(hinges[~flat], rows[~flat], len(rest))
    matrix = sp.csr_matrix(folds.T @ folds.multiply(stiffness[flat, None]))
    return matrix, Bending(curved, stiffness[~flat], halves[~flat])


@threaded(above=25_000)
def _toward_rest(
    target: Floats, halves: Floats, stiffness: Floats, weights: Floats, out: Floats
) -> None:
    for block in prange((len(target) + WIDTH - 1) // WIDTH):
        first = block * WIDTH
        a, b = gather_row(target, first, 0), gather_row(target, first, 1)
        c = gather_row(target, first, 2)
        cosine, sine = gather(halves, first, 0), gather(halves, first, 1)
        turns, _, axes = decompose(a, scaled(cosine, b), scaled(sine, c))
        one = 0.0 * cosine + 1.0
        rotation = compose(turns, (one, one, one), axes)
        k = gather(stiffness, first, 0)
        pull = k / (k + gather(weights, first, 0))
        scatter_row(out, first, 0, blend(pull, rotation[0], 1.0 - pull, a))
        scatter_row(out, first, 1, blend(pull * cosine, rotation[1], 1.0 - pull, b))
        scatter_row(out, first, 2, blend(pull * sine, rotation[2], 1.0 - pull, c))
