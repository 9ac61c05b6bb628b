"""The force of air on cloth and ropes, taken implicitly so that it is stable at any wind speed."""

import numpy as np
import scipy.sparse as sp

from ...arrays import Floats
from ...kernels.jit import Core, dealt, threaded
from ...kernels.points import dot, row, set_row
from ...kernels.rows import dots, lengths
from ...terms.term import Term

AIR_DENSITY = 1.2
"""kg/m³."""
NORMAL_COEFFICIENT = 1.2
"""Of a flat plate. The force along the normal gives both drag and lift."""
SKIN_SHARE = 0.02
"""The force along the sheet, as a share of that along its normal."""


class Drag(Term):
    """Per vertex, the force -c (n n' + SKIN_SHARE (1 - n n')) v, with v relative to the air.

    For `strands` n is the tangent, and the two shares change places.

    c is density coefficient area |v| / 2, with |v| and n from the start of the step.
    `areas` (n,) are in m², already scaled by the body's `air_drag`.
    """

    name = "air drag"
    hard = False

    def __init__(self, areas: Floats, *, strands: bool = False) -> None:
        super().__init__(sp.identity(len(areas)), 1)
        self._shares = (SKIN_SHARE, 1.0) if strands else (1.0, SKIN_SHARE)
        self._factor = 0.5 * AIR_DENSITY * NORMAL_COEFFICIENT * areas
        self.stiffness = np.zeros(len(areas))
        """(n,) c over the step, in N/m."""
        self._adrift = self._normals = np.zeros((len(areas), 3))

    def aim(self, start: Floats, velocity: Floats, normals: Floats, wind: Floats, h: float) -> None:
        """Prepare a step of `h` seconds. The rest are (n, 3), and `normals` of unit length."""
        self.stiffness = self._factor * lengths(velocity - wind) / h
        self._adrift, self._normals = start + h * wind, normals

    def prox(self, target: Floats, out: Floats) -> None:
        _prox(target, self._adrift, self._normals, self.stiffness, self.weights, self._shares, out)

    def gradient(self, values: Floats, out: Floats) -> None:
        offset = values[:, 0] - self._adrift
        along = self._normals * dots(offset, self._normals)[:, None]
        shared = self._shares[0] * along + self._shares[1] * (offset - along)
        out[:, 0] = self.stiffness[:, None] * shared

    def resistance(self, nodes: Floats) -> tuple[Floats, float]:
        """As `Part.air_resistance`."""
        gradient = np.empty(self.shape)
        self.gradient(nodes[:, None], gradient)
        return -gradient[:, 0], float(self.stiffness.sum())

    def penalties(self, inertia: Floats) -> Floats:
        """(n,) the weights that suit vertices of this `inertia`, in N/m."""
        return 0.2 * self.stiffness + 0.01 * inertia


@threaded(above=6000)
def _prox(
    core: Core, target: Floats, adrift: Floats, normals: Floats, stiffness: Floats, weights: Floats,
    shares: tuple[float, float], out: Floats,
) -> None:  # fmt: skip
    for index in dealt(core, len(weights)):
        normal, offset = row(normals, index), row(target, index) - row(adrift, index)
        k, w = stiffness[index], weights[index]
        along = dot(offset, normal) * normal
        kept = w / (w + shares[0] * k) * along + w / (w + shares[1] * k) * (offset - along)
        set_row(out, index, row(adrift, index) + kept)
