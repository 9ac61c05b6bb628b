"""All the bodies of a scene as one system, and the state that it passes from step to step."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np
import scipy.sparse as sp

from ..arrays import Floats, Ints
from ..errors import InputError
from ..kernels.rows import dots, weighted_sum
from ..mesh.triangles import mean_edge, wound_outward
from .attachments.hold import Hold
from .attachments.ties import Tie
from .bodies.body import Collider
from .bodies.part import Cushion, Part
from .contact import Obstacle
from .fields import Field, Kind, sample
from .rigid import RigidMotion


@dataclass(frozen=True, eq=False)
class State:
    """Positions are in metres from the model's `origin`."""

    time: float
    nodes: Floats
    velocity: Floats
    acceleration: Floats
    drift: Floats
    """The nodes' mean velocity over the last step."""
    step: float
    """The seconds that it took."""
    points: Floats
    """The vertices as they are shown, and then the colliders' stand-ins."""


@dataclass(frozen=True, eq=False)
class Surroundings:
    """A `Drive` at the end of one step, relative to the model's `origin`."""

    gravity: Floats
    targets: Floats
    obstacles: Floats
    fields: Sequence[Field]


class Model:
    """What never changes. Nodes and vertices are numbered through the `parts`.

    Each of the `ties` comes with the places here of its body and its target, bodies first.
    """

    def __init__(
        self,
        parts: Sequence[Part],
        colliders: Sequence[Collider],
        ties: Sequence[tuple[Tie, int, int]] = (),
    ) -> None:
        self.parts, self.colliders = parts, colliders
        self.node_spans = _spans([len(part.nodes) for part in parts])
        self.vertex_spans = _spans([len(part.loose) for part in parts])
        self.collider_spans = _spans([len(collider.positions) for collider in colliders])
        self.point_spans = _spans(
            [len(s.positions) for s in (*(p.body for p in parts), *colliders)]
        )
        self.origin = np.concatenate([part.nodes for part in parts]).mean(axis=0)
        self.edges = [mean_edge(part.body.positions, part.triangles) for part in parts]
        self.masses = np.concatenate([part.masses for part in parts])
        self._memory = np.concatenate([np.full(len(p.nodes), p.bounce / 3) for p in parts])[:, None]
        """(m, 1) the share of a step in which each node goes on as before."""
        self.embedding = sp.block_diag([part.embedding for part in parts], format="csr")
        self.vertex_masses = np.concatenate([part.per_vertex(part.masses) for part in parts])
        self.vertex_stiffness = np.concatenate([p.per_vertex(p.node_stiffness()) for p in parts])
        self.pins = np.concatenate([part.pins for part in parts])
        self.pinned_nodes = np.concatenate(
            [np.zeros(len(part.nodes), bool) if part.embedded else part.pins for part in parts]
        )
        self.pinned_node_vertices = np.concatenate([p.pins & (not p.embedded) for p in parts])
        self._springs = np.concatenate([part.springs() for part in parts])
        self._stiffness = (
            sp.block_diag([part.quadratic for part in parts])
            + self.embedding.T @ sp.diags(self._springs) @ self.embedding
        )
        self._is_held = any(part.held.any() for part in parts)
        self._rigid = [RigidMotion(part) for part in parts]
        for part, span in zip(parts, self.node_spans, strict=True):
            placement = sp.eye(len(part.nodes), len(self.masses), span.start, format="csr")
            for term in part.terms:
                term.operator = term.operator @ placement
        self.holds = [Hold(tie, self, body, target) for tie, body, target in ties]
        for hold in self.holds:
            parts[hold.body].take_on(hold)
            self._is_held |= hold.is_anchored

    def vertices(self, nodes: Floats) -> Floats:
        """The surface that `nodes` carry. Do not write to it."""
        return self.embedding @ nodes if any(part.embedded for part in self.parts) else nodes

    def start(self) -> tuple[State, Surroundings]:
        nodes = np.concatenate([part.nodes for part in self.parts]) - self.origin
        vertices = np.concatenate([part.body.positions for part in self.parts]) - self.origin
        obstacles = np.concatenate([np.zeros((0, 3)), *(c.positions for c in self.colliders)])
        still = np.zeros_like(nodes)
        outside = Surroundings(np.zeros(3), vertices, obstacles - self.origin, ())
        points = np.concatenate([vertices, outside.obstacles])
        return State(0.0, nodes, still, still, still, 1.0, points), outside

    def obstacles(self) -> list[Obstacle]:
        """The surfaces that can collide; none if nothing has anything to meet."""
        if len(self.parts) + len(self.colliders) == 1 and not self.parts[0].body.self_collision:
            return []
        bodies = [
            Obstacle(
                points=part.body.positions - self.origin,
                name=part.body.name,
                ignores=part.body.ignores,
                triangles=_tangible_faces(part),
                thickness=part.body.thickness,
                friction=part.body.friction * _or_one(part.body.friction_scale),
                masses=self.vertex_masses[span],
                pins=part.pins,
                layer=part.layer,
                strength=self._strength(part, span, edge),
                self_collision=part.body.self_collision,
                rest=part.body.rest,
                joints=part.joints,
                sewn=part.sewn,
                tied=[(h.tie.vertices, h.target) for h in self.holds if self.parts[h.body] is part],
                solid=part.is_solid,
                rigid=part.is_rigid,
            )
            for part, span, edge in zip(self.parts, self.vertex_spans, self.edges, strict=True)
        ]
        return bodies + [
            Obstacle(
                points=c.positions - self.origin,
                name=c.name,
                triangles=_collider_faces(c),
                thickness=c.thickness,
                friction=c.friction,
            )
            for c in self.colliders
        ]

    def _strength(self, part: Part, span: slice, edge: float) -> Floats:
        """Newtons: far above each vertex's weight, and about what strains the material there.

        A rigid body has no such strain, and may have to bear all the others.
        """
        elastic = part.yield_strain * edge * self.vertex_stiffness[span]
        if part.is_rigid:
            elastic = np.maximum(elastic, 10 * self.masses.sum())
        return np.maximum(elastic, 1000 * self.vertex_masses[span])

    def lead_in(self, state: State, h: float) -> tuple[Floats, Floats, Floats]:
        """A step of `h` seconds as implicit Euler: its start, velocity and (m, 1) seconds.

        BDF2 is that over the last two thirds of the step, after going on as before for the first.
        """
        nodes = state.nodes + h * self._memory * state.drift
        velocity = state.velocity + min(h, 2 * state.step) * self._memory * state.acceleration
        return nodes, velocity, h * (1 - self._memory)

    def _inertia(self, h: float) -> Floats:
        return self.masses[:, None] / (h * (1 - self._memory)) ** 2

    def quadratic(self, h: float) -> sp.csr_matrix:
        """G for a step of `h` seconds: inertia, flat bending and springs."""
        return sp.csr_matrix(sp.diags(self._inertia(h)[:, 0]) + self._stiffness)

    def load(self, free: Floats, nodes: Floats, targets: Floats, h: float) -> Floats:
        """The linear part that goes with `quadratic` near `nodes`, which would coast to `free`."""
        load = self._inertia(h) * free
        for part, span in zip(self.parts, self.node_spans, strict=True):
            load[span] += part.load(nodes[span])
        if self._springs.any():
            load += self.embedding.T @ (self._springs[:, None] * targets)
        return load

    def prepare(self, state: State, outside: Surroundings, h: float) -> Floats:
        """Aim the terms at the end of the next step; returns the nodes' outer acceleration."""
        for hold in self.holds:
            hold.aim(outside.obstacles)
        acceleration = np.empty_like(state.nodes)
        for part, span, vertices in zip(
            self.parts, self.node_spans, self.vertex_spans, strict=True
        ):
            nodes, body = state.nodes[span], part.body
            weights = {kind: getattr(body, f"{kind.lower()}_weight") for kind in get_args(Kind)}
            wind, push = sample(outside.fields, nodes + self.origin, state.time + h, weights)
            part.follow(outside.targets[vertices])
            push += part.prepare(nodes, state.velocity[span], wind, state.time + h, h)
            acceleration[span] = push + body.gravity_weight * outside.gravity
        return acceleration

    def cushions(self, nodes: Floats) -> list[tuple[slice, Cushion]]:
        """Those of the parts near `nodes`, each after its span of them."""
        spanned = zip(self.parts, self.node_spans, strict=True)
        return [(span, found) for part, span in spanned if (found := part.cushion(nodes[span]))]

    def likely_acceleration(self, state: State, push: Floats) -> Floats:
        """A guess for the next step: each node gives way to the `push` as far as it last did.

        Of the rest only a free body's mean is kept, as on a slope, and only if it was no blow.
        """
        along = dots(state.acceleration, push)
        guess = np.clip(along / (dots(push, push) + 1e-300), 0, 1)[:, None] * push
        for part, span in zip(self.parts, self.node_spans, strict=True):
            if part.pins.any():
                continue
            rest = weighted_sum(part.masses, state.acceleration[span] - guess[span])
            if np.linalg.norm(rest) < 0.6 * np.linalg.norm(weighted_sum(part.masses, push[span])):
                guess[span] += rest / part.masses.sum()
        return guess

    def balanced(self, nodes: Floats, free: Floats, h: float) -> Floats:
        """`nodes` shifted to have the momentum of `free` flight, if nothing holds them.

        The weight on a touching vertex drags on it until the solve has fully converged.
        """
        if self._is_held:
            return nodes
        inertia = self._inertia(h)
        force = weighted_sum(inertia[:, 0], free - nodes)
        stiffness = inertia.sum()
        for part, span in zip(self.parts, self.node_spans, strict=True):
            drag, growth = part.air_resistance(nodes[span])
            force += drag.sum(axis=0)
            stiffness += growth
        return nodes + force / stiffness

    def shown(self, nodes: Floats, points: Floats) -> Floats:
        """`nodes`, with those that are vertices put where `points` has them."""
        nodes = nodes.copy()
        for part, own, span in zip(self.parts, self.node_spans, self.vertex_spans, strict=True):
            if not part.embedded:
                nodes[own] = points[span]
        return nodes

    def advanced(self, state: State, nodes: Floats, points: Floats, h: float) -> State:
        """The state after a step of `h` seconds that ended at `nodes`, and shows `points`."""
        start, _, seconds = self.lead_in(state, h)
        velocity, drift = (nodes - start) / seconds, (nodes - state.nodes) / h
        acceleration = (velocity - state.velocity) / h
        for rigid, span in zip(self._rigid, self.node_spans, strict=True):
            velocity[span] = rigid.corrected(nodes[span], state.velocity[span], velocity[span], h)
        return State(state.time + h, nodes, velocity, acceleration, drift, h, points)


def _or_one(scale: Floats | None) -> Floats | float:
    return 1.0 if scale is None else scale


def _tangible_faces(part: Part) -> Ints:
    if part.body.intangible is None:
        return part.triangles
    kept = part.triangles[part.body.intangible[part.triangles].min(axis=1) < 0.5]
    if not len(kept):
        raise InputError(f"{part.body.name} has collision off everywhere; use a collection instead")
    return kept


def _collider_faces(collider: Collider) -> Ints:
    """Its faces wound outward, and then its loose edges as triangles without area."""
    assert collider.edges is not None
    faces = collider.triangles
    if len(faces):
        faces = wound_outward(collider.positions, faces)
    return np.vstack([faces, collider.edges[:, [0, 1, 1]]])


def _spans(counts: list[int]) -> list[slice]:
    ends = np.cumsum(counts)
    return [slice(int(end - count), int(end)) for count, end in zip(counts, ends, strict=True)]
