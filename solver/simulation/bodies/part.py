"""A body as the step sees it: nodes, masses and terms."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp

from ...arrays import Flags, Floats, Ints
from ...terms.term import Term
from .body import Body

if TYPE_CHECKING:
    from .cloth.membrane import Membrane

EXACT_PIN = 0.999
SPRING_RATE = 1000.0
"""1/s²: a pin of weight w has stiffness SPRING_RATE (w / (1 - w))² times its share of the body's
mass. So at 0.5 the body sags 1 cm, whether one pin carries it or a thousand.
"""


class Material(Term):
    """The term that holds a body together."""

    stiffness: Floats
    """(count,) each element's, in the unit of its weight."""
    balance: float
    """Its weight as a share of the geometric mean of its stiffness and the body's inertia."""
    stress_factor: float
    """Weights stay above this many times the stress, under which turning an element is unstable."""
    most_stress: float
    """In stiffnesses. More is the error of an unsettled step, which a higher weight would feed."""

    @abstractmethod
    def stretches(self, values: Floats) -> Floats:
        """(count, k) the principal stretches, the largest first."""


class Part(ABC):
    """Nodes are what the solver moves; vertices are what the user sees and what collides."""

    body: Body
    nodes: Floats
    """(m, 3) at the start."""
    masses: Floats
    """(m,) kg."""
    elements: Ints
    """The nodes of each element of `material`."""
    material: Material
    terms: list[Term]
    """The material and all the others."""
    quadratic: sp.csr_matrix
    """(m, m) N/m: the stiffness of the energies that need no term."""
    embedding: sp.csr_matrix
    """(n, m) from nodes to vertices."""
    triangles: Ints
    """The faces that have an area, wound alike."""
    loose: Flags
    """(n,) vertices that belong to nothing. They stay with their targets."""
    joints: Ints
    """(n,) the same for vertices that coincide or are sewn together."""
    embedded = False
    """Whether the vertices are other than the nodes."""
    is_solid = False
    """Whether it has an inside, so that it rolls and rocks as a whole."""
    bounce = 0.0
    """From 0, implicit Euler, to 1, BDF2."""
    longest_step = 1 / 24
    """Seconds."""
    yield_strain = 1.0
    """Contact's thickness gives way under a force that would strain the material this much."""

    def prepare(
        self, nodes: Floats, velocity: Floats, wind: Floats, time: float, h: float
    ) -> Floats | float:
        """Aim the terms at a step of `h` seconds that ends at `time`. Arrays are (m, 3).

        Returns the acceleration that the body gives itself.
        """
        return 0.0

    def weights(self, h: float) -> dict[Term, Floats]:
        """The penalties, for a step of `h` seconds, of those terms that change theirs."""
        return {}

    def allowed_errors(self, edge: float) -> dict[Term, float]:
        """What each hard term may be off by at the end of a step. `edge` is the mean, in metres."""
        return {}

    def strain_limit(self) -> "Membrane | None":
        """The term that limits the stretch, if one does."""
        return None

    @property
    def pins(self) -> Flags:
        """(n,) the vertices that follow their targets exactly."""
        weights = self.body.pin_weights
        return self.loose if weights is None else self.loose | (weights >= EXACT_PIN)

    @cached_property
    def size(self) -> float:
        """Metres: the longest side of the box around it, at the start."""
        return float(np.ptp(self.nodes[self.elements.ravel()], axis=0).max())

    def per_vertex(self, amounts: Floats) -> Floats:
        """(n,) each node's mass or stiffness, shared among the vertices that it carries."""
        carried = np.asarray(self.embedding.sum(axis=0)).ravel()
        return self.embedding @ (amounts / np.maximum(carried, 1))

    def node_stiffness(self) -> Floats:
        """(m,) N/m: the diagonal of the material's matrix."""
        squares = self.material.operator.power(2)
        return squares.T @ self.material.stiffness.repeat(self.material.shape[1])

    def springs(self) -> Floats:
        """(n,) N/m toward each vertex's target. An embedded pin is a spring that barely gives."""
        given = self.body.pin_weights
        weights = np.zeros(len(self.loose)) if given is None else np.minimum(given, EXACT_PIN)
        own = self.per_vertex(self.masses)
        carried = own * self.masses.sum() / (own[weights > 0].sum() or 1.0)
        soft = carried * SPRING_RATE * (weights / (1 - weights)) ** 2
        firm = soft + 1e3 * self.per_vertex(self.node_stiffness()) if self.embedded else 0.0
        return np.where(self.pins, firm, soft) * ~self.loose


def lumped(elements: Ints, amounts: Floats, count: int) -> Floats:
    corners = elements.shape[1]
    return np.bincount(elements.ravel(), amounts.repeat(corners) / corners, count).astype(float)


def unused(count: int, *elements: Ints) -> Flags:
    return np.bincount(np.concatenate([e.ravel() for e in elements]), minlength=count) == 0
