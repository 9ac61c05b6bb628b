"""A body as the step sees it: nodes, masses and terms."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse as sp

from ...arrays import Flags, Floats, Ints
from ...errors import InputError
from ...kernels.cholesky import Cholesky
from ...kernels.jit import inline
from ...kernels.sparse import product
from ...mesh.triangles import mean_edge
from ...terms.term import Term, stencil_operator
from .body import Body
from .drag import Drag
from .moment import Moment
from .tears import Tears

EXACT_PIN = 0.999
LEAST_SCALE = 1e-4
"""Of a painted factor, so that no element goes slack or weightless altogether."""
HARDENING = 0.05
"""The strain past a limit by which its force doubles. Without hardening, all the stretch under a
ball would gather in one ring of triangles."""
OUTLASTING = 10.0
"""The rank of a seam or an attachment: it holds while the cloth stretches by about half."""
SPRING_RATE = 1000.0
"""1/s²: a pin of weight w has stiffness SPRING_RATE (w / (1 - w))² times its share of the body's
mass. So at 0.5 the body sags 1 cm, whether one pin carries it or a thousand.
"""


@inline
def yielded(error: float, hold: float, give: float) -> float:
    """What a proximal step leaves of a limit's `error`. Its cap alone would take back `hold`."""
    return max(error - hold, 0.0) / (1 + hold / give)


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

    pitch: float
    """rad/s, about that of the body's slowest mode. Its part sets it."""

    def softness(self, h: float) -> float:
        """Its least weight in a step of `h` seconds, as a share of its stiffness."""
        return min(self.balance / (self.pitch * h), 1.0)

    @abstractmethod
    def stretches(self, values: Floats) -> Floats:
        """(count, k) the lengths, 1 at rest, by which each element's strain is judged."""


class Limit(Term):
    """A hard term that gives way at a capped force, so that every step has a solution.

    Past the cap, the force grows by as much again with each `HARDENING` of a `unit` of error.
    """

    rank = 1.0
    """A factor on its cap, for one that has to outlast the stretch limits."""
    unit = 1.0
    """The error that counts as a strain of 1."""
    strengths: Floats | None = None
    """(count,) the most that the caps are, if it is meant to give way, and then to tear."""
    joins = False
    """Whether those of many bodies can be one batch, by `joined`."""

    def __init__(
        self,
        operator: sp.spmatrix,
        rows: int,
        weights: Floats | float,
        tolerance: float,
        levers: Floats,
    ) -> None:
        super().__init__(operator, rows, weights)
        self.tolerance = tolerance
        """The error up to which it counts as held."""
        self.levers = levers
        """(count,) the metres by which an element lengthens for each unit of its value."""
        self.caps = np.full(self.shape[0], np.inf)
        """(count,) each element's largest force, times its lever."""

    def values(self, positions: Floats) -> Floats:
        return product(self.operator, positions).reshape(self.shape)

    def give(self, forces: Floats, elements: Ints) -> Floats:
        """The error that goes with the `forces` on those `elements`."""
        return HARDENING * self.unit * np.maximum(forces / self.caps[elements] - 1, 0)

    def pulls(self, errors: Floats) -> Floats:
        """(count,) how much of its error a proximal step takes back, with no other energy."""
        holds = self.caps / self.weights
        return errors - np.maximum(errors - holds, 0) / (1 + holds / (HARDENING * self.unit))

    def polish(self, nodes: Floats, inverse_masses: Floats, over: Flags, allowed: Floats) -> bool:
        """Move its own body's `nodes` until no error is over what is `allowed`, if that is quick.

        `over` are the elements to begin with. Returns whether it could.
        """
        return False

    def complaint(self, body: str, values: Floats, time: float) -> str | None:
        """A sentence if it does not hold at these `values`, `time` seconds after the start."""
        has_given = self.error(values).max() > self.tolerance
        return f"The {self.name} of {body} gave way" if has_given else None

    @classmethod
    def joined(cls, limits: Sequence[Self]) -> Self:
        raise NotImplementedError


class Cushion(NamedTuple):
    """Springs on a whole body, which push while `rows` times its flat nodes is under `least`."""

    rows: sp.csr_matrix
    """(k, 3 m)."""
    least: Floats
    softness: Floats
    """(k,) how far under, for each unit of push."""
    pushes: Floats
    """(k,) which the step writes."""


