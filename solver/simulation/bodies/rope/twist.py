"""Twist between a rope and what it is attached to.

An edge whose two ends are in one exact attachment is gripped: it twists with the target's face.
The attachment itself passes on all other forces.
"""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp
from scipy.spatial.transform import Rotation

from ....arrays import Floats, Ints, dots, units
from ....terms.term import Term, stencil_operator
from ...attachments.hold import Site
from ...attachments.ties import Tie
from ...surroundings import Path
from ..part import Part
from .part import RopePart

MARGIN = 2.0
"""On the stiffness that a step expects, as the rope's other end may turn against this one."""


class Twist(Term):
    """The rope's torque on the faces that grip it, as a spring about their inertial prediction.

    The rows are the two axes of each face, and are empty for a collider's. `ends` are the rope's
    ties, each with its target and the edges that it grips.
    """

    name = "twist"

    def __init__(
        self, part: RopePart, ends: Sequence[tuple[Tie, Site, Ints]], embedding: sp.csr_matrix
    ) -> None:
        self._part = part
        self._edges = np.concatenate([edges for _, _, edges in ends])
        self.is_pulled = any(target.part for _, target, _ in ends)
        """Whether it turns anything. Otherwise it need not be in the step's problem."""
        self._faces = []
        """For each tie, the (k, 3) corners and the (k, 2, 3) shares of them in the axes."""
        rows = []
        for tie, target, edges in ends:
            anchors = np.searchsorted(tie.vertices, part.elements[edges, 0])
            corners, axes = tie.anchors.corners[anchors], tie.anchors.axes[anchors]
            self._faces.append((tie, corners, axes * (not target.part)))
            own = target.first + target.part.torn_corners(corners) if target.part else 0 * corners
            rows.append(stencil_operator(own, axes * bool(target.part), embedding.shape[0]))
        self._stiffness = MARGIN * part.material.twisting_stiffness(self._edges)
        super().__init__(sp.csr_matrix(sp.vstack(rows) @ embedding), 2)

    def weights_for(self, h: float) -> Floats:
        return self._stiffness

    def collider_axes(self, paths: Sequence[Path], share: float) -> Floats:
        """(k, 2, 3) of the faces, after that `share` of the scene's `paths`. A body's are zero."""
        return np.concatenate(
            [
                axes @ paths[tie.target].at(share, corners.ravel()).reshape(-1, 3, 3)
                for tie, corners, axes in self._faces
            ]
        )

    def aim(self, start: Floats, end: Floats) -> None:
        """At a step in which the faces' (k, 2, 3) axes go from `start` to about `end`."""
        part, edges = self._part, self._edges
        rod = part.material
        turns = Rotation.from_quat(rod.turns[edges])
        frames, along = turns.as_matrix(), rod.directions(edges)
        own = start @ frames
        first = 0
        for tie, corners, _ in self._faces:
            span = slice(first, first := first + len(corners))
            own[span] = part.grip(f"grip {tie.place}", own[span])
        had = own @ frames.swapaxes(1, 2)
        sines = dots(np.cross(had, end).sum(axis=1), along)
        across = end - (end @ along[:, :, None]) * along[:, None]
        angles = np.arctan2(sines, (had * across).sum(axis=(1, 2)))
        rod.grip(edges, (Rotation.from_rotvec(angles[:, None] * along) * turns).as_quat())
        if self.is_pulled:
            self._torques = dots(part.relaxed_torques()[edges], along)
            # Forces along these levers are a pure torque about the edge.
            normals = units(np.cross(end[:, 0], end[:, 1]))
            self._levers = np.cross(
                (along - normals * dots(normals, along)[:, None] / 2)[:, None], end
            )
            self._predicted = end

    def prox(self, target: Floats, out: Floats) -> None:
        levers, stiffness = self._levers, self._stiffness
        angles = (levers * (target - self._predicted)).sum(axis=(1, 2))
        inertia = self.weights + stiffness * (levers**2).sum(axis=(1, 2))
        moves = (self._torques - stiffness * angles) / inertia
        np.add(target, moves[:, None, None] * levers, out=out)


def twist_of(
    part: Part, ties: Sequence[tuple[Tie, Site]], embedding: sp.csr_matrix
) -> Twist | None:
    """None unless the `part` is a rope, and one of its `ties` grips it on a face."""
    if not (isinstance(part, RopePart) and part.body.bending):
        return None
    is_free = ~part.pins[part.elements].all(axis=1)
    ends = []
    for tie, target in ties:
        on_faces = tie.vertices[tie.anchors.axes[:, 1].any(axis=1)]
        edges = np.flatnonzero(is_free & np.isin(part.elements, on_faces).all(axis=1))
        if len(edges) and not part.body.attachments[tie.place].springy:
            is_free[edges] = False
            ends.append((tie, target, edges))
    return Twist(part, ends, embedding) if ends else None
