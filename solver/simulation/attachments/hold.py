"""A tie as a term of the step."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...arrays import Floats, lengths
from ...kernels.jit import kernel
from ...kernels.points import cross, dot, norm, row, set_row
from ...kernels.rows import weighted_sum
from ...terms.term import stencil_operator
from ..bodies.body import Surface
from ..bodies.part import OUTLASTING, Limit, Part
from .ties import Tie

TOLERANCE = 0.25
"""In the two thicknesses: how far a vertex may be from its place."""
LEVERAGE = 4.0
"""Its weight falls with this many times its height in edges, or it would stiffen the face."""
OVERLOAD = 1.05
"""The most that one which can break pulls until the frame ends, in breaking forces."""
ROUNDS = 6


class Site(NamedTuple):
    """One end of a tie. A body has a `part`, whose vertices begin at `first` in their island."""

    surface: Surface
    part: Part | None = None
    first: int = 0


class Hold(Limit):
    """Ties a `body` to a `target`. The `embedding` takes their island's nodes to its vertices.

    The rows are the vector from a vertex's foot to it, and the two axes of the face times its
    height. Asking that the first be normal to the others lets the vertex turn the face. A collider
    cannot be turned, so there the first row is the vertex, and the others are empty.
    """

    rank = OUTLASTING

    def __init__(self, tie: Tie, body: Site, target: Site, embedding: sp.csr_matrix) -> None:
        assert body.part
        self.tie = tie
        attachment = body.part.body.attachments[tie.place]
        self.name = f"attachment to {attachment.target}"
        self.is_anchored = not target.part
        """Whether the target is a collider."""
        anchors, count = tie.anchors, len(tie.vertices)
        self.carries_all = count == len(body.surface.positions) and not attachment.springy
        """Then the body only rides along, as a button does, and needs no steps of its own."""
        self.unit = body.part.edge
        self._ends = [
            np.array([body.part.vertex_stiffness, body.part.vertex_masses])[:, tie.vertices]
        ]
        """The (2, k) stiffness and mass that it meets at each end that can move."""

        coefficients = np.zeros((count, 3, 4))
        coefficients[:, 0, 0] = 1
        self._heights = np.zeros(count)
        corners = np.zeros_like(anchors.corners)
        if target.part:
            corners = target.first + target.part.torn_corners(anchors.corners)
            self._heights = anchors.heights
            coefficients[:, 0, 1:] = -anchors.shares
            coefficients[:, 1:, 1:] = anchors.heights[:, None, None] * anchors.axes
            levers = (
                lengths(anchors.shares) ** 2 + (LEVERAGE * self._heights / target.part.edge) ** 2
            )
            met = np.array([target.part.vertex_stiffness, target.part.vertex_masses])
            self._ends.append(met[:, anchors.corners].mean(axis=2) / levers)
        stencils = np.column_stack([body.first + tie.vertices, corners])
        rows = stencil_operator(stencils, coefficients, embedding.shape[0])
        self._spring = attachment.stiffness / count if attachment.springy else np.inf
        gap = body.surface.thickness + target.surface.thickness
        tolerance = max(TOLERANCE * gap, 1e-3 * self.unit)
        super().__init__(sp.csr_matrix(rows @ embedding), 3, 1.0, tolerance, np.ones(count))

        self._strength = attachment.breaking_force or np.inf
        self._goals = np.zeros(self.shape)
        self._pull = self._trial_pull = 0.0

    @property
    def is_overloaded(self) -> bool:
        """Whether the latest iterate pulls with more than the breaking force."""
        return self._pull > self._strength

    def weights_for(self, h: float) -> Floats:
        """(k,) for a step of `h` seconds."""
        softer = np.min([stiffness + masses / h**2 for stiffness, masses in self._ends], axis=0)
        return np.minimum(softer, self._spring)

    def aim(self, places: Floats | None) -> None:
        """At a step that ends with a collider's anchors at these (k, 3) `places`."""
        self._pull = 0.0
        if places is not None:
            self._goals[:, 0] = places

    def prox(self, target: Floats, out: Floats) -> None:
        moves = self._moves(target)
        gaps = lengths(moves[:, 0]) + 1e-100
        shares = np.minimum(1 / (1 + self.weights / self._spring), self.pulls(gaps) / gaps)
        pull = float(np.linalg.norm(weighted_sum(shares * self.weights, moves[:, 0])))
        self._trial_pull = min(pull, OVERLOAD * self._strength)
        if pull > self._trial_pull:
            shares *= self._trial_pull / pull
        np.add(target, shares[:, None, None] * moves, out=out)

    def accept(self) -> None:
        self._pull = self._trial_pull

    def error(self, values: Floats) -> Floats:
        """Metres. A spring has none, and nor has a tie that is breaking."""
        if np.isfinite(self._spring) or self.is_overloaded:
            return np.zeros(len(values))
        return np.linalg.norm(self._moves(values), axis=(1, 2))

    def _moves(self, values: Floats) -> Floats:
        moves = np.empty(self.shape)
        _moves(values - self._goals, self._heights, moves)
        return moves


@kernel
def _moves(values: Floats, heights: Floats, out: Floats) -> None:
    """The least change that makes each first row that high, and normal to the other two."""
    for index in range(len(heights)):
        arm, u, v = row(values, 3 * index), row(values, 3 * index + 1), row(values, 3 * index + 2)
        height = heights[index]
        largest = max(dot(u, u), dot(v, v)) + abs(dot(u, v))
        normal = cross(u, v) + 1e-6 * height * arm
        normal = normal * (1 / (norm(normal) + 1e-300))
        # Each round minimises a bound on the squared change, which is tight for an unstrained face.
        for _ in range(ROUNDS):
            normal = largest * normal - dot(u, normal) * u - dot(v, normal) * v + height * arm
            normal = normal * (1 / (norm(normal) + 1e-300))
        set_row(out, 3 * index, height * normal - arm)
        set_row(out, 3 * index + 1, -dot(u, normal) * normal)
        set_row(out, 3 * index + 2, -dot(v, normal) * normal)
