"""A tie as a term of the step."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...arrays import Flags, Floats, lengths
from ...kernels.jit import kernel
from ...kernels.points import cross, dot, norm, row, set_row
from ...kernels.rows import weighted_sum
from ...terms.term import stencil_operator
from ..bodies.body import Surface
from ..bodies.part import OUTLASTING, Limit, Part
from .anchors import Anchors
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
    It leaves out those of the tie's vertices that have `ripped`.
    """

    rank = OUTLASTING

    def __init__(
        self,
        tie: Tie,
        body: Site,
        target: Site,
        embedding: sp.csr_matrix,
        ripped: Flags | None = None,
    ) -> None:
        assert body.part
        self.tie = tie
        attachment = body.part.body.attachments[tie.place]
        self.name = f"attachment to {attachment.target}"
        self.is_anchored = not target.part
        """Whether the target is a collider."""
        self.ripped = np.zeros(len(tie.vertices), bool) if ripped is None else ripped
        self.vertices = tie.vertices[~self.ripped]
        anchors, count = (
            Anchors._make(each[~self.ripped] for each in tie.anchors),
            len(self.vertices),
        )
        self.carries_all = count == len(body.surface.positions) and not attachment.springy
        """Then the body only rides along, as a button does, and needs no steps of its own."""
        self.unit = body.part.edge
        self._ends = [
            np.array([body.part.vertex_stiffness, body.part.vertex_masses])[:, self.vertices]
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
        stencils = np.column_stack([body.first + self.vertices, corners])
        rows = stencil_operator(stencils, coefficients, embedding.shape[0])
        self._spring = attachment.stiffness / len(tie.vertices) if attachment.springy else np.inf
        gap = body.surface.thickness + target.surface.thickness
        tolerance = max(TOLERANCE * gap, 1e-3 * self.unit)
        super().__init__(sp.csr_matrix(rows @ embedding), 3, 1.0, tolerance, np.ones(count))

        self._rips = attachment.rips
        self._strength = (attachment.breaking_force or np.inf) / (
            len(tie.vertices) if self._rips else 1
        )
        self._goals = np.zeros(self.shape)
        self._pulls = self._trial_pulls = np.zeros(count)
        """(k,) the newtons that count against the strength: each stitch's own, or the net force."""

    @property
    def is_overloaded(self) -> bool:
        """Whether the latest iterate pulls with more than the breaking force."""
        return bool((self._pulls > self._strength).all())

    def newly_ripped(self) -> Flags | None:
        """`ripped` after the latest iterate, if that overloads some stitches, but not all."""
        is_over = self._pulls > self._strength
        if is_over.all() or not is_over.any():
            return None
        ripped = self.ripped.copy()
        ripped[~self.ripped] = is_over
        return ripped

    def weights_for(self, h: float) -> Floats:
        """(k,) for a step of `h` seconds."""
        softer = np.min([stiffness + masses / h**2 for stiffness, masses in self._ends], axis=0)
        return np.minimum(softer, self._spring)

    def aim(self, places: Floats | None) -> None:
        """At a step that ends with a collider's anchors at these `places`, ripped or not."""
        self._pulls = np.zeros(len(self.vertices))
        if places is not None:
            self._goals[:, 0] = places[~self.ripped]

    def prox(self, target: Floats, out: Floats) -> None:
        moves = self._moves(target)
        gaps = lengths(moves[:, 0]) + 1e-100
        shares = np.minimum(1 / (1 + self.weights / self._spring), self.pulls(gaps) / gaps)
        if np.isfinite(self._strength):
            pulls = shares * self.weights * gaps
            if not self._rips:
                pulls[:] = np.linalg.norm(weighted_sum(shares * self.weights, moves[:, 0]))
            self._trial_pulls = np.minimum(pulls, OVERLOAD * self._strength)
            shares *= np.minimum(OVERLOAD * self._strength / (pulls + 1e-100), 1)
        np.add(target, shares[:, None, None] * moves, out=out)

    def accept(self) -> None:
        self._pulls = self._trial_pulls

    def error(self, values: Floats) -> Floats:
        """Metres. A spring has none, and nor has a stitch that is breaking."""
        if np.isfinite(self._spring):
            return np.zeros(len(values))
        return np.linalg.norm(self._moves(values), axis=(1, 2)) * (self._pulls <= self._strength)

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
