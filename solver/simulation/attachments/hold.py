"""A tie as a term of the step."""

from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp

from ...arrays import Floats, Ints, lengths
from ...kernels.jit import kernel
from ...kernels.points import cross, dot, norm, row, set_row
from ...terms.term import stencil_operator
from ..bodies.part import Limit
from .ties import Tie

if TYPE_CHECKING:
    from ..model import Model

TOLERANCE = 0.25
"""In the two thicknesses: how far a vertex may be from its place."""
RATE = 48.0
"""Steps a second, for the inertia in its weight."""
LEVERAGE = 4.0
"""Its weight falls with this many times its height in edges, or it would stiffen the face."""
OVERLOAD = 1.05
"""The most that one which can break pulls until the frame ends, in breaking forces."""
ROUNDS = 6


class Hold(Limit):
    """Ties the `model`'s part number `body` to its surface number `target`.

    The rows are the vector from a vertex's foot to it, and the two axes of the face times its
    height. Asking that the first be normal to the others lets the vertex turn the face. A collider
    cannot be turned, so there the first row is the vertex, and the others are empty.
    """

    yields_to_colliders = False

    def __init__(self, tie: Tie, model: "Model", body: int, target: int) -> None:
        self.tie = tie
        self.body = body
        self.target = target
        surfaces = [*(part.body for part in model.parts), *model.colliders]
        attachment = model.parts[body].body.attachments[tie.place]
        self.name = f"attachment to {attachment.target}"
        self.is_anchored = target >= len(model.parts)
        """Whether the target is a collider."""
        anchors, count = tie.anchors, len(tie.vertices)
        self.carries_all = count == len(surfaces[body].positions) and not attachment.springy
        """Then the body only rides along, as a button does, and needs no steps of its own."""
        vertices = model.point_spans[body].start + tie.vertices
        corners = model.point_spans[target].start + anchors.corners
        self.pairs: Ints = np.column_stack([vertices, corners[:, 0]])
        """(k, 2) among the model's points."""

        stiffness = model.vertex_stiffness + RATE**2 * model.vertex_masses
        weights = stiffness[vertices]
        coefficients = np.zeros((count, 3, 4))
        coefficients[:, 0, 0] = 1
        self._heights = np.zeros(count)
        if self.is_anchored:
            self._span = model.collider_spans[target - len(model.parts)]
            corners = np.zeros_like(corners)
        else:
            self._heights = anchors.heights
            coefficients[:, 0, 1:] = -anchors.shares
            coefficients[:, 1:, 1:] = anchors.heights[:, None, None] * anchors.axes
            levers = (
                lengths(anchors.shares) ** 2 + (LEVERAGE * self._heights / model.edges[target]) ** 2
            )
            weights = np.minimum(weights, stiffness[corners].mean(axis=1) / levers)
        rows = stencil_operator(np.column_stack([vertices, corners]), coefficients, len(stiffness))
        self._spring = attachment.stiffness / count if attachment.springy else np.inf
        gap = surfaces[body].thickness + surfaces[target].thickness
        tolerance = max(TOLERANCE * gap, 1e-3 * model.edges[body])
        operator = sp.csr_matrix(rows @ model.embedding)
        super().__init__(operator, 3, np.minimum(weights, self._spring), tolerance, np.ones(count))

        self._strength = attachment.breaking_force or np.inf
        self._goals = np.zeros(self.shape)
        self._pull = self._trial_pull = self._peak = 0.0

    @property
    def is_overloaded(self) -> bool:
        """Whether a step has ended with more than the breaking force."""
        return max(self._peak, self._pull) > self._strength

    def aim(self, obstacles: Floats) -> None:
        """At a step that ends with the colliders' vertices at `obstacles`."""
        self._peak = max(self._peak, self._pull)
        if self.is_anchored:
            self._goals[:, 0] = self.tie.anchors.places(obstacles[self._span])

    def prox(self, target: Floats, out: Floats) -> None:
        moves = self._moves(target)
        shares = 1 / (1 + self.weights / self._spring)
        shares = np.minimum(shares, self.caps / (self.weights * lengths(moves[:, 0]) + 1e-100))
        pull = float(np.linalg.norm((shares * self.weights) @ moves[:, 0]))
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
