"""What acts on the nodes in one step, apart from the terms: inertia, outer forces and pins."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ...kernels.rows import lengths, scaled, shifted, weighted_sum
from ..bodies.moment import Moment
from ..bodies.part import Cushion
from ..fields import Field
from ..model import Model
from ..state import State
from .integrator import Integrator
from .rolling import resist_rolling


class Outside(NamedTuple):
    """What drives a step of `h` seconds that ends at `time`. Positions are in world space."""

    time: float
    h: float
    gravity: Floats
    fields: Sequence[Field]
    targets: Floats
    """(n, 3) the animated pose at the end."""
    colliders: tuple[Floats, Floats]
    """(k, 3) the patch's vertices at the start and at the end."""
    anchors: Sequence[Floats | None]
    """For each hold, where its collider wants its vertices at the end."""
    grips: Sequence[Floats] = ()
    """For each twist, the (2, k, 2, 3) axes of the colliders' faces, at the start and the end."""
    is_weightless: bool = False
    """Whether gravity is left out for the moment, and so what a prestress sets against it."""


class Loads:
    """Of the step from a `state`, relative to the model's origin. It aims the terms too."""

    def __init__(
        self, model: Model, integrator: Integrator, state: State, outside: Outside
    ) -> None:
        self._model = model
        self._targets = shifted(outside.targets, -model.origin)
        self._colliders = shifted(outside.colliders[1], -model.origin)
        self._latest = np.zeros((0, 3)), np.zeros((0, 3))
        """The nodes that `points` was last asked for, and its answer."""
        self._pins = np.flatnonzero(model.pins)
        nodes = shifted(state.motion.nodes, -model.origin)
        self.motion = motion = state.motion._replace(nodes=nodes)
        self.ahead = ahead = integrator.predict(motion, outside.h)
        self.inertia = model.masses[:, None] / ahead.seconds**2
        """(m, 1) N/m."""
        self.push = push = self._aim_terms(state, outside)
        self._free = ahead.inertial + scaled(ahead.seconds**2, push)
        self._supports = [
            (
                span,
                prestress.load(state.vertices[vertices], outside.targets[vertices])
                + outside.is_weightless * prestress.weights,
            )
            for prestress, span, vertices in model.prestresses
        ]
        self.gravity = float(np.linalg.norm(outside.gravity))
        self.drag = sum(part.drag.greatest for _, part, _, _ in model.actors if part.drag)
        """Newtons at most."""

        likely = integrator.likely_acceleration(motion, push)
        self.guess = ahead.inertial + scaled(ahead.seconds**2, likely)
        pins = model.pinned_nodes
        self.guess[pins] = self._targets.compress(model.pins & model.vertex_is_node, axis=0)
        jerk = lengths(self.guess[pins] - ahead.inertial[pins]).max(initial=0)
        self.stopping = lengths(push) + (lengths(motion.velocity) + jerk / outside.h) / outside.h
        """(m,) m/s² that would stop each node against its push, and follow any jerk of a pin."""

    def linearised(self, nodes: Floats) -> tuple[Floats, list[tuple[slice, Cushion]]]:
        """The (m, 3) load that goes with the quadratic part near `nodes`, and the cushions."""
        model = self._model
        load, cushions = scaled(self.inertia, self._free), []
        for _, part, span, _ in model.actors:
            load[span] += part.load(nodes[span])
            if cushion := part.cushion(nodes[span]):
                cushions.append((span, cushion))
        for span, support in self._supports:
            load[span] += support
        if model.springs.any():
            load += model.embedding.T @ (model.springs[:, None] * self._targets)
        return load, cushions

    def points(self, nodes: Floats) -> Floats:
        """The vertices that `nodes` carry, with the pins exact, and then the colliders'.

        Do not write to them, nor to the `nodes` afterwards.
        """
        if nodes is not self._latest[0]:
            if not np.isfinite(nodes).all():
                raise InputError("the forces in the scene are too large to simulate")
            points = np.concatenate([self._model.vertices(nodes), self._colliders])
            points[self._pins] = self._targets.take(self._pins, axis=0)
            self._latest = nodes, points
        return self._latest[1]

    def balanced(self, nodes: Floats) -> Floats:
        """`nodes` shifted to have the momentum of free flight, unless something holds them.

        The penalty on a touching vertex drags on it until the solve has fully converged.
        """
        model = self._model
        if model.held.any() or any(hold.is_anchored for hold in model.holds):
            return nodes
        force = weighted_sum(self.inertia[:, 0], self._free - nodes)
        stiffness = self.inertia.sum()
        for _, part, span, _ in model.actors:
            if part.drag:
                drag, growth = part.drag.resistance(nodes[span])
                force += drag
                stiffness += growth
        return shifted(nodes, force / stiffness)

    def _aim_terms(self, state: State, outside: Outside) -> Floats:
        """Returns the nodes' outer acceleration."""
        model, ahead, nodes = self._model, self.ahead, state.motion.nodes
        wind, push = model.forcing(nodes, outside.gravity, outside.fields, outside.time)
        for hold, anchors in zip(model.holds, outside.anchors, strict=True):
            hold.aim(None if anchors is None else anchors - model.origin)
        if model.rolling_resistance.any():
            resist_rolling(model, state)
        for member, part, span, vertices in model.actors:
            part.recall(state.memories.get(f"{member}", {}))
            moment = Moment(
                time=outside.time,
                seconds=float(ahead.seconds[span.start, 0]),
                nodes=self.motion.nodes[span],
                start=ahead.start[span],
                inertial=ahead.inertial[span],
                wind=wind[span],
                acceleration=push[span],
                targets=self._targets[vertices],
            )
            push[span] += part.prepare(moment)
        for twist, (start, end) in zip(model.twists.values(), outside.grips, strict=True):
            twist.aim(start + twist.values(self.motion.nodes), end + twist.values(ahead.inertial))
        return push
