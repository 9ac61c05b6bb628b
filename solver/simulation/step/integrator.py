"""BDF2 with steps of any length, written as an implicit Euler step from a lead-in.

The nodes go on as before for a third of the step, and forces act over the rest.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...arrays import Floats, Ints
from ...kernels.rows import dots, lengths, scaled
from ...kernels.sparse import product
from ...mesh.triangles import components
from ..bodies.part import Part
from ..contact.term import Contacts
from ..model import Model
from ..state import Motion
from .impacts import Impacts
from .pieces import Pieces
from .turning import flown, rigid_pieces

STEADY = 1.1
"""A free fall's acceleration is its push, but for the solve's error."""
NARROW = 0.02
"""In a body's sizes: pins that are spread less than this about an axis tell no turn about it."""


class Prediction(NamedTuple):
    """A step of `h` seconds ends at `inertial` + `seconds`² force / mass. Arrays are (m, 3)."""

    h: float
    seconds: Floats
    """(m, 1) for which the forces act."""
    start: Floats
    """Where the nodes are when those begin."""
    inertial: Floats
    mean_velocity: Floats
    """On the way to `inertial`."""


def _links(part: Part) -> Ints:
    """(k, 2) nodes that an element or a seam joins."""
    links = np.column_stack([part.elements[:, :-1].ravel(), part.elements[:, 1:].ravel()])
    if part.embedded:
        return links
    order = np.argsort(part.joints)
    pairs = np.column_stack([order[:-1], order[1:]])
    return np.vstack([links, pairs[np.diff(part.joints[order]) == 0]])