class Part:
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
    limits: Sequence[Limit] = ()
    """Those of the terms that are hard."""
    drag: Drag | None = None
    """The one that is the air's."""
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
    sewn: Flags | bool = False
    """(n,) the vertices of seams."""
    floating: Flags | bool = False
    """(n,) the nodes, which are vertices, that have no load or friction in the present step."""
    embedded = False
    """Whether the vertices are other than the nodes."""
    is_solid = False
    """Whether it has an inside, so that it rolls and rocks as a whole."""
    is_rigid = False
    """Whether it is a solid that rests its whole weight on a few points."""
    restitution = 0.0
    rolling_resistance = 0.0
    """The two coefficients of a rigid body."""
    layer = 0
    """Where surfaces start crossed, the higher belongs outside."""
    bounce = 1.0
    """From 0, implicit Euler, to 1, BDF2."""
    longest_step = 1 / 24
    """Seconds."""
    yield_strain = 1.0
    """Contact's thickness gives way under a force that would strain the material this much."""
    acts = False
    """Whether a step has to call it. Then it calls all from `recall` to `remember`."""
    changes_until = 0.0
    """Seconds. Up to then it changes by itself, and must not sleep."""

    damage: Mapping[str, Any] = {}
    """What has been done to it for good, as named arrays."""
    keeps_marks = False
    """Whether it can have other damage than tears."""
    tears: Tears | None = None
    """If it has any, its `body` is the torn one."""
    origins: Ints | slice = slice(None)
    """Picks its vertices' rows from those of the whole body."""

    def new_damage(self, nodes: Floats, time: float) -> dict[str, Any]:
        """The arrays of its `damage` that change, after a step that ended at `nodes`."""
        return {}

    def with_damage(self, damage: Mapping[str, Any]) -> Self:
        """A copy that has this `damage` in place of its own, and may share terms with it."""
        other = copy(self)
        other.damage, other.terms, other._operators = damage, [*self.terms], [*self._operators]
        return other

    def torn_corners(self, faces: Ints) -> Ints:
        """The vertices that (k, 3) faces of the whole body have now."""
        if isinstance(self.origins, slice):
            return faces
        own = self.body._faces
        both = np.vstack([self.origins[own], faces])
        _, firsts, groups = np.unique(both, axis=0, return_index=True, return_inverse=True)
        return own[firsts[groups.ravel()[len(own) :]]]

    def values_of(self, term: Term, nodes: Floats) -> Floats:
        """Those of one of its terms at its own `nodes`, wherever it is placed."""
        return (self._operators[self.terms.index(term)] @ nodes).reshape(term.shape)

    def place(self, first: int, total: int) -> None:
        """Make its terms act on a system of `total` nodes, of which its own begin at `first`."""
        for term, own in zip(self.terms, self._operators, strict=True):
            shape = own.shape[0], total
            term.operator = sp.csr_matrix((own.data, own.indices + first, own.indptr), shape)

    @cached_property
    def _operators(self) -> list[sp.csr_matrix]:
        return [term.operator for term in self.terms]

    def recall(self, memory: Mapping[str, Floats]) -> None:
        """Be as `remember` said, perhaps with other settings; or with no `memory`, as at first."""

    def prepare(self, moment: Moment) -> Floats | float:
        """Aim the terms at a step, and return the body's own (m, 3) acceleration."""
        return 0.0

    def weights(self, h: float) -> dict[Term, Floats]:
        """The penalties, for a step of `h` seconds, of its terms other than the material."""
        return {}

    def load(self, nodes: Floats) -> Floats | float:
        """(m, 3) newtons that make up for what `quadratic` gets wrong, at these `nodes`."""
        return 0.0

    def cushion(self, nodes: Floats) -> Cushion | None:
        """What it has of those, near these `nodes`."""
        return None

    def remember(self, nodes: Floats) -> dict[str, Floats]:
        """What the next step needs besides the motion, after one that ended at `nodes`."""
        return {}

    def nodes_under(self, vertices: Floats) -> Floats:
        """(m, 3) the nodes that carry (n, 3) `vertices`: the affine move, the rest smoothly."""
        if not self.embedded:
            return vertices
        used = ~self.loose
        embedding = self.embedding[used]
        start = embedding @ self.nodes
        centre = start.mean(axis=0)
        moves = vertices[used] - start
        affine = np.linalg.lstsq(start - centre, moves - moves.mean(axis=0), rcond=None)[0]
        rough = moves.mean(axis=0) + (self.nodes - centre) @ affine
        normal = sp.csr_matrix(embedding.T @ embedding + 1e-3 * self._smoothness)
        factor = Cholesky(normal)
        factor.factorise(normal.data)
        return self.nodes + rough + factor.solve(embedding.T @ (moves - embedding @ rough))

    def motion_under(self, vertices: Floats, velocities: Floats) -> tuple[Floats, Floats]:
        """The same nodes, and their velocities for the vertices' (n, 3) `velocities`."""
        nodes = self.nodes_under(vertices)
        # So short a time that a turn is a straight line.
        seconds = 1e-4 * self.size / (np.abs(velocities).max() or 1.0)
        return nodes, (self.nodes_under(vertices + seconds * velocities) - nodes) / seconds

    @property
    def _smoothness(self) -> sp.csr_matrix:
        """(m, m) a Laplacian on the nodes, with a mean diagonal of about 1."""
        pairs = np.column_stack([self.elements[:, :-1].ravel(), self.elements[:, 1:].ravel()])
        edges = stencil_operator(pairs, np.array([[1.0, -1.0]]), len(self.nodes))
        return edges.T @ edges * (len(self.nodes) / (2 * len(pairs)))

    def tune(self) -> None:
        """Set the material's pitch, once the masses are known."""
        self.material.pitch = np.sqrt(self.material.stiffness.sum() / self.masses.sum()) / self.size

    @cached_property
    def edge(self) -> float:
        """Metres: the surface's mean edge."""
        return mean_edge(self.body.positions, self.triangles)

    @cached_property
    def vertex_masses(self) -> Floats:
        return self.per_vertex(self.masses)

    @property
    def material_rows(self) -> sp.csr_matrix:
        """The material's operator on its own nodes, wherever it is placed."""
        return self._operators[self.terms.index(self.material)]

    def roots_in(self, surface: Floats, faces: Ints) -> Ints:
        """The vertices by which it grows out of a collider, and which do not collide with that."""
        return np.zeros(0, np.int64)

    @cached_property
    def vertex_stiffness(self) -> Floats:
        """(n,) N/m: the diagonal of the material's matrix."""
        squares = self.material_rows.power(2)
        return self.per_vertex(squares.T @ self.material.stiffness.repeat(self.material.shape[1]))

    @property
    def tangible_faces(self) -> Ints:
        """Those of the `triangles` that collide."""
        if self.body.intangible is None:
            return self.triangles
        kept = self.triangles[self.body.intangible[self.triangles].min(axis=1) < 0.5]
        if not len(kept):
            name = self.body.name
            raise InputError(f"{name} has collision off everywhere; use a collection instead")
        return kept

    @property
    def friction(self) -> Floats | float:
        scale = self.body.friction_scale
        return self.body.friction * (1.0 if scale is None else scale)

    @property
    def pin_weights(self) -> Floats:
        """(n,)."""
        given = np.ones(len(self.loose)) if self.body.waiting else self.body.pin_weights
        return np.zeros(len(self.loose)) if given is None else given

    @property
    def held(self) -> Flags:
        """(n,) the vertices that their targets have a hold on."""
        return self.pin_weights > 0

    @cached_property
    def pins(self) -> Flags:
        """(n,) the vertices that follow their targets exactly."""
        return self.loose | (self.pin_weights >= EXACT_PIN)

    @cached_property
    def size(self) -> float:
        """Metres: the length of the bar whose mass is spread as far, however it is turned."""
        used = np.unique(self.elements)
        spread = np.cov(self.nodes[used].T, aweights=self.masses[used], bias=True)
        return float(np.sqrt(12 * np.linalg.eigvalsh(spread)[-1]))

    def per_vertex(self, amounts: Floats) -> Floats:
        """(n,) each node's mass or stiffness, shared among the vertices that it carries."""
        carried = np.asarray(self.embedding.sum(axis=0)).ravel()
        return self.embedding @ (amounts / np.maximum(carried, 1))

    def springs(self) -> Floats:
        """(n,) N/m toward each vertex's target. An embedded pin is a spring that barely gives."""
        weights = np.minimum(self.pin_weights, EXACT_PIN)
        own = self.vertex_masses
        carried = own * self.masses.sum() / (own[weights > 0].sum() or 1.0)
        soft = carried * SPRING_RATE * (weights / (1 - weights)) ** 2
        firm = soft + 1e3 * self.vertex_stiffness if self.embedded else 0.0
        return np.where(self.pins, firm, soft) * ~self.loose


def painted_scale(painted: Floats | None, count: int) -> Floats:
    """(count,) factors, from a map that a body may not have."""
    return np.ones(count) if painted is None else np.maximum(painted, LEAST_SCALE)


def lumped(elements: Ints, amounts: Floats, count: int) -> Floats:
    corners = elements.shape[1]
    return np.bincount(elements.ravel(), amounts.repeat(corners) / corners, count).astype(float)


def unused(count: int, *elements: Ints) -> Flags:
    return np.bincount(np.concatenate([e.ravel() for e in elements]), minlength=count) == 0
