"""Plasticity: strain past the yield becomes rest shape, of the same volume.

An element's deformation is its elastic part after its plastic part (Lee 1969). A dent is the
inverse of the plastic part, as the (3, 3) matrix that multiplies the element's rows.
"""

import numpy as np

from ....arrays import Floats

OVERSHOOT = 1.02
"""An element yields once it is this far past the yield strain, so a body at rest stays as it is."""
LONGEST = 5.0
"""The most that an element is lengthened or shortened for good. Flatter ones would be slivers."""


def dented(dents: Floats, values: Floats, stretches: Floats, yield_strain: float) -> Floats | None:
    """The (e, 3, 3) `dents` that bring the elastic `values` back to the yield, or None if all are.

    `stretches` (e, 3) are their signed singular values. An inverted element is left to recover.
    """
    logs = np.log(np.maximum(stretches, 1e-3))
    shears = logs - logs.mean(axis=1, keepdims=True)
    strains = np.sqrt(2 / 3 * (shears**2).sum(axis=1))  # von Mises: a pulled bar's own strain
    over = np.flatnonzero((strains > OVERSHOOT * yield_strain) & (stretches[:, 2] > 0))
    if not len(over):
        return None
    flow = shears[over] * (1 - yield_strain / strains[over, None])
    axes = np.linalg.svd(values[over])[0]
    dents = dents.copy()
    dents[over] = _bounded((axes * np.exp(-flow)[:, None]) @ axes.swapaxes(1, 2) @ dents[over])
    return dents


def _bounded(dents: Floats) -> Floats:
    left, sizes, right = np.linalg.svd(dents)
    logs = np.log(sizes)
    logs *= np.log(LONGEST) / np.maximum(np.abs(logs).max(axis=1, keepdims=True), np.log(LONGEST))
    return (left * np.exp(logs)[:, None]) @ right