class Integrator:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._order = model.of_nodes([part.bounce] for part in model.parts)
        """(m, 1) from 0, implicit Euler, to 1, BDF2."""
        links = [
            span.start + _links(part)
            for part, span in zip(model.parts, model.node_spans, strict=True)
        ]
        self._pieces = components(np.vstack(links), len(model.masses))
        # What is pinned wobbles about its pins, and the rest about its own mass.
        pins = np.zeros(len(model.masses), bool)
        pins[model.pinned_nodes] = True
        is_pinned = np.bincount(self._pieces, pins) > 0
        masses = model.masses * (pins | ~is_pinned[self._pieces])
        self._shares = masses / np.bincount(self._pieces, masses)[self._pieces]
        self._averaging = sp.csr_matrix((self._shares, (self._pieces, np.arange(len(pins)))))
        self._summing = sp.csr_matrix((model.masses, (self._pieces, np.arange(len(pins)))))
        self._slack = np.where(is_pinned, NARROW**2, 1e-10)
        self._slack *= model.of_nodes(part.size**2 for part in model.parts)[
            np.unique(self._pieces, return_index=True)[1]
        ]
        self._is_free = ~is_pinned[self._pieces]
        self._rigid = np.flatnonzero(model.of_nodes(part.is_rigid for part in model.parts))
        tumbles = model.of_nodes([p.is_solid and not p.held.any()] for p in model.parts)
        self._spin_loss = tumbles * (1 - self._order)
        self._bounces = model.of_nodes(p.is_solid and not p.is_rigid for p in model.parts)
        self._impacts = Impacts(model)

    def fastest_turn(self, motion: Motion) -> float:
        """rad/s, of any rigid body."""
        if not len(self._rigid):
            return 0.0
        bodies = rigid_pieces(motion.nodes[self._rigid])
        return float(
            lengths(bodies.spins(bodies.momenta(motion.velocity[self._rigid])[:, 1])).max()
        )

    def predict(self, motion: Motion, h: float) -> Prediction:
        nodes, rigid = motion.nodes, self._rigid
        lead = self._order * h / (motion.last_step + 2 * h)
        # With no history, the first step is the parabola of a constant force.
        seconds = h * np.where(np.isinf(motion.last_step), np.sqrt(1 - self._order / 2), 1 - lead)
        velocity = motion.velocity + scaled(h * lead, motion.acceleration)
        if self._model.damping.any():
            pieces = Pieces(self._pieces, self._shares, nodes, self._slack)
            wobble = velocity - pieces.velocity(pieces.momenta(velocity))
            velocity += scaled(np.expm1(-self._model.damping * seconds), wobble)
        mean = scaled(lead, motion.mean_velocity) + scaled(1 - lead, velocity)
        inertial = nodes + h * mean
        if len(rigid):
            bodies = rigid_pieces(nodes[rigid])
            inertial[rigid] = flown(bodies, bodies.momenta(mean[rigid]), h)
        return Prediction(h, seconds, inertial - scaled(seconds, velocity), inertial, mean)

    def likely_acceleration(self, motion: Motion, push: Floats) -> Floats:
        """(m, 3) a guess for the next step: a free piece's mean goes on, as on a slope.

        A solve that stops early keeps some of its guess. So what is more than the `push` can
        explain counts as a blow, and is left out.
        """
        mean = self._mean(motion.acceleration)
        is_steady = lengths(mean) <= STEADY * lengths(self._mean(push))
        return scaled(self._is_free & is_steady, mean)

    def relative(self, vectors: Floats) -> Floats:
        """The (m, 3) `vectors`, less their mean over each piece, or over its pins."""
        return vectors - self._mean(vectors)

    def _mean(self, vectors: Floats) -> Floats:
        return product(self._averaging, vectors).take(self._pieces, axis=0)

    def advance(
        self, motion: Motion, predicted: Prediction, nodes: Floats, push: Floats, contacts: Contacts
    ) -> Motion:
        """The motion after the step, which ended at `nodes` under this `push` and `contacts`."""
        h, rigid = predicted.h, self._rigid
        history = np.array([predicted.mean_velocity, *motion[1:4]])
        correction = (nodes - predicted.inertial) / h
        if len(rigid):
            old, new = rigid_pieces(motion.nodes[rigid]), rigid_pieces(nodes[rigid])
            for each in history:
                each[rigid] = new.velocity(old.momenta(each[rigid]))
            correction[rigid] = new.velocity(new.momenta(correction[rigid]))
        inertial, old_velocity, old_mean, old_acceleration = history
        mean = inertial + correction

        # BDF2 would go on with the change that a blow made, and rebound with more than it had.
        change = mean - old_mean
        kept = change - self._impacts.stopped(
            change, nodes, contacts, predicted.seconds.max() ** 2 / h
        )
        is_first, ratio = np.isinf(motion.last_step), h / predicted.seconds
        apart = np.where(is_first, h / ratio**2, (h + motion.last_step) / 2)
        kept = scaled(apart, self._without_jolts(scaled(1 / apart, kept), old_acceleration, push))
        velocity = mean + scaled(np.where(is_first, ratio**2, ratio) - 1, kept)
        acceleration = (velocity - old_velocity - change + kept) / h
        if self._spin_loss.any():
            velocity += self._lost_spin(nodes, motion.velocity, velocity, h)
        return Motion(nodes, velocity, mean, acceleration, np.full((len(nodes), 1), h))

    def _without_jolts(self, acceleration: Floats, before: Floats, push: Floats) -> Floats:
        """The `acceleration`, changed from that `before` by no more than that and the `push`.

        No smooth motion comes near this bound. A limit that snaps taut is far past it. A free
        piece's mean has a bound of its own, so that a snap inside it leaves its momentum alone.
        """

        def sizes(vectors: Floats) -> Floats:
            return np.sqrt(self._summing @ dots(vectors, vectors))

        def bounded(jolts: Floats) -> Floats:
            kept = np.minimum(most / (sizes(jolts) + 1e-300), 1)
            return scaled(np.maximum(kept.take(self._pieces), self._bounces), jolts)

        most = sizes(before) + sizes(push)
        mean = scaled(self._is_free, self._mean(acceleration - before))
        return before + bounded(mean) + bounded(acceleration - before - mean)

    def _lost_spin(self, nodes: Floats, before: Floats, velocity: Floats, h: float) -> Floats:
        """(m, 3) gives a free soft body the angular momentum that implicit Euler takes from it."""
        pieces = Pieces(self._pieces, self._shares, nodes, self._slack)
        own = self.relative(velocity)
        lost = pieces.momenta(self._spin_loss * h * np.cross(before, own))
        return pieces.velocity(np.stack([0 * lost[:, 0], lost[:, 0]], axis=1))
