"""A rope as nodes, masses and terms."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from ....arrays import Floats, Ints, units
from ....mesh.triangles import welded
from ....terms.term import Term
from ..drag import Drag
from ..moment import Moment
from ..part import Part, lumped, painted_scale, unused
from ..tears import STRENGTH, Tears, parted, vertex_arrays
from .clamps import Clamps
from .options import Hook, Rope
from .rod import Rod
from .roots import roots_in
from .snapping import snapped


class RopePart(Part):
    body: Rope
    material: Rod
    yield_strain = 0.05
    acts = True
    longest_step = 1 / 48

    def __init__(self, rope: Rope, tears: Tears | None = None) -> None:
        rest, edges = rope._rest_shape, rope.edges
        count = len(rest)
        self.body = self._whole = rope
        self.tears = tears
        self.nodes = rope.positions
        self.embedding = sp.identity(count, format="csr")
        self.elements = edges
        self.triangles = rope._faces
        self.loose = unused(count, edges)
        self.joints = parted(welded(rest), tears, self.pins)
        self.quadratic = sp.csr_matrix((count, count))
        self._clamped = clamped = self.pins[edges].all(axis=1)
        self._clamps = Clamps(rest, edges[clamped]) if clamped.any() else None
        painted = painted_scale(rope.stiffness_scale, count)
        stiffness = rope.stiffness * painted[edges].mean(axis=1)
        bending = rope.bending * painted * painted_scale(rope.bending_scale, count)
        self.material = Rod(rest, edges, stiffness, bending, rope.max_stretch, clamped)
        spans = lumped(edges, self.material.lengths, count)
        density = rope.density * painted_scale(rope.density_scale, count)
        self.masses = density * np.where(self.loose, 0.01 * spans.mean(), spans)
        areas = rope.air_drag * 2 * rope.thickness * spans
        self.drag = Drag(areas, strands=True) if areas.any() else None
        self.limits = [self.material]
        self.terms = [self.material, *([self.drag] if self.drag else [])]
        self.tune()
        if rope.tear_strain:
            self.material.strengths = STRENGTH * rope.tear_strain * self.material.stiffness

    def new_damage(self, nodes: Floats, time: float) -> dict[str, Any]:
        if not self.body.tear_strain:
            return {}
        strains = self.material.stretches(self.values_of(self.material, nodes))[:, 0] - 1
        tears = snapped(
            Tears.of(self.damage, self.elements), strains / self.body.tear_strain, self.pins
        )
        return tears._asdict() if tears else {}

    def with_damage(self, damage: Mapping[str, Any]) -> "RopePart":
        whole = self._whole
        tears = Tears.of(damage, whole.edges)
        tears.require_fit(whole.edges, len(whole.positions))
        origins = tears.origins(len(whole.positions))
        rope = replace(whole, edges=tears.corners, **vertex_arrays(whole, origins))
        other = RopePart(rope, tears if damage else None)
        other._whole, other.damage, other.origins = whole, damage, origins
        return other

    def recall(self, memory: Mapping[str, Floats]) -> None:
        self.material.turns[:] = memory.get("turns", (0.0, 0.0, 0.0, 1.0))
        self.material.let_go()
        self._memory = memory
        self._grips: dict[str, Floats] = {}
        self._spans = memory.get("spans")
        if self._clamps:
            self._clamps.recall(memory.get("clamps"))

    def prepare(self, moment: Moment) -> Floats | float:
        self._start = spans = self._spans_at(moment.nodes)
        if self._spans is None or np.abs(spans - self._spans).max() > 1e-6 * self.edge:
            # It was not a step that brought it here. Before the first, no hook has turned yet.
            is_first = moment.time < 2 * moment.seconds
            self._clamp(moment.targets, () if is_first else self.body.hooks)
            self.material.align(spans[:, None])
        self._clamp(moment.targets, self.body.hooks)
        if self.drag:
            tangents = np.zeros_like(moment.nodes)
            tangents[self.elements] = units(self._spans_at(moment.inertial))[:, None]
            self.drag.aim(moment, tangents)
        return 0.0

    def remember(self, nodes: Floats) -> dict[str, Floats]:
        memory = {"turns": self.material.turns.copy(), "spans": self._spans_at(nodes)}
        return memory | self._grips | ({"clamps": self._clamps.rotations} if self._clamps else {})

    def grip(self, name: str, axes: Floats) -> Floats:
        """The `axes` that were given under this `name` in the first of a run of steps."""
        kept = self._memory.get(name)
        self._grips[name] = kept if kept is not None and kept.shape == axes.shape else axes.copy()
        return self._grips[name]

    def relaxed_torques(self) -> Floats:
        """(e, 3) N m on each edge at the step's start, once the twist has spread."""
        self.material.align(self._start[:, None])
        return self.material.torques()

    def roots_in(self, surface: Floats, faces: Ints) -> Ints:
        pins = self.body.pin_weights
        return roots_in(self.body, np.asarray(0 if pins is None else pins) > 0, surface, faces)

    def _clamp(self, targets: Floats, hooks: Sequence[Hook]) -> None:
        if self._clamps:
            self.material.turns[self._clamped] = self._clamps.turns(targets, hooks)

    def _spans_at(self, nodes: Floats) -> Floats:
        return nodes.take(self.elements[:, 1], axis=0) - nodes.take(self.elements[:, 0], axis=0)

    def weights(self, h: float) -> dict[Term, Floats]:
        return {self.drag: self.drag.penalties(self.masses / h**2)} if self.drag else {}
