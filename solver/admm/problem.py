"""What the loop needs to know about a problem."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Singles
from .records import Algorithm


class Iterate(NamedTuple):
    """A point of the iteration, as two flat vectors in the space of the constraint."""

    primal: Floats
    """Bz, which equals Ax - c at a solution."""
    dual: Floats
    """u: the multiplier divided by its penalty."""


class SplitProblem(ABC):
    """min f(x) + g(z) subject to Ax - Bz = c, seen through its two updates.

    The loop handles only Ax - c, Bz and u. The problem keeps the x and z of its latest updates.
    Below, |v|² is the sum of (row_scale v)²: each row's penalty is its scale squared.
    """

    row_scale: Singles
    """(size,) the square root of each row's penalty."""
    length: float = 1.0
    """The typical size of a variable, which normalises the residuals."""
    default_algorithm: Algorithm = "DOUGLAS_RACHFORD"
    default_iterations: int = 1000

    @abstractmethod
    def start(self) -> Iterate:
        """Where a solve begins."""

    @abstractmethod
    def update_x(self, target: Floats, out: Floats) -> None:
        """Minimise f(x) + |Ax - c - target|² / 2, and write Ax - c to `out`."""

    @abstractmethod
    def update_z(self, target: Floats, out: Floats) -> None:
        """Minimise g(z) + |Bz - target|² / 2, and write Bz to `out`."""

    def _reflect(self, state: Floats, bz: Floats, relaxation: float, out: Floats) -> float:
        """Update x toward 2 bz - state, and write state + relaxation (Ax - c - bz) to `out`.

        Returns |Ax - c - bz|². A problem can override it to make fewer passes over the vectors.
        """
        self.update_x(2 * bz - state, out)
        gap = out - bz
        np.add(state, relaxation * gap, out=out)
        return float(np.sum((self.row_scale * gap) ** 2))

    def recover_dual(self, primal: Floats, out: Floats) -> None:
        """Write the u that goes with Bz = `primal`: B⁻ᵀ ∇g(z) over the penalty. For XZU_Z."""
        raise NotImplementedError

    def obstacle(self, algorithm: Algorithm) -> str | None:
        """Why `algorithm` is not valid for this problem, or None if it is."""
        return "it needs the gradient of g" if algorithm == "XZU_Z" else None

    def accept(self) -> None:  # noqa: B027
        """The latest updates were accepted. For problems that warm-start an inner solve."""
