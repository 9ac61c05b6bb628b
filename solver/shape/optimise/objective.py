"""What an optimisation minimises, apart from its constraints."""

from copy import copy

import numpy as np

from ...arrays import Flags, Floats, Ints, lengths, units
from ...late import sp
from ...mesh.closest import ClosestPoints
from ...mesh.mesh import Mesh
from ...terms.term import vertex_rows
from ..design import Design
from ..on_surface import OnSurface, OnTangents

ANCHOR = 1e-6
"""A spring on every vertex, so that no part can drift for nothing."""
PIN = 10.0
"""The stiffness of a pin of weight 0.5."""
BOUNDARY = 3.0
"""How much dearer it is to leave the boundary curve than the reference. It also holds corners."""
SLIDING = 0.1
"""The penalty of staying on a surface, over its stiffness. A higher one also drags along it."""
FOLLOW = 25.0
"""How much more the reference counts where it has been changed. Flat panels follow a local change
only by sliding, and fairness would let them follow under half of it."""
CONDITION = 1e10
"""How far a penalty may exceed what holds a vertex in place, before rounding spoils a solve."""
CORNER = np.radians(30)
"""A boundary that turns by more has a corner, which does not slide."""


def _corners(mesh: Mesh) -> Ints:
    """The corners of the outline. So is a vertex of one quad alone, however little it turns."""
    ends = mesh._rim
    spans = units(mesh.positions[ends[:, 1]] - mesh.positions[ends[:, 0]])
    pulls = np.zeros_like(mesh.positions)
    np.add.at(pulls, ends.T, [spans, -spans])
    tips = np.intersect1d(mesh._topology.tips, ends)
    return np.union1d(np.flatnonzero(lengths(pulls) > 2 * np.sin(CORNER / 2)), tips)


class Objective:
    """x'Gx / 2 - load'x, and soft terms. Positions are relative to the design's origin."""

    def __init__(self, design: Design, held: Flags) -> None:
        topology = design.mesh._topology
        pins = design._pins
        self.start = design.mesh.positions - design._origin
        self._anchor = design._anchor - design._origin
        self.pinned = held
        self.length = design._edge
        self.unit = (
            max(design.closeness + design.face_closeness, design.fairness, design.smoothing) or 1.0
        )
        """The size of the weights, against which penalties are set."""
        self.highest_penalty = CONDITION * max(design.closeness, ANCHOR * self.unit)
        springs = ANCHOR + PIN * pins / np.maximum(1 - pins, 1e-6) * (pins < 1)
        slides = design.boundary == "SLIDE" and len(design.mesh._rim) > 0
        springs[_corners(design.mesh.moved(design._anchor))] += BOUNDARY * slides
        self._keeping = sp.diags(self.unit * springs, format="csr")
        self._smoothing = sp.csr_matrix(self._keeping.shape)
        if design.fairness or design.smoothing:
            bending = (topology.laplacian.T @ topology.laplacian).tocsr()
            self._keeping += design.fairness * bending
            self._smoothing += design.smoothing * bending
        self.quadratic = self._keeping + self._smoothing
        self.load = self._keeping @ self._anchor
        self.terms: list[OnSurface] = []
        if design.closeness:
            design._nearness.forget()
            self._add(copy(design._nearness), design.closeness)
        if design.face_closeness:
            self._add(OnSurface(topology.face_means, design._surface), design.face_closeness)
        is_local = (held > (pins == 1)).any()
        if is_local and design.closeness and (left := design._left_behind).any():
            rows = vertex_rows(np.flatnonzero(left), len(pins))
            self._add(OnSurface(rows, design._surface), FOLLOW * self.unit)
            if design.face_closeness:  # On their corners alone, panels would sink.
                rows = topology.face_means[np.flatnonzero(topology.face_means @ left)]
                share = design.face_closeness / design.closeness
                self._add(OnSurface(rows, design._surface), FOLLOW * self.unit * share)
        self.tangents = [OnTangents(term) for term in self.terms]
        """For ADMM, in place of as many of the first `terms`."""
        if slides:
            rim = np.unique(design.mesh._rim)
            curve = ClosestPoints(self._anchor, design.mesh._rim, design._edge)
            self._add(OnSurface(vertex_rows(rim, len(pins)), curve), BOUNDARY * self.unit)

    def _add(self, term: OnSurface, stiffness: float) -> None:
        term.soften(stiffness).weights = np.full(term.shape[0], SLIDING * stiffness)
        self.terms.append(term)

    def value(self, positions: Floats) -> float:
        """The objective at (n, 3) `positions`."""
        move = positions - self._anchor
        total = np.vdot(move, self._keeping @ move)
        total += np.vdot(positions, self._smoothing @ positions)
        energies = (t.energy(t.values(positions)) for t in self.terms)
        return float(total / 2 + sum(energies))
