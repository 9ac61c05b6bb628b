"""Correcting a field of face vectors into a gradient, in the form that the loop solves."""

import numpy as np

from ..admm import Algorithm, Iterate, SplitProblem
from ..arrays import Flags, Floats, Ints, inverses
from ..kernels.jit import kernel
from .intrinsic import IntrinsicMesh

PENALTY = 10.0


class GradientCorrection(SplitProblem):
    """min sum area/2 |g - wanted|² over face vectors g that agree along every edge.

    z is the slope of g along each side of each face, towards its higher-numbered end. Along the
    `level` edges it is 0. Both updates are local, so no matrix is factorised.
    """

    def __init__(self, mesh: IntrinsicMesh, level: Flags, wanted: Floats) -> None:
        upwards = np.sign(mesh.triangles[:, [2, 0, 1]] - mesh.triangles[:, [1, 2, 0]])
        self._directions = mesh.sides * (upwards / np.linalg.norm(mesh.sides, axis=2))[..., None]
        self._edges = mesh.edges.ravel()
        self._wanted = wanted
        weights = (mesh.areas / mesh.areas.mean()).repeat(3)
        self.row_scale = np.sqrt(PENALTY * weights).astype(np.float32)
        self._shares = (
            weights / np.bincount(self._edges, weights)[self._edges] * ~level[self._edges]
        )
        gram = self._directions.transpose(0, 2, 1) @ self._directions
        self._inverses = inverses(np.eye(2) / PENALTY + gram)
        self.slopes = np.zeros(len(level))
        """Along each edge, from the latest z."""

    def start(self) -> Iterate:
        slopes = np.einsum("tsk,tk->ts", self._directions, self._wanted).ravel()
        return Iterate(slopes, np.zeros_like(slopes))

    def update_x(self, target: Floats, out: Floats) -> None:
        _fit_faces(self._directions, self._inverses, self._wanted, 1 / PENALTY, target, out)

    def update_z(self, target: Floats, out: Floats) -> None:
        _agree(self._edges, self._shares, self.slopes, target, out)

    def obstacle(self, algorithm: Algorithm) -> str | None:
        return "z has a hard constraint, so g has no gradient" if algorithm == "XZU_Z" else None


@kernel
def _fit_faces(
    directions: Floats, inverses: Floats, wanted: Floats, pull: float, target: Floats, out: Floats
) -> None:
    for face in range(len(wanted)):
        a, b = pull * wanted[face, 0], pull * wanted[face, 1]
        for side in range(3):
            a += directions[face, side, 0] * target[3 * face + side]
            b += directions[face, side, 1] * target[3 * face + side]
        x = inverses[face, 0, 0] * a + inverses[face, 0, 1] * b
        y = inverses[face, 1, 0] * a + inverses[face, 1, 1] * b
        for side in range(3):
            out[3 * face + side] = directions[face, side, 0] * x + directions[face, side, 1] * y


@kernel
def _agree(edges: Ints, shares: Floats, slopes: Floats, target: Floats, out: Floats) -> None:
    for edge in range(len(slopes)):
        slopes[edge] = 0.0
    for side in range(len(edges)):
        slopes[np.uint64(edges[side])] += shares[side] * target[side]
    for side in range(len(edges)):
        out[side] = slopes[np.uint64(edges[side])]
