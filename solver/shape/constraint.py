"""What every constraint on a shape has in common. The kinds are in `constraints/`."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Ints, as_points, require_range
from ..errors import InputError
from ..late import sp
from ..mesh.closest import ClosestPoints
from ..mesh.mesh import Mesh
from ..settings import Choice, check_settings
from ..terms.constraint import Constraint as Projection
from ..terms.constraint import Range

__all__ = ["HALF_TURN", "Batch", "Constraint", "Projection", "Site"]

Domain = Literal["POINT", "EDGE", "FACE", "CORNER"]
Batch = tuple[Ints, Projection]
"""Elements of a domain, and the term that has one element for each."""

HALF_TURN = (0.0, np.pi + 1e-5)
"""What an angle accepts. Single precision rounds pi up."""
SLACK = 0.5
"""The share of the tolerance by which ranges are widened. Taut chains of edges need that give."""


class Coupled(Projection):
    """A term whose elements share unknowns of its own, so that it has no cheap projection.

    A design that has one is solved by the descent in `optimise/polish.py` alone.
    """

    @abstractmethod
    def slopes(self, positions: Floats) -> "tuple[sp.csr_matrix, sp.csr_matrix]":
        """Of its values less their projection: by the 3 n coordinates, and by its own unknowns."""


@dataclass(frozen=True, eq=False)
class Site:
    """Where a constraint is to be set up."""

    mesh: Mesh
    chosen: Flags
    """(n,) the vertices to which it is limited."""
    edge: float
    """The mean edge length."""
    origin: Floats
    """Terms work relative to this point."""
    reference: ClosestPoints
    """Of the surface to stay near, relative to the origin."""
    pinned: Flags
    surface: Mesh
    """The reference itself, in the world."""
    notes: dict[object, Any] = field(default_factory=dict)
    """What a constraint has worked out about the site, and needs again."""

    @property
    def vertex_count(self) -> int:
        return len(self.chosen)

    @property
    def positions(self) -> Floats:
        """(n, 3) the start, relative to the origin."""
        return self.mesh.positions - self.origin

    @property
    def faces(self) -> Ints:
        """The faces that are wholly chosen."""
        topology = self.mesh._topology
        chosen = self.chosen[topology.corners]
        return np.flatnonzero(np.logical_and.reduceat(chosen, topology.starts[:-1]))

    def plane(self, point: ArrayLike, normal: ArrayLike) -> tuple[Floats, Floats]:
        """A checked plane: its point relative to the origin, and its unit normal."""
        on_plane, direction = as_points(np.array([point, normal]), "the plane")
        if not direction.any():
            raise InputError("the plane has a normal of zero")
        return on_plane - self.origin, direction / np.linalg.norm(direction)

    def within(self, vertices: Ints) -> Ints:
        """The rows of (k, corners) `vertices` that are wholly chosen."""
        return np.flatnonzero(self.chosen[vertices].all(axis=1))


@dataclass(frozen=True, kw_only=True, eq=False)
class Constraint(ABC):
    """A kind adds its options as fields made by `Setting.field`, its words, and `_batches`."""

    weight: float | None = None
    """None makes it hard. Otherwise it is soft, and weighs this against a closeness of 1."""
    vertices: ArrayLike | None = None
    """(n,) flags. It applies to the elements whose vertices are all set; by default, to all."""

    kind: ClassVar[Choice]
    """Its key in presets, its name and tooltip in the sidebar, and the number in a .blend."""
    state: ClassVar[str]
    """What a report says of a mesh that meets it, before the figure: "Flat to" 1 mm."""
    reports_measure: ClassVar[bool] = False
    """That figure is the largest `measure` of its `Range`, and not the worst error."""
    elements: ClassVar[str] = ""
    """What a report counts, if not the elements of the `domain`."""
    domain: ClassVar[Domain] = "POINT"
    is_angle: ClassVar[bool] = False
    """Whether its error is in radians."""
    is_share: ClassVar[bool] = False
    """Whether its error is a share of something, and so has no unit."""
    aim: ClassVar[float] = 1.0
    """The share of the allowed error under which a solve ends."""
    target: ClassVar[Literal["", "CURVE", "PLANE", "FRAME", "SEAMS"]] = ""
    """What it takes from an object: the fields `points` and `segments`, `point` and `normal`, or
    `frame`, which is optional. `seams` are the marked edges of the reference."""
    needs_vertices: ClassVar[bool] = False
    """Whether applying it to every vertex can only be an oversight."""
    stored_as: ClassVar[dict[str, str]] = {}
    """The options that have another name in Blender and in presets."""

    def __post_init__(self) -> None:
        if self.weight is not None:
            require_range("a soft constraint's weight", self.weight, 1e-6, 1e9)
        check_settings(self, self.kind.label)

    @abstractmethod
    def _batches(self, site: Site) -> list[Batch]:
        """Check the options, and make the terms."""

    @property
    def _needs_up(self) -> bool:
        """Whether it would ask for something else if another axis were up."""
        return False

    def _allowed(self, tolerance: float, edge: float) -> float:
        """The largest error, given the design's `tolerance` and its mean `edge`."""
        return tolerance / edge if self.is_angle else tolerance

    def _figures(self, term: Projection, values: Floats) -> Floats:
        """(count,) what a report gives the largest of."""
        if self.reports_measure and isinstance(term, Range):
            return term.measure(values)
        return term.error(values)

    def _always_met(self, site: Site) -> Ints:
        """Elements that count as meeting it, and need no term."""
        return np.zeros(0, np.int64)

    def _remark(self, site: Site) -> str:
        """A warning about what it cannot serve, if there is any."""
        return ""

    def _slack(self, term: Projection, spare: float, start: Floats) -> float:
        """How much of the `spare` tolerance to widen a term by, at the (n, 3) `start`."""
        return SLACK * spare

    def _fixed(self, batches: list[Batch]) -> Self:
        """The same, with what it took from the mesh written in, so that a drag keeps that."""
        return self
