"""The stress at rest under which a body's starting pose is in balance with gravity.

As in Hsu et al. 2022 (A General Two-Stage Initialization for Sag-Free Deformable Simulations), the
first stage finds forces in the elements that carry each node's weight to where the body is held.
Built into the elements as they are, those would buckle whatever is too limp to stand, such as hair.
So only their tension is, which steadies, and makes what hangs swing. The remainder turns with the
hold. The pose is then a minimum of the energy, however soft the body.
"""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from ...arrays import Floats, Ints
from ...kernels.cholesky import Cholesky
from ...mesh.rotations import rigid_fit, run_rotations
from ...mesh.triangles import components
from ...terms.term import stencil_operator
from .body import Body
from .part import EXACT_PIN, Part


class Prestress:
    """Of a `part` whose body was `first` at the start, and whose vertices `tied` are attached now.

    A piece has it while anything holds it that did at the start.
    """

    def __init__(self, part: Part, first: Body, tied: Sequence[Ints]) -> None:
        count = len(part.loose)
        pins, pins_now = (_weights(body, count) for body in (first, part.body))
        self._is_tied, was_tied = np.zeros((2, count), bool)
        for vertices in tied:
            self._is_tied[vertices] = True
        for attachment in first.attachments:
            was_tied[list(attachment.vertices)] |= attachment.enabled
        holds = np.maximum(pins, was_tied * EXACT_PIN) * ~part.loose
        self._holding = (holds > 0) & ((pins_now > 0) | self._is_tied)
        self._start = part.body.positions

        rows, stiffness = part.material_rows, part.material.stiffness
        size = part.material.shape[1]
        elastic = rows.T @ sp.diags(stiffness.repeat(size)) @ rows + _seams(part)
        springs = part.vertex_stiffness * holds / (1 - holds)
        matrix = sp.csr_matrix(elastic + part.embedding.T @ sp.diags(springs) @ part.embedding)
        pieces = components(np.column_stack(abs(matrix).nonzero()), len(part.nodes))
        carriers = np.asarray(abs(part.embedding).argmax(axis=1)).ravel()
        held, self._runs = np.unique(pieces[carriers[self._holding]], return_inverse=True)
        is_held = np.isin(pieces, held)
        self._pieces = np.searchsorted(held, pieces) * is_held

        gravity = first.gravity_weight * np.array(first.modelled_gravity)
        self.weights = weights = (is_held * part.masses)[:, None] * gravity
        """(m, 3) newtons that it bears."""
        sag = _solved(matrix + sp.diags(~is_held * stiffness.mean()), weights)
        forces, axes = ((rows @ each).reshape(-1, size, 3) for each in (sag, part.nodes))
        tension = _tension(stiffness[:, None, None] * forces @ axes.swapaxes(1, 2))
        self.matrix = sp.csr_matrix(rows.T @ tension @ rows)
        """(m, m) N/m: the stiffness that the tension adds."""

        # A pin bears its load unstrained, as far as it is still there. An attachment passes it on.
        lost = np.maximum(1 - pins_now / (pins + 1e-300), 0)
        borne = part.embedding.T @ ((lost * springs)[:, None] * (part.embedding @ sag))
        self._support = self.matrix @ part.nodes - weights + borne

    def load(self, vertices: Floats, targets: Floats) -> Floats | float:
        """(m, 3) newtons that go with `matrix`, for the body's (n, 3) present and animated poses.

        A hold of one or two points takes the rest of its turn from the others, or the animation.
        """
        holding = self._holding
        if not holding.any():
            return 0.0
        others = ~holding | holding.all()
        old = self._start[holding]
        new = np.where(self._is_tied[:, None], vertices, targets)[holding]
        turn = rigid_fit(self._start[others], targets[others])[0]
        turn = run_rotations(np.zeros_like(self._runs), old, new, turn)
        turns = run_rotations(self._runs, old, new, turn)
        return np.einsum("mi,mij->mj", self._support, turns[self._pieces])


def _weights(body: Body, count: int) -> Floats:
    weights = np.zeros(count)
    if body.pin_weights is not None:
        weights[: len(body.pin_weights)] = np.minimum(body.pin_weights, EXACT_PIN)
    return weights


def _seams(part: Part) -> sp.csr_matrix:
    """(m, m) N/m: springs between the vertices that are sewn together."""
    sewn = np.flatnonzero(part.sewn)
    _, firsts, joints = np.unique(part.joints[sewn], return_index=True, return_inverse=True)
    pairs = np.column_stack([sewn, sewn[firsts[joints]]])
    rows = stencil_operator(pairs, np.array([[1.0, -1.0]]), len(part.nodes))
    return part.vertex_stiffness.mean() * rows.T @ rows


def _solved(matrix: sp.spmatrix, loads: Floats) -> Floats:
    symmetric = sp.csr_matrix(matrix + matrix.T) / 2
    symmetric.sort_indices()
    factor = Cholesky(symmetric)
    factor.factorise(symmetric.data)
    return factor.solve(loads)


def _tension(stresses: Floats) -> sp.bsr_matrix:
    """The positive part of each of the (e, k, k) `stresses`, along a diagonal."""
    sizes, axes = np.linalg.eigh((stresses + stresses.swapaxes(1, 2)) / 2)
    blocks = (axes * np.maximum(sizes, 0)[:, None]) @ axes.swapaxes(1, 2)
    return sp.bsr_matrix((blocks, np.arange(len(blocks)), np.arange(len(blocks) + 1)))
