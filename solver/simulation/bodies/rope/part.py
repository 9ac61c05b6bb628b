"""A rope as nodes, masses and terms."""

from typing import Self

import numpy as np
import scipy.sparse as sp

from ....arrays import Floats, units
from ....mesh.triangles import welded
from ....terms.term import Term
from ..drag import Drag
from ..part import Part, lumped, unused
from .clamps import Clamps
from .options import Rope
from .rod import Rod


class RopePart(Part):
    body: Rope
    material: Rod
    yield_strain = 0.05
    longest_step = 1 / 48

    def __init__(self, rope: Rope) -> None:
        rest, edges = rope._rest_shape, rope.edges
        count = len(rest)
        self.body = rope
        self.nodes = rope.positions
        self.embedding = sp.identity(count, format="csr")
        self.elements = edges
        self.triangles = rope._faces
        self.loose = unused(count, edges)
        self.joints = welded(rest)
        self.quadratic = sp.csr_matrix((count, count))
        self._clamped = clamped = self.pins[edges].all(axis=1)
        self._clamps = Clamps(rest, edges[clamped]) if clamped.any() else None
        self.material = Rod(rest, edges, rope.stiffness, rope.bending, rope.max_stretch, clamped)
        spans = lumped(edges, self.material.lengths, count)
        self.masses = rope.density * np.where(self.loose, 0.01 * spans.mean(), spans)
        areas = rope.air_drag * 2 * rope.thickness * spans
        self._drag = Drag(areas, strands=True) if areas.any() else None
        self.limits = [self.material]
        self.terms = [self.material, *([self._drag] if self._drag else [])]
        self._is_aligned = False

    def follow(self, targets: Floats) -> None:
        if self._clamps:
            self.material.turns[self._clamped] = self._clamps.turns(targets)

    def prepare(
        self, nodes: Floats, velocity: Floats, wind: Floats, time: float, h: float
    ) -> Floats | float:
        spans = nodes[self.elements[:, 1]] - nodes[self.elements[:, 0]]
        if not self._is_aligned:
            self.material.align(spans[:, None])
            self._is_aligned = True
        if self._drag:
            tangents = np.zeros_like(nodes)
            tangents[self.elements] = units(spans)[:, None]
            self._drag.aim(nodes, velocity, tangents, wind, h)
        return 0.0

    def inherit(self, earlier: Self) -> None:
        self.material.turns[:] = earlier.material.turns
        if self._clamps and np.array_equal(self._clamped, earlier._clamped):
            self._clamps = earlier._clamps

    def air_resistance(self, nodes: Floats) -> tuple[Floats, float]:
        return self._drag.resistance(nodes) if self._drag else super().air_resistance(nodes)

    def weights(self, h: float) -> dict[Term, Floats]:
        return {self._drag: self._drag.penalties(self.masses / h**2)} if self._drag else {}
