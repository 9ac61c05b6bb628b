"""Terms that ask their elements to lie in a set."""

from __future__ import annotations

from abc import abstractmethod
from copy import copy
from typing import Self

import numpy as np

from ..arrays import Floats, Ints
from ..kernels.jit import kernel
from ..late import sp
from .term import Term


class Constraint(Term):
    """A set given by its projection. Soft, its energy is stiffness/2 times the squared distance."""

    stiffness = np.inf
    """Infinite for a hard constraint."""
    is_local = True
    """Whether each element's projection depends on that element alone."""

    @abstractmethod
    def project(self, target: Floats, out: Floats) -> None:
        """Per element, write the point of the set that is nearest `target`."""

    def soften(self, stiffness: float | None) -> Self:
        """Make the constraint soft, or with None hard."""
        self.hard = stiffness is None
        self.stiffness = np.inf if stiffness is None else stiffness
        return self

    def refitted(self, positions: Floats, forces: Floats) -> tuple[Constraint, Floats]:
        """A copy with the rows that suit (n, 3) `positions`, and these rows' `forces` in those."""
        return copy(self), forces

    def widened(self, slack: float) -> Self:
        """The same with `slack` more room, in the unit of its error, if it has limits to widen."""
        return self

    def prox(self, target: Floats, out: Floats) -> None:
        self.project(target, out)
        if not self.hard:
            _give_way(target.reshape(-1), self.weights, self.stiffness, out.reshape(-1))

    def gradient(self, values: Floats, out: Floats) -> None:
        self.project(values, out)
        out[:] = self.stiffness * (values - out)

    def error(self, values: Floats) -> Floats:
        return np.sqrt(self._squared_distances(values))

    def energy(self, values: Floats) -> float:
        """Of all the elements of a soft constraint."""
        return float(self.stiffness / 2 * self._squared_distances(values).sum())

    def _squared_distances(self, values: Floats) -> Floats:
        nearest = np.empty_like(values)
        self.project(values, nearest)
        nearest -= values
        return np.einsum("erc,erc->e", nearest, nearest)


class Range(Constraint):
    """Keeps one number of each element between `low` and `high`, each a scalar or (count,)."""

    def __init__(
        self, operator: sp.spmatrix, rows: int, low: Floats | float, high: Floats | float
    ) -> None:
        super().__init__(operator, rows)
        self.low = np.full(self.shape[0], low)
        self.high = np.full(self.shape[0], high)

    @abstractmethod
    def measure(self, values: Floats) -> Floats:
        """(count,) the number that is limited."""

    def excess(self, values: Floats) -> Floats:
        """(count,) how far outside its range each element is; negative inside."""
        measured = self.measure(values)
        return np.maximum(self.low - measured, measured - self.high)

    def error(self, values: Floats) -> Floats:
        return np.maximum(self.excess(values), 0)

    def widened(self, slack: float) -> Self:
        wide = copy(self)
        wide.low = self.low - slack
        wide.high = self.high + slack
        return wide

    def subset(self, elements: Ints) -> Self:
        """The same constraint on some of the elements."""
        rows = self.shape[1]
        part = copy(self)
        part.operator = self.operator[(rows * elements[:, None] + np.arange(rows)).ravel()]
        part.shape = (len(elements), rows, 3)
        part.low = self.low[elements]
        part.high = self.high[elements]
        part.weights = self.weights[elements]
        return part


@kernel
def _give_way(target: Floats, weights: Floats, stiffness: float, nearest: Floats) -> None:
    size = len(target) // len(weights)
    for element in range(len(weights)):
        share = weights[element] / (weights[element] + stiffness)
        for i in range(np.uint64(element * size), np.uint64(element * size + size)):
            nearest[i] += share * (target[i] - nearest[i])
