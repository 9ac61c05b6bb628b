"""Bringing the last few triangles within their limits, one at a time, with the rest held."""

import numpy as np
import scipy.sparse as sp

from ....arrays import Flags, Floats, Ints
from ....kernels.jit import inline, kernel
from ....kernels.lanes import Lanes
from ....kernels.points import dot, norm, row, set_row

VISITS = 1.0
"""For each triangle of the sheet. That costs about as much as an iteration."""
INSIDE = 0.5
"""How far a triangle is brought inside what it is allowed, as a share of the tolerance."""


class Polish:
    """For the (t, 3) `triangles`, whose `operator` has two rows each.

    `limits` are the shortest length, and the longest of each row. If it `is_round`, they hold in
    every direction.
    """

    def __init__(
        self, triangles: Ints, operator: sp.csr_matrix, limits: tuple[float, ...], is_round: bool
    ) -> None:
        self._triangles = np.ascontiguousarray(triangles, np.int64)
        rows = np.arange(operator.shape[0]).repeat(3)
        corners = triangles.repeat(2, axis=0).ravel()
        self._coefficients = np.asarray(operator[rows, corners]).reshape(-1, 2, 3)
        self._limits = np.array([limits[0], limits[1], limits[-1]], float)
        self._is_round = is_round
        self._around = np.argsort(triangles.ravel(), kind="stable").astype(np.int64) // 3
        counts = np.bincount(triangles.ravel(), minlength=operator.shape[1])
        self._starts = np.append(0, np.cumsum(counts)).astype(np.int64)

    def __call__(
        self, nodes: Floats, inverse_masses: Floats, over: Flags, allowed: Floats, tolerance: float
    ) -> bool:
        """Move the (m, 3) `nodes` until no error is over what is (t,) `allowed`, if that is quick.

        It begins with the triangles that are `over`, and keeps momentum.
        """
        mesh = self._triangles, self._coefficients, self._starts, self._around
        laws = self._limits, self._is_round, allowed, INSIDE * tolerance
        return _polish(nodes, inverse_masses, *mesh, *laws, over.copy(), int(VISITS * len(over)))


@inline
def _row(nodes: Floats, triangles: Ints, coefficients: Floats, index: int, which: int) -> Lanes:
    total = coefficients[index, which, 0] * row(nodes, triangles[index, 0])
    for k in range(1, 3):
        total += coefficients[index, which, k] * row(nodes, triangles[index, k])
    return total


@kernel
def _polish(
    nodes: Floats, inverse_masses: Floats, triangles: Ints, coefficients: Floats, starts: Ints,
    around: Ints, limits: Floats, is_round: bool, allowed: Floats, inside: float, is_queued: Flags,
    visits: int,
) -> bool:  # fmt: skip
    """Gauss-Seidel projection over a queue, which the neighbours of what has moved join."""
    count = len(triangles)
    queue, pulls = np.empty(count, np.int64), np.empty(3)
    last = 0
    for index in range(count):
        queue[last] = index
        last += is_queued[index]
    for visit in range(visits):
        if visit == last:
            return True
        index = queue[visit % count]
        is_queued[index] = False
        for way in range(2):
            a = _row(nodes, triangles, coefficients, index, 0)
            b = _row(nodes, triangles, coefficients, index, 1)
            along, across = 1.0 - way, 1.0 * way
            if is_round:
                angle = 0.5 * (np.arctan2(2 * dot(a, b), dot(a, a) - dot(b, b)) + way * np.pi)
                along, across = np.cos(angle), np.sin(angle)
            span = along * a + across * b
            length = norm(span)
            error = length - min(max(length, limits[0]), limits[1 + way])
            if abs(error) <= allowed[index]:
                continue
            compliance = 0.0
            for k in range(3):
                share = along * coefficients[index, 0, k] + across * coefficients[index, 1, k]
                pulls[k] = share * inverse_masses[triangles[index, k]]
                compliance += share * pulls[k]
            if not compliance * length > 0:
                return False
            change = np.sign(error) * (allowed[index] - inside) - error
            for k in range(3):
                vertex = triangles[index, k]
                move = pulls[k] * change / (compliance * length)
                set_row(nodes, vertex, row(nodes, vertex) + move * span)
                for other in around[starts[vertex] : starts[vertex + 1] if move else 0]:
                    if not is_queued[other]:
                        is_queued[other] = True
                        queue[last % count] = other
                        last += 1
    return False
