"""How well a mesh meets a design."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Complex, Floats, Ints
from ..mesh.congruent import shapes_of, types_of
from ..mesh.mesh import Mesh
from .constraint import Batch, Constraint, Site
from .constraints.balance import Thrust
from .constraints.conical import Conical
from .design import Design
from .form.statics import Form


@dataclass(frozen=True, eq=False)
class Finding:
    """One constraint's errors, as lengths or in radians, on the elements of its `domain`."""

    constraint: Constraint
    elements: Ints
    """The faces, edges, corners or vertices to which it applies."""
    errors: Floats
    allowed: float
    """The tolerance, in the unit of the errors."""
    figure: float = 0.0
    """What a report gives: the worst error, or the largest value of what is limited."""
    remark: str = ""
    """A warning about what the constraint cannot serve."""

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

    _design: Design | None = None

    @cached_property
    def folds(self) -> Floats:
        """(e,) those of the `mesh`."""
        return self.mesh.folds()

    @cached_property
    def types(self) -> Ints:
        """(f,) from 0, the commonest first. Faces of one type are equal within the allowance of
        `PanelTypes`, or with none the tolerance."""
        assert self._design
        shapes: dict[int, Complex] = {}
        for faces, vertices in self.mesh._topology.by_size(np.arange(len(self.mesh.faces)), 3):
            shapes |= dict(zip(faces, shapes_of(self.mesh.positions[vertices])[0], strict=True))
        return types_of([shapes[face] for face in sorted(shapes)], self._design._type_tolerance)

    def form(self, weight: float) -> Form | None:
        """With `Balance`, the forces that balance best at that `weight` for each unit of area."""
        assert self._design
        terms = (term for batches in self._design._batches for _, term in batches)
        thrust = next((term for term in terms if isinstance(term, Thrust)), None)
        return thrust.form(self.mesh.positions, weight) if thrust else None

    @property
    def met(self) -> bool:
        """Whether every hard constraint holds to the tolerance."""
        return not any(len(f.over) for f in self.findings if f.constraint.weight is None)


def analyse(design: Design, positions: ArrayLike | None = None) -> Analysis:
    """Measure the design's mesh, or the same faces on other (n, 3) `positions`."""
    mesh = design.mesh if positions is None else design.mesh.moved(positions)
    centred = mesh.positions - design._origin
    parts = list(zip(design._constraints, design._sites, design._batches, strict=True))
    findings = tuple(_finding(design, *part, centred) for part in parts)
    distances = np.zeros(len(centred))
    nearness = design._nearness
    distances[mesh._topology.valences > 0] = nearness.error(nearness.values(centred))
    crowded = [each._left_out(site) for each, site, _ in parts if isinstance(each, Conical)]
    return Analysis(
        mesh,
        findings,
        distances[mesh._leaders],
        design._resolution,
        mesh.non_convex(),
        np.unique(np.concatenate([np.zeros(0, np.int64), *crowded])),
        design,
    )


def _finding(
    design: Design, constraint: Constraint, site: Site, batches: list[Batch], centred: Floats
) -> Finding:
    met = constraint._always_met(site)
    measured = [(term, term.values(centred)) for _, term in batches]
    return Finding(
        constraint,
        np.concatenate([*(ids for ids, _ in batches), met]),
        np.concatenate([*(term.error(values) for term, values in measured), np.zeros(len(met))]),
        design._allowed(constraint),
        max((float(constraint._figures(*each).max()) for each in measured), default=0.0),
        constraint._remark(site),
    )
