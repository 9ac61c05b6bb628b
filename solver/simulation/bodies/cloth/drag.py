"""The force of air on cloth, taken implicitly so that it is stable at any wind speed."""

import numpy as np
import scipy.sparse as sp

from ....arrays import Floats
from ....kernels.jit import kernel
from ....kernels.points import dot, row, set_row
from ....terms.term import Term

AIR_DENSITY = 1.2
"""kg/m³."""
NORMAL_COEFFICIENT = 1.2
"""Of a flat plate. The force along the normal gives both drag and lift."""
SKIN_SHARE = 0.02
"""The force along the sheet, as a share of that along its normal."""


class Drag(Term):
    """Per vertex, the force -c (n n' + SKIN_SHARE (1 - n n')) v, with v relative to the air.

    c is density coefficient area |v| / 2, with |v| and n from the start of the step.
    `areas` (n,) are in m², already scaled by the cloth's `air_drag`.
    """

    name = "air drag"
    hard = False

    def __init__(self, areas: Floats) -> None:
        super().__init__(sp.identity(len(areas)), 1)
        self._factor = 0.5 * AIR_DENSITY * NORMAL_COEFFICIENT * areas
        self.stiffness = np.zeros(len(areas))
        """(n,) c over the step, in N/m."""
        self._adrift = self._normals = np.zeros((len(areas), 3))

    def aim(self, start: Floats, velocity: Floats, normals: Floats, wind: Floats, h: float) -> None:
        """Prepare a step of `h` seconds. The rest are (n, 3), and `normals` of unit length."""
        self.stiffness = self._factor * np.linalg.norm(velocity - wind, axis=1) / h
        self._adrift, self._normals = start + h * wind, normals

    def prox(self, target: Floats, out: Floats) -> None:
        _prox(target, self._adrift, self._normals, self.stiffness, self.weights, out)

    def gradient(self, values: Floats, out: Floats) -> None:
        offset = values[:, 0] - self._adrift
        along = self._normals * (offset * self._normals).sum(axis=1, keepdims=True)
        out[:, 0] = self.stiffness[:, None] * (along + SKIN_SHARE * (offset - along))


@kernel
def _prox(
    target: Floats, adrift: Floats, normals: Floats, stiffness: Floats, weights: Floats, out: Floats
) -> None:
    for index in range(len(weights)):
        normal, offset = row(normals, index), row(target, index) - row(adrift, index)
        k, w = stiffness[index], weights[index]
        along = dot(offset, normal) * normal
        kept = w / (w + k) * along + w / (w + SKIN_SHARE * k) * (offset - along)
        set_row(out, index, row(adrift, index) + kept)
