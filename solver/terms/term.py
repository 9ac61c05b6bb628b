"""What every energy and constraint has in common."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from ..arrays import Floats, Ints
from ..late import sp

GIVING = 0.9
"""The share of its cap at which a force that has one counts as giving way."""


class Term(ABC):
    """A batch of like elements, each a function of a few linear combinations of the vertices.

    An element's value is a (rows, 3) matrix, and a batch's is (count, rows, 3).
    """

    name: str
    """What messages call it."""
    hard = True
    """Whether it is a constraint, or contains one, so that its energy has no gradient."""

    def __init__(self, operator: sp.spmatrix, rows: int, weights: Floats | float = 1.0) -> None:
        self.operator = sp.csr_matrix(operator)
        """(count rows, n): takes the vertices to the elements' values."""
        self.shape = (operator.shape[0] // rows, rows, 3)
        self.weights = np.full(self.shape[0], weights, dtype=np.float64)
        """(count,) each element's penalty. Call `Problem.reweigh` after changing it."""

    @abstractmethod
    def prox(self, target: Floats, out: Floats) -> None:
        """Per element, write the z that minimises energy(z) + weight/2 |z - target|².

        For a hard constraint that is the nearest point that meets it.
        """

    def error(self, values: Floats) -> Floats:
        """(count,) by how much the elements' `values` break the constraint, in the user's units."""
        return np.zeros(len(values))

    def gradient(self, values: Floats, out: Floats) -> None:
        """Write the energy's gradient. Only terms that are not `hard` have one."""
        raise NotImplementedError

    def accept(self) -> None:  # noqa: B027
        """The latest `prox` was accepted. For terms that warm-start an inner solve."""

    def values(self, positions: Floats) -> Floats:
        """The elements' values at (n, 3) `positions`."""
        return np.ascontiguousarray(self.operator @ positions).reshape(self.shape)


def stencil_operator(vertices: Ints, coefficients: Floats, vertex_count: int) -> sp.csr_matrix:
    """The operator of elements on (count, k) `vertices`, with (count, rows, k) `coefficients`.

    Coefficients of shape (rows, k) serve every element.
    """
    count, corners = vertices.shape
    shape = (count, coefficients.shape[-2], corners)
    columns = np.broadcast_to(vertices[:, None, :], shape).flatten()
    starts = np.arange(0, columns.size + 1, corners)
    values = np.broadcast_to(coefficients, shape).astype(float).flatten()
    operator = sp.csr_matrix((values, columns, starts), (count * shape[1], vertex_count))
    operator.sum_duplicates()
    operator.eliminate_zeros()
    return operator


def vertex_rows(vertices: Ints, vertex_count: int) -> sp.csr_matrix:
    """The operator of elements that are each one of the `vertices`."""
    return stencil_operator(vertices[:, None], np.ones((1, 1)), vertex_count)
