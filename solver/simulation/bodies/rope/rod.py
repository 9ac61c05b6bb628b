"""A Cosserat rod that does not shear: the length, bending and twist of edges as one term.

Each edge has a turn, the unit quaternion that takes it from its rest pose to where it is. Turns
have no inertia, so the proximal step finds them, and the solver's matrix sees only the edges.
That is the split of Stable Cosserat Rods (Hsu et al. 2025).
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.transform import Rotation

from ....arrays import Flags, Floats, Ints, lengths
from ....kernels.jit import Core, dealt, threaded
from ....kernels.points import dot, row, set_row
from ....terms.term import stencil_operator
from ..part import HARDENING, Limit, Material, yielded
from .turns import RELUCTANCE, find_joints, joint_torques, turn_toward, turned

ALIGNING_STEPS = 12


class Rod(Material, Limit):
    """The value of an edge is its vector over its rest length.

    An edge of length l has the energy stiffness l strain² / 2. Two that meet have
    bending angle² / (2 l), where the angle is that between their turns, about whatever axis.
    `stiffness` may be one for each edge, and `bending` one for each vertex.
    The turns of the `clamped` edges are given.
    """

    name = "stretch limit"
    balance = 0.05
    stress_factor = 3.0
    most_stress = np.inf

    def __init__(
        self,
        rest: Floats,
        edges: Ints,
        stiffness: Floats | float,
        bending: Floats | float,
        max_stretch: float,
        clamped: Flags,
    ) -> None:
        spans = rest[edges[:, 1]] - rest[edges[:, 0]]
        self.lengths = lengths(spans)
        self.stiffness = stiffness * self.lengths
        self.turns = np.tile([0.0, 0.0, 0.0, 1.0], (len(edges), 1))
        """(e, 4) as x, y, z, w."""
        self._trial = self.turns.copy()
        self._tangents = spans / self.lengths[:, None]
        self._limits = 1 / (1 + max_stretch), 1.0 + max_stretch
        self._clamped = clamped
        self._joints = find_joints(
            edges, self.lengths, np.broadcast_to(bending, len(rest)), clamped
        )
        coefficients = np.array([[-1.0, 1.0]]) / self.lengths[:, None, None]
        operator = stencil_operator(edges, coefficients, len(rest))
        tolerance = 0.1 * max(max_stretch, 0.005)
        super().__init__(operator, 1, self.stiffness, tolerance, self.lengths)

    def align(self, values: Floats) -> None:
        """Make the turns those of edges that have these `values`, with their twist evened out."""
        firm = np.full(len(values), 100 * self._joints.rigidities.max(initial=0) + 1)
        for _ in range(ALIGNING_STEPS):
            turn_toward(values, firm, self._tangents, self._joints, self.turns, self.turns)

    def grip(self, edges: Ints, turns: Floats) -> None:
        """Give those `edges` these `turns`, from which they may swing but not twist."""
        self.turns[edges] = turns
        self._joints.gripped[edges] = True

    def let_go(self) -> None:
        self._joints.gripped[:] = False

    def directions(self, edges: Ints) -> Floats:
        """(k, 3) unit vectors."""
        return Rotation.from_quat(self.turns[edges]).apply(self._tangents[edges])

    def torques(self) -> Floats:
        """(e, 3) N m on each edge, from its joints."""
        return joint_torques(self._joints, self.turns)

    def twisting_stiffness(self, edges: Ints) -> Floats:
        """(k,) about the N m for each radian by which one of those gripped `edges` is twisted.

        It is that of the way to the next held edge, and that of a curl, which twisting bends.
        """
        pairs, rigidities = self._joints[:2]
        count = len(self.lengths)
        is_held = self._clamped.copy()
        is_held[edges] = True
        free = ~is_held[pairs].all(axis=1)
        pairs, softness = pairs[free], 1 / rigidities[free]
        graph = sp.csr_matrix((softness, pairs.T), (count, count))
        held = np.flatnonzero(is_held)
        ways, _, sources = dijkstra(graph, False, held, return_predecessors=True, min_only=True)
        ends = np.maximum(sources[pairs], 0)
        bridges = (ends[:, 0] != ends[:, 1]) / (ways[pairs].sum(axis=1) + softness)
        curls = lengths(np.diff(self._tangents[pairs], axis=1)[:, 0]) * (sources[pairs[:, 0]] >= 0)
        curl, way = (np.bincount(ends[:, 0], each, count) for each in (curls, softness))
        stiffness = np.bincount(ends.ravel(), bridges.repeat(2), count) + curl / (way + 1e-300)
        return stiffness[edges] + RELUCTANCE * rigidities.max(initial=1e-12)

    def prox(self, target: Floats, out: Floats) -> None:
        turn_toward(target, self.weights, self._tangents, self._joints, self.turns, self._trial)
        _lay(
            target, self._trial, self._tangents, self._clamped,
            self.stiffness, self.weights, *self._limits, self.caps, out,
        )  # fmt: skip

    def accept(self) -> None:
        np.copyto(self.turns, self._trial)

    def stretches(self, values: Floats) -> Floats:
        return np.where(self._clamped, 1.0, lengths(values[:, 0]))[:, None]

    def error(self, values: Floats) -> Floats:
        """The strain past the limit."""
        stretch = self.stretches(values)[:, 0]
        return np.abs(stretch - np.clip(stretch, *self._limits))


@threaded(above=12_000)
def _lay(
    core: Core, target: Floats, turns: Floats, tangents: Floats, clamped: Flags,
    stiffness: Floats, weights: Floats, shortest: float, longest: float, caps: Floats, out: Floats,
) -> None:  # fmt: skip
    """Each edge along its turned tangent, at the length that suits its `target`."""
    for edge in dealt(core, len(weights)):
        direction = turned(turns, tangents, edge)
        k, w = stiffness[edge], weights[edge]
        elastic = (k + w * dot(row(target, edge), direction)) / (k + w)
        hold = caps[edge] / (k + w)
        held = min(max(elastic, shortest), longest)
        length = held + np.sign(elastic - held) * yielded(abs(elastic - held), hold, HARDENING)
        set_row(out, edge, row(target, edge) if clamped[edge] else length * direction)
