"""How well a mesh meets a design."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints
from .constraints import Batch, Conical, Constraint, Planar
from .design import Design
from .mesh import Mesh


@dataclass(frozen=True, eq=False)
class Finding:
    """One constraint's errors, as lengths or in radians, on the elements of its `domain`."""

    constraint: Constraint
    elements: Ints
    """The faces, edges, corners or vertices to which it applies."""
    errors: Floats
    allowed: float
    """The tolerance, in the unit of the errors."""

    @property
    def worst(self) -> float:
        return float(self.errors.max(initial=0))

    @property
    def over(self) -> Ints:
        """The elements that are out of tolerance, the worst first."""
        places = np.flatnonzero(self.errors > self.allowed)
        return self.elements[places[np.argsort(-self.errors[places], kind="stable")]]


@dataclass(frozen=True, eq=False)
class Analysis:
    mesh: Mesh
    """What was measured. It gives warps and lengths."""
    findings: tuple[Finding, ...]
    """One for each constraint."""
    distances: Floats
    """(n,) from the reference."""
    resolution: float
    """The smallest move that the stored coordinates can hold everywhere."""
    non_convex: Ints
    """The faces that have a corner of over 180 degrees, or that cross themselves."""
    not_conical: Ints
    """Inner vertices with over four faces, which `Conical` was asked for and cannot serve."""

    @property
    def met(self) -> bool:
        """Whether every hard constraint holds to the tolerance."""
        return not any(len(f.over) for f in self.findings if f.constraint.weight is None)


def analyse(design: Design, positions: ArrayLike | None = None) -> Analysis:
    """Measure the design's mesh, or the same faces on other (n, 3) `positions`."""
    mesh = design.mesh if positions is None else design.mesh.moved(positions)
    centred = mesh.positions - design._origin
    topology = mesh._topology
    findings = tuple(
        Finding(
            constraint, *_errors(design, constraint, batches, centred), design._allowed(constraint)
        )
        for constraint, batches in zip(design.constraints, design._batches, strict=True)
    )
    distances = np.zeros(len(centred))
    distances[topology.valences > 0] = design._nearness.error(design._nearness.values(centred))
    asked = np.zeros(len(centred), bool)
    for constraint in design.constraints:
        if isinstance(constraint, Conical):
            asked |= design._per_vertex(constraint.vertices, 1.0, "vertices") > 0
    crowded = np.flatnonzero(asked & topology.inner & (topology.valences > 4))
    distances = distances[mesh._leaders]
    return Analysis(mesh, findings, distances, design._resolution, mesh.non_convex(), crowded)


def _errors(
    design: Design, constraint: Constraint, batches: list[Batch], centred: Floats
) -> tuple[Ints, Floats]:
    elements = [np.zeros(0, np.int64), *(ids for ids, _ in batches)]
    errors = [np.zeros(0), *(term.error(term.values(centred)) for _, term in batches)]
    if isinstance(constraint, Planar):  # triangles need no term, but they are faces and flat
        topology = design.mesh._topology
        chosen = design._per_vertex(constraint.vertices, 1.0, "vertices")[topology.corners] > 0
        whole = np.logical_and.reduceat(chosen, topology.starts[:-1])
        elements.append(np.flatnonzero(whole & (topology.sizes == 3)))
        errors.append(np.zeros(len(elements[-1])))
    return np.concatenate(elements), np.concatenate(errors)
