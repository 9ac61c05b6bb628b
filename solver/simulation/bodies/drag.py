"""The force of air on cloth and ropes, taken implicitly so that it is stable at any wind speed."""

import numpy as np
import scipy.sparse as sp

from ...arrays import Floats
from ...kernels.jit import Core, dealt, threaded
from ...kernels.points import dot, row, set_row
from ...kernels.rows import dots, lengths, weighted_sum
from ...terms.term import Term
from .moment import Moment

AIR_DENSITY = 1.2
"""kg/m³."""
NORMAL_COEFFICIENT = 1.2
"""Of a flat plate. The force along the normal gives both drag and lift."""
LIFT = 0.25
"""The least speed across a sheet in still air, as a share of the whole. A garment moves in its own
wake, and with 1 a twirled skirt wraps round the legs. Wind is fresh air, and counts in full."""
SKIN_SHARE = 0.01
"""The force along the sheet, as a share of that along its normal. Each side of a metre of plate at
5 m/s has a coefficient of 0.006, by Prandtl's law for a turbulent layer."""


class Drag(Term):
    """Per vertex, the force -c (n n' `across` + (1 - n n') `along`) v, with v relative to the air.

    On a sheet of normal n, `across` is the speed along n, so that a fold which slides edgeways is
    not braked. For lift it is at least LIFT times the whole speed, and the wind's, up to the whole.
    `along` is SKIN_SHARE times the whole speed. For `strands` n is the tangent, the two change
    places, and the wind adds no lift.

    c is density coefficient area / 2, and `areas` (n,) are in m², scaled by the body's `air_drag`.
    """

    name = "air drag"
    hard = False

    def __init__(self, areas: Floats, *, strands: bool = False) -> None:
        super().__init__(sp.identity(len(areas)), 1)
        self._strands = strands
        self._factor = 0.5 * AIR_DENSITY * NORMAL_COEFFICIENT * areas
        self._stiffness = np.zeros((2, len(areas)))
        """In N/m over the step: along n, and at right angles to it."""
        self.greatest = 0.0
        """The newtons if every face were square to its motion."""
        self._adrift = self._normals = np.zeros((len(areas), 3))

    def aim(self, moment: Moment, normals: Floats) -> None:
        """Take the speeds that the nodes would have by inertia, and the (n, 3) unit `normals`."""
        self._adrift, self._normals = moment.start + moment.seconds * moment.wind, normals
        offsets = moment.inertial - self._adrift
        whole, on_axis = lengths(offsets), np.abs(dots(offsets, normals))
        off_axis = np.sqrt(np.maximum(whole**2 - on_axis**2, 0))
        blown = 0.0 if self._strands else np.minimum(moment.seconds * lengths(moment.wind), whole)
        across = np.maximum(off_axis if self._strands else on_axis, np.maximum(LIFT * whole, blown))
        speeds = np.array([across, SKIN_SHARE * whole][:: -1 if self._strands else 1])
        self.greatest = float(weighted_sum(self._factor, whole**2)) / moment.seconds**2
        self._stiffness = self._factor * speeds / moment.seconds**2

    def prox(self, target: Floats, out: Floats) -> None:
        _prox(target, self._adrift, self._normals, self._stiffness, self.weights, out)

    def gradient(self, values: Floats, out: Floats) -> None:
        offset = values[:, 0] - self._adrift
        along = self._normals * dots(offset, self._normals)[:, None]
        on_axis, off_axis = self._stiffness[:, :, None]
        out[:, 0] = on_axis * along + off_axis * (offset - along)

    def resistance(self, nodes: Floats) -> tuple[Floats, float]:
        """(3,) the net force on a step to `nodes`, and a bound on its slope, in N/m."""
        gradient = np.empty(self.shape)
        self.gradient(nodes[:, None], gradient)
        return -gradient[:, 0].sum(axis=0), float(np.maximum(*self._stiffness).sum())

    def penalties(self, inertia: Floats) -> Floats:
        """(n,) the weights that suit vertices of this `inertia`, in N/m."""
        return 0.2 * np.maximum(*self._stiffness) + 0.01 * inertia


@threaded(above=6000)
def _prox(
    core: Core, target: Floats, adrift: Floats, normals: Floats, stiffness: Floats, weights: Floats,
    out: Floats,
) -> None:  # fmt: skip
    for index in dealt(core, len(weights)):
        normal, offset = row(normals, index), row(target, index) - row(adrift, index)
        on_axis, off_axis, w = stiffness[0, index], stiffness[1, index], weights[index]
        along = dot(offset, normal) * normal
        kept = w / (w + on_axis) * along + w / (w + off_axis) * (offset - along)
        set_row(out, index, row(adrift, index) + kept)
