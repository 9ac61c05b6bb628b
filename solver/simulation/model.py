"""The bodies of an island as one system: what stays the same from step to step."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, get_args

import numpy as np
import scipy.sparse as sp

from ..arrays import Floats, Ints
from ..kernels.sparse import product
from ..terms.term import Term
from .attachments.hold import Hold, Site
from .attachments.ties import Tie
from .bodies.part import Limit, Material, Part
from .bodies.prestress import Prestress
from .bodies.rope.twist import twist_of
from .contact import Obstacle
from .contact.rigid import RigidBodies
from .fields import Field, Kind, sample
from .scene import Scene
from .state import Arrays


class Model:
    """The `members` of a `scene`, whose nodes and vertices are numbered through.

    A step works relative to the `origin`, which keeps its solve exact far from the world's.
    """

    def __init__(
        self, scene: Scene, members: Sequence[int], parts: list[Part], damage: Mapping[str, Arrays]
    ) -> None:
        self.scene = scene
        self.members = members
        self.damage = damage
        self.parts = parts
        self.node_spans = _spans([len(part.nodes) for part in parts])
        self.vertex_spans = _spans([len(part.loose) for part in parts])
        self.origin = np.concatenate([part.nodes for part in parts]).mean(axis=0)
        self.masses = np.concatenate([part.masses for part in parts])
        self.embedding = sp.block_diag([part.embedding for part in parts], format="csr")
        self.vertex_masses = np.concatenate([part.vertex_masses for part in parts])
        self.vertex_stiffness = np.concatenate([part.vertex_stiffness for part in parts])
        self.pins = np.concatenate([part.pins for part in parts])
        self.loose = np.concatenate([part.loose for part in parts])
        self.held = np.concatenate([part.held for part in parts])
        self.node_is_vertex = self.of_nodes(not part.embedded for part in parts)
        self.vertex_is_node = self.of_vertices(not part.embedded for part in parts)
        self.pinned_nodes = np.flatnonzero(self.node_is_vertex)[self.pins[self.vertex_is_node]]
        self.springs = np.concatenate([part.springs() for part in parts])
        self.stiffness = sp.csr_matrix(
            sp.block_diag([part.quadratic for part in parts])
            + self.embedding.T @ sp.diags(self.springs) @ self.embedding
        )
        """(m, m) N/m: flat bending, the pins' springs, and prestress."""
        self.actors = [
            (member, part, nodes, vertices)
            for member, part, nodes, vertices in self._placed_parts()
            if part.acts
        ]
        """The parts that need a call in every step, each with its number and its spans."""
        self.holds = [
            Hold(
                tie,
                self._site(tie.body),
                self._site(tie.target),
                self.embedding,
                damage.get(tie.key, {}).get("ripped"),
            )
            for tie in scene.ties
            if tie.body in members and tie.holds(scene.bodies)
        ]
        self.twists = {
            f"{member} twist": twist
            for member, part in zip(members, parts, strict=True)
            if (twist := twist_of(part, self._targets(member), self.embedding))
        }
        self.prestresses = [
            (self._prestress(member, part), nodes, vertices)
            for member, part, nodes, vertices in self._placed_parts()
            if part.body.sag_free
        ]
        """Each with its body's spans."""
        self.terms = self._placed_terms()
        """By a key that names the same term in any island."""
        self.limits = [term for term in self.terms.values() if isinstance(term, Limit)]
        mine = {part.material for part in parts}
        self.materials = [
            term
            for term in self.terms.values()
            if isinstance(term, Material) and (term in mine or getattr(term, "joins", False))
        ]
        if self.prestresses:
            blocks = [sp.csr_matrix((len(part.nodes),) * 2) for part in parts]
            for prestress, nodes, _ in self.prestresses:
                blocks[self.node_spans.index(nodes)] = prestress.matrix
            self.stiffness += sp.block_diag(blocks, format="csr")
        self.rolling_resistance = np.array([part.rolling_resistance for part in parts])
        self.read_settings()

    def read_settings(self) -> None:
        """Take the settings that shape no term from the parts' bodies."""
        names = [f"{kind.lower()}_weight" for kind in ("gravity", *get_args(Kind))]
        weights = self.of_nodes([getattr(p.body, name) for name in names] for p in self.parts)
        self._gravity_weights = weights[:, 0]
        self._field_weights = dict(zip(get_args(Kind), weights.T[1:, :, None], strict=True))
        self.damping = self.of_nodes([part.body.damping] for part in self.parts)

    def of_nodes(self, values: Iterable[Any]) -> Any:
        """(m, ...) each part's value, for each of its nodes."""
        return np.array(list(values)).repeat([len(part.nodes) for part in self.parts], axis=0)

    def of_vertices(self, values: Iterable[Any]) -> Any:
        """(n, ...) the same for its vertices."""
        return np.array(list(values)).repeat([len(part.loose) for part in self.parts], axis=0)

    def vertices(self, nodes: Floats) -> Floats:
        """The surface that `nodes` carry. Do not write to it."""
        return nodes if self.vertex_is_node.all() else product(self.embedding, nodes)

    def copy_to_nodes(self, vertices: Floats, nodes: Floats) -> None:
        """Write the rows of those (n, 3) `vertices` that are nodes to the (m, 3) `nodes`."""
        if self.vertex_is_node.all():
            nodes[:] = vertices
        else:
            nodes[self.node_is_vertex] = vertices[self.vertex_is_node]

    def forcing(
        self, nodes: Floats, gravity: Floats, fields: Sequence[Field], time: float
    ) -> tuple[Floats, Floats]:
        """The wind in m/s and the acceleration in m/s², each (m, 3), at world-space `nodes`."""
        wind, acceleration = sample(fields, nodes, time, self._field_weights)
        return wind, acceleration + np.einsum("m,c->mc", self._gravity_weights, gravity)

    def obstacles(self) -> list[Obstacle]:
        return [
            Obstacle(
                points=part.body.positions - self.origin,
                triangles=part.tangible_faces,
                number=member,
                ids=self._ids(member, part),
                name=part.body.name,
                ignores=part.body.ignores,
                thickness=part.body.thickness,
                friction=part.friction,
                masses=part.vertex_masses,
                pins=part.pins,
                layer=part.layer,
                self_collision=part.body.self_collision,
                rest=part.body.rest,
                joints=part.joints,
                sewn=part.sewn,
                tied=[(h.vertices, h.tie.target) for h in self.holds if h.tie.body == member]
                + self.scene.roots.get(member, []),
                gap_shares=self.scene.gap_shares.get(member, {}),
                solid=part.is_solid,
                rigid=part.is_rigid,
            )
            for member, part in zip(self.members, self.parts, strict=True)
        ]

    def rigid_bodies(self) -> RigidBodies | None:
        """Those that contact moves as wholes: all but the pinned."""
        is_whole = np.array([part.is_rigid and not part.pins.any() for part in self.parts])
        if not is_whole.any():
            return None
        bodies = self.of_vertices(np.where(is_whole, np.cumsum(is_whole) - 1, -1))
        return RigidBodies(bodies, np.concatenate([part.body.positions for part in self.parts]))

    def _ids(self, member: int, part: Part) -> Ints:
        """(n,) its vertices' numbers in the scene, and for copies multiples of all those more."""
        firsts, numbers = self.scene.first_vertex, np.arange(len(part.loose), dtype=np.int64)
        origins = numbers[part.origins]
        return firsts[member] + origins + firsts[-1] * numbers * (origins != numbers)

    def _ties(self, member: int) -> list[Tie]:
        return [hold.tie for hold in self.holds if hold.tie.body == member]

    def _targets(self, member: int) -> list[tuple[Tie, Site]]:
        return [(tie, self._site(tie.target)) for tie in self._ties(member)]

    def _prestress(self, member: int, part: Part) -> Prestress:
        tied = [tie.vertices for tie in self._ties(member)]
        return Prestress(part, self.scene.first_bodies[member], tied)

    def _placed_parts(self) -> Iterable[tuple[int, Part, slice, slice]]:
        return zip(self.members, self.parts, self.node_spans, self.vertex_spans, strict=True)

    def _placed_terms(self) -> dict[str, Term]:
        """With operators on all the nodes. Terms that can be one batch are."""
        terms: dict[str, Term] = {}
        batches: dict[type[Limit], list[Limit]] = {}
        for member, part, nodes, _ in self._placed_parts():
            part.place(nodes.start, len(self.masses))
            for term in part.terms:
                if isinstance(term, Limit) and term.joins:
                    batches.setdefault(type(term), []).append(term)
                else:
                    terms[f"{member} {term.name} {part.terms.index(term)}"] = term
        terms |= {kind.name: kind.joined(batch) for kind, batch in batches.items()}
        terms |= {key: twist for key, twist in self.twists.items() if twist.is_pulled}
        return terms | {hold.tie.key: hold for hold in self.holds}

    def _site(self, surface: int) -> Site:
        if surface not in self.members:
            return Site(self.scene.surfaces[surface])
        place = self.members.index(surface)
        return Site(self.parts[place].body, self.parts[place], self.vertex_spans[place].start)


def _spans(counts: list[int]) -> list[slice]:
    ends = np.cumsum(counts)
    return [slice(int(end - count), int(end)) for count, end in zip(counts, ends, strict=True)]
