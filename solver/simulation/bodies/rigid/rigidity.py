"""The constraint that an affine map is a rotation."""

from collections.abc import Sequence
from typing import Self

import numpy as np
import scipy.sparse as sp

from ....arrays import Floats, lengths, units
from ....kernels.svd import rotations_near
from ....mesh.rotations import turned
from ....terms.term import stencil_operator
from ..part import Limit, Material

CORNERS = np.array([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)], float)
"""Four equal masses here have no mean and a covariance of one."""
PITCH = 100.0
"""rad/s. Strengths are taken from a stiffness, so the body is given that of this note."""
FIRMNESS = 2.0
"""Its weight as a multiple of its inertia."""


class Rigidity(Material, Limit):
    """The rows are each body's principal axes, as long as its mass is spread along them.

    So the nearest rotation is the one that the least impulse reaches. `masses` are (k,).
    `spreads` (k, 3), `sizes` (k,) and `tolerances` (k,) are in metres.
    """

    name = "rigidity"
    stress_factor = 8.0
    most_stress = np.inf
    joins = True

    def __init__(
        self,
        operator: sp.spmatrix,
        masses: Floats,
        spreads: Floats,
        sizes: Floats,
        tolerances: Floats,
    ) -> None:
        self._given = masses, spreads, sizes, tolerances
        self.stiffness = masses * (sizes * PITCH) ** 2
        self._lengths = (spreads / sizes[:, None])[:, :, None]
        self._errors = 3**0.5 * sizes / tolerances
        self._friction: tuple[Floats, Floats] | None = None
        super().__init__(operator, 3, self.stiffness, 1.0, np.full(len(masses), np.inf))

    @classmethod
    def of(cls, mass: float, spreads: Floats, size: float, tolerance: float) -> Self:
        """For one body."""
        operator = stencil_operator(np.arange(4)[None], CORNERS.T / (4 * size), 4)
        return cls(operator, *(np.array([each]) for each in (mass, spreads, size, tolerance)))

    @classmethod
    def joined(cls, limits: Sequence[Self]) -> Self:
        given = zip(*(limit._given for limit in limits), strict=True)
        return cls(sp.vstack([limit.operator for limit in limits]), *map(np.concatenate, given))

    def softness(self, h: float) -> float:
        return FIRMNESS / (PITCH * h) ** 2

    def resist(self, values: Floats, torques: Floats) -> None:
        """From now on, (k,) `torques` in N m resist any turn away from these `values`."""
        self._friction = (self._axes(values), torques) if torques.any() else None

    def prox(self, target: Floats, out: Floats) -> None:
        axes = self._axes(target)
        if self._friction:
            axes = self._held_back(axes, *self._friction)
        np.multiply(axes, self._lengths, out=out)

    def _axes(self, values: Floats) -> Floats:
        return rotations_near(values * self._lengths)

    def _held_back(self, axes: Floats, start: Floats, torques: Floats) -> Floats:
        """The `axes`, turned back toward the `start` as far as the `torques` can."""
        sines = np.cross(start, axes).sum(axis=1) / 2
        angles = np.arctan2(lengths(sines), ((start * axes).sum(axis=(1, 2)) - 1) / 2)
        about = units(sines)
        inertia = (self._lengths**2 * (1 - (axes @ about[:, :, None]) ** 2)).sum(axis=(1, 2))
        back = np.minimum(angles, torques / (self.weights * inertia))[:, None] * about
        return turned(axes.reshape(-1, 3), -back.repeat(3, axis=0)).reshape(axes.shape)

    def stretches(self, values: Floats) -> Floats:
        """It is shown by its rotation alone, so nothing that is seen stretches."""
        return np.ones((len(values), 1))

    def error(self, values: Floats) -> Floats:
        """In tolerances: about how far a corner is from where it belongs."""
        nearest = self._axes(values) * self._lengths
        return self._errors * np.linalg.norm(values - nearest, axis=(1, 2))
