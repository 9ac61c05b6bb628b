"""Rest angles besides the modelled ones: marked folds, and curvature past the yield."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ....arrays import Floats, Ints, pair_keys
from ....kernels.cholesky import Cholesky
from ..tears import Tears
from .options import Cloth

OVERSHOOT = 1.05
"""Cloth creases once it is this far past its yield, so a sheet at rest stays as it is."""
ROUNDS = 8
"""Of relieving the triangles, and balancing them again. The next step does what is left."""


class Plate(NamedTuple):
    """How the moments of h hinges bend t triangles. See `bending`."""

    shared: sp.csr_matrix
    """(3 t, h) gives the moment about each side, in N."""
    inverse_overlaps: Floats
    """(t, 3, 3) writes a triangle's moment as a sum of its sides' outer products."""
    squares: Floats
    """(t, 3) those products' traces."""
    areas: Floats
    rigidity: Floats

    def flow(self, compliance: Cholesky, bends: Floats, radius: float) -> Floats | None:
        """What stays of the (h,) `bends`, for no principal curvature to be tighter than `radius`.

        None if none is. A triangle's curvature converges on any mesh, and a hinge's angle does not.
        """
        kept = np.zeros_like(bends)
        for turn in range(ROUNDS):
            moments = self.shared @ compliance.solve((bends - kept)[:, None])[:, 0]
            curvatures = moments.reshape(-1, 3) / self.rigidity[:, None]
            terms = np.einsum("tij,tj->ti", self.inverse_overlaps, curvatures)
            mean = (terms * self.squares).sum(axis=1) / 2
            spread = np.sqrt(np.maximum((terms * curvatures).sum(axis=1) / 2 - mean**2, 1e-20))
            if (np.abs(mean) + spread).max() * radius <= OVERSHOOT:
                return kept if turn else None
            high, low = (
                k - k.clip(-1 / radius, 1 / radius) for k in (mean + spread, mean - spread)
            )
            excess = ((high - low) / (2 * spread))[:, None] * (
                curvatures - mean[:, None] * self.squares
            )
            excess += (high + low)[:, None] / 2 * self.squares
            turns = self.areas[:, None] * np.einsum("tij,tj->ti", self.inverse_overlaps, excess)
            kept += self.shared.T @ turns.ravel()
        return kept


def fold_angles(cloth: Cloth, edges: Ints, tears: Tears | None) -> Floats:
    """(h,) the radians by which each of the (h, 2) `edges` is folded, as a valley."""
    assert cloth.folds is not None and cloth.fold_shares is not None
    if not (cloth.fold_angle and len(cloth.folds)):
        return np.zeros(len(edges))
    if tears:
        edges = tears.origins(len(cloth.positions) - len(tears.parents))[edges]
    marked, keys = pair_keys(*np.sort(cloth.folds).T), pair_keys(*np.sort(edges).T)
    order = np.argsort(marked)
    places = order[np.searchsorted(marked, keys, sorter=order).clip(max=len(order) - 1)]
    return -cloth.fold_angle * cloth.fold_shares[places] * (marked[places] == keys)
