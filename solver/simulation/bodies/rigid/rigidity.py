"""The constraint that an affine map is a rotation."""

import numpy as np

from ....arrays import Floats
from ....kernels.jit import kernel
from ....kernels.svd import compose, decompose_elements, scatter_row
from ....terms.term import stencil_operator
from ..part import Limit, Material

CORNERS = np.array([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)], float)
"""Four equal masses here have no mean and a covariance of one."""
PITCH = 100.0
"""rad/s. The step takes its weights from a stiffness, so the body is given that of this note."""


class Rigidity(Material, Limit):
    """The rows are the body's principal axes, as long as its mass is spread along them.

    So the nearest rotation is the one that the least impulse reaches. `spreads` (3,) and `size`
    are in metres, as is the `tolerance`.
    """

    name = "rigidity"
    balance = 1.0
    stress_factor = 8.0
    most_stress = np.inf

    def __init__(self, mass: float, spreads: Floats, size: float, tolerance: float) -> None:
        self.stiffness = np.array([mass * (size * PITCH) ** 2])
        self._lengths = spreads / size
        self._size = size
        operator = stencil_operator(np.arange(4)[None], CORNERS.T / (4 * size), 4)
        super().__init__(operator, 3, self.stiffness, tolerance, np.array([np.inf]))

    def prox(self, target: Floats, out: Floats) -> None:
        _nearest_rotation(target * self._lengths[:, None], out)
        out *= self._lengths[:, None]

    def stretches(self, values: Floats) -> Floats:
        """It is shown by its rotation alone, so nothing that is seen stretches."""
        return np.ones((1, 1))

    def error(self, values: Floats) -> Floats:
        """Metres: about how far a corner is from where it belongs."""
        nearest = np.empty_like(values)
        self.prox(values, nearest)
        return 3**0.5 * self._size * np.linalg.norm(values - nearest, axis=(1, 2))


@kernel
def _nearest_rotation(matrix: Floats, out: Floats) -> None:
    turns, sigma, axes = decompose_elements(matrix, 0)
    one = 0.0 * sigma[0] + 1.0
    rows = compose(turns, (one, one, one), axes)
    scatter_row(out, 0, 0, rows[0])
    scatter_row(out, 0, 1, rows[1])
    scatter_row(out, 0, 2, rows[2])
