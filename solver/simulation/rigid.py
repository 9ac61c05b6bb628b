"""The rigid share of a body's motion, piece by piece."""

import numpy as np
import scipy.sparse as sp

from ..arrays import Floats, inverses
from ..mesh.triangles import components
from .bodies.part import Part


class RigidMotion:
    """Corrects a body's velocity after each step."""

    def __init__(self, part: Part) -> None:
        corners, pins = part.elements, part.body.pin_weights
        links = np.column_stack([corners[:, :-1].ravel(), corners[:, 1:].ravel()])
        self._pieces = pieces = components(links, len(part.nodes))
        shares = part.masses / np.bincount(pieces, part.masses)[pieces]
        self._mean = sp.csr_matrix((shares, (pieces, np.arange(len(pieces)))))
        self._damping = part.body.damping
        self._tumbles = part.is_solid and (pins is None or not pins.any())
        self._loss = 1 - part.bounce

    def corrected(self, nodes: Floats, before: Floats, velocity: Floats, h: float) -> Floats:
        """(m, 3) `velocity`, which was `before` a step of `h` seconds ago, after two corrections.

        Damping reduces all but each piece's rigid motion. And a free solid gets back the angular
        momentum that implicit Euler loses, without which a ball would not keep rolling.
        """
        if not (self._damping or self._tumbles):
            return velocity
        arms, drift = nodes - self._spread(nodes), self._spread(velocity)
        rigid = drift + self._spin(arms, np.cross(arms, velocity))
        after = rigid + np.exp(-self._damping * h) * (velocity - rigid)
        if self._tumbles:
            after += self._spin(arms, self._loss * h * np.cross(before, velocity - drift))
        return after

    def _spread(self, values: Floats) -> Floats:
        return (self._mean @ values)[self._pieces]

    def _spin(self, arms: Floats, moments: Floats) -> Floats:
        """The rotation of each piece that has the angular momentum sum(mass `moments`)."""
        extent = (self._mean @ (arms[:, :, None] * arms[:, None]).reshape(-1, 9)).reshape(-1, 3, 3)
        size = np.trace(extent, axis1=1, axis2=2)[:, None] + 1e-100
        # A straight rope has no inertia about its axis.
        inertia = (1 + 1e-9) * np.eye(3) - extent / size[:, :, None]
        rate = np.einsum("kij,kj->ki", inverses(inertia), (self._mean @ moments) / size)
        return np.cross(rate[self._pieces], arms)
