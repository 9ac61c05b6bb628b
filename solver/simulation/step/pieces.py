"""The rigid share of the motion of connected pieces: their momenta, and the velocities of those."""

import numpy as np

from ...arrays import Floats, Ints
from ...kernels.jit import kernel
from ...kernels.points import cross, invert, row, set_row, unit_vectors


class Pieces:
    """At the (m, 3) `nodes`, with `labels` from 0, and `shares` of mass that add up to 1 each.

    Momenta are (k, 2, 3): the linear and the angular one, for a mass of 1. `slack` (k,) in m² is
    added to the inertia, of which a straight piece has none about its axis.
    """

    def __init__(
        self, labels: Ints, shares: Floats, nodes: Floats, slack: Floats | float = 0.0
    ) -> None:
        self._labels, self._shares = labels, shares
        count = int(labels.max(initial=-1)) + 1
        self.centres = np.zeros((count, 3))
        self.arms = np.empty(nodes.shape)
        self.inverse_inertia = np.zeros((count, 3, 3))
        given = labels, shares, np.ascontiguousarray(nodes), np.full(count, slack)
        _measure(*given, self.centres, self.arms, self.inverse_inertia)

    def momenta(self, velocity: Floats) -> Floats:
        momenta = np.zeros((len(self.centres), 2, 3))
        _add_momenta(self._labels, self._shares, self.arms, np.ascontiguousarray(velocity), momenta)
        return momenta

    def spins(self, angular: Floats) -> Floats:
        """(k, 3) rad/s, of the (k, 3) `angular` momenta."""
        return np.einsum("kij,kj->ki", self.inverse_inertia, angular)

    def velocity(self, momenta: Floats) -> Floats:
        """(m, 3) the rigid motion that has the `momenta`."""
        velocity = np.empty(self.arms.shape)
        _move(self._labels, self.arms, momenta[:, 0].copy(), self.spins(momenta[:, 1]), velocity)
        return velocity


@kernel
def _measure(
    labels: Ints, shares: Floats, nodes: Floats, slack: Floats,
    centres: Floats, arms: Floats, inverses: Floats,
) -> None:  # fmt: skip
    """The `inverses` first hold the products of the arms."""
    for node, piece in enumerate(labels):
        set_row(centres, piece, row(centres, piece) + shares[node] * row(nodes, node))
    for node, piece in enumerate(labels):
        arm = row(nodes, node) - row(centres, piece)
        set_row(arms, node, arm)
        for k in range(3):
            at = 3 * piece + k
            set_row(inverses, at, row(inverses, at) + shares[node] * arms[node, k] * arm)
    axes = unit_vectors()
    for piece in range(len(slack)):
        spread = inverses[piece, 0, 0] + inverses[piece, 1, 1] + inverses[piece, 2, 2]
        size = spread + slack[piece] + 1e-90
        for k in range(3):
            set_row(inverses, 3 * piece + k, size * axes[k] - row(inverses, 3 * piece + k))
        invert(inverses, piece)


@kernel
def _add_momenta(labels: Ints, shares: Floats, arms: Floats, velocity: Floats, out: Floats) -> None:
    for node, piece in enumerate(labels):
        own = shares[node] * row(velocity, node)
        set_row(out, 2 * piece, row(out, 2 * piece) + own)
        set_row(out, 2 * piece + 1, row(out, 2 * piece + 1) + cross(row(arms, node), own))


@kernel
def _move(labels: Ints, arms: Floats, speeds: Floats, spins: Floats, out: Floats) -> None:
    for node, piece in enumerate(labels):
        set_row(out, node, row(speeds, piece) + cross(row(spins, piece), row(arms, node)))
