"""What is asked for: a mesh, its constraints, and what to stay near."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, lengths
from ..errors import InputError
from ..mesh.closest import ClosestPoints
from ..mesh.mesh import Mesh
from ..settings import Choice, Setting, check_settings, settings_in
from ..terms.term import vertex_rows
from .constraint import Batch, Constraint, Site
from .constraints.panel_types import PanelTypes
from .constraints.planar import Planar
from .joints import ClosedJoints
from .on_surface import OnSurface
from .record import Record, word_for, word_for_constraint

BOUNDARIES = (
    Choice("SLIDE", "Slide", "Boundary vertices stay near the starting boundary curve", 0),
    Choice("FIXED", "Fixed", "Boundary vertices do not move", 1),
    Choice("FREE", "Free", "Boundary vertices move like any others", 2),
)


def _weight(label: str, description: str, default: float) -> Any:
    return Setting(label, description, default, (0, 1e4), accepts=(0, 1e6), digits=3).field()


@dataclass(frozen=True, kw_only=True, eq=False)
class Design:
    """The mesh is to meet the hard constraints, and minimise half the weighted sum of squares
    of its distances to the reference, its unfairness and its errors in the soft constraints.
    """

    mesh: Mesh
    constraints: Sequence[Constraint] = ()
    tolerance: float = Setting(
        "Tolerance",
        "The largest warp or error in length allowed, in world space. An error in an angle "
        "counts as its arc at one mean edge",
        0.001,
        (1e-12, 1e9),
        "LENGTH",
        accepts=(1e-30, np.inf),
        digits=5,
    ).field()
    reference: Mesh | None = None
    """The surface to stay near; by default, the mesh as it was designed."""
    closeness: float = _weight("Closeness", "How much staying on the reference counts", 1.0)
    face_closeness: float = _weight(
        "Face Closeness",
        "How much it counts that the middles of faces stay on the reference, and not only corners",
        0.0,
    )
    fairness: float = _weight(
        "Fairness", "How much it counts that the mesh's lines keep their flow", 0.5
    )
    """Weighs the Laplacian of the displacement."""
    smoothing: float = _weight(
        "Smoothing", "How much it counts that the mesh's lines run straight", 0.0
    )
    """Weighs the Laplacian of the positions."""
    boundary: Literal["SLIDE", "FIXED", "FREE"] = Setting(
        "Boundary", "How the open edges of the mesh may move", "SLIDE", choices=BOUNDARIES
    ).field()
    pin_weights: ArrayLike | None = None
    """(n,) from 0 to 1. A vertex of weight 1 stays exactly where it is; less is a spring."""
    guard: bool = Setting(
        "No Collapse", "Keep edges over half their starting length, and corners from folding", True
    ).field()
    stored_in: ArrayLike | None = None
    """The (4, 4) transform of a frame in which the result will be kept in single precision.
    The tolerance is then judged after that rounding."""
    record: Record | None = None
    """That of the mesh's last solve. The objective is then measured from the design that that one
    began with, and only the vertices near a change since then move."""

    def __post_init__(self) -> None:
        check_settings(self, "the design")

    @cached_property
    def _constraints(self) -> list[Constraint]:
        """Those asked for, and those that go without saying."""
        return [*self.constraints, *([ClosedJoints()] if len(self.mesh._staggered.joints) else [])]

    @property
    def _type_tolerance(self) -> float:
        """Within which panels count as one type."""
        asked = [each.allowance for each in self.constraints if isinstance(each, PanelTypes)]
        return max(asked, default=0) or self.tolerance

    @cached_property
    def _edge(self) -> float:
        return float(self.mesh.edge_lengths().mean())

    @cached_property
    def _origin(self) -> Floats:
        return self.mesh.positions[self.mesh._topology.corners].mean(axis=0)

    @cached_property
    def _anchor(self) -> Floats:
        """(n, 3) the vertices as they were designed: before any solve, but with every edit."""
        if not self._record:
            return self.mesh.positions
        edits = self.mesh.positions - self._record.solved
        edits[lengths(edits) <= self._least_change] = 0
        return self._record.anchor + edits

    @cached_property
    def _record(self) -> Record | None:
        return self.record and self.record.carried_to(self.mesh.positions, self._least_change)

    @cached_property
    def _left_behind(self) -> Flags:
        """(n,) the vertices under which the reference has changed since the last solve."""
        if not self._record or self.reference is None:
            return np.zeros(len(self.mesh.positions), bool)
        feet = self._record.feet - self._origin
        has_moved = lengths(self._surface.nearest(feet) - feet) > self._least_change
        return has_moved & (self.mesh._topology.valences > 0)

    @property
    def _least_change(self) -> float:
        """A vertex or a reference that has moved by less has not moved."""
        return self.tolerance / 10 + 4 * self._resolution

    @cached_property
    def _aims(self) -> frozenset[str]:
        """A word for the objective, and one for each hard constraint."""
        words = [(each.weight, word_for_constraint(each)) for each in self.constraints]
        objective = [getattr(self, name) for name in settings_in(self)]
        objective += [self.reference is None, self._pins[(self._pins > 0) & (self._pins < 1)]]
        objective += [word for weight, word in words if weight]
        return frozenset([word_for(objective), *(word for weight, word in words if not weight)])

    def _record_of(self, positions: Floats, is_met: bool) -> Record:
        feet = positions.copy()
        if self.reference is not None:
            feet[self.mesh._topology.valences > 0] = self._origin + self._feet(positions)
        aims = self._aims if is_met else frozenset()
        return Record(positions, self._anchor, feet[self.mesh._leaders], aims)

    def _feet(self, positions: Floats) -> Floats:
        """The nearest points of the reference to the vertices of faces, relative to the origin."""
        values = self._nearness.values(positions - self._origin)
        feet = np.empty_like(values)
        self._nearness.project(values, feet)
        return feet[:, 0]

    @cached_property
    def _pins(self) -> Floats:
        """(n,) the pins' weights. Vertices that belong to no face are pinned too."""
        topology = self.mesh._topology
        pins = self._per_vertex(self.pin_weights, 0.0, "pin weights")
        pins[topology.valences == 0] = 1
        if self.boundary == "FIXED":
            pins[self.mesh._rim] = 1
        return pins

    @cached_property
    def _sites(self) -> list[Site]:
        """One for each constraint."""
        used = self.mesh._topology.valences > 0
        chosen = (
            self._per_vertex(constraint.vertices, 1.0, "a constraint's vertices") > 0
            for constraint in self._constraints
        )
        shared = self._edge, self._origin, self._surface, self._pins == 1, self._reference
        return [Site(self.mesh, each & used, *shared) for each in chosen]

    @cached_property
    def _batches(self) -> list[list[Batch]]:
        """Each constraint's terms, which measure it exactly as it was asked for."""
        return [
            [batch for batch in constraint._batches(site) if len(batch[0])]
            for constraint, site in zip(self._constraints, self._sites, strict=True)
        ]

    @property
    def _allowed_warps(self) -> Floats:
        """(f,) the tolerance, plus the least allowance that any constraint gives each face."""
        least = np.full(len(self.mesh._topology.sizes), np.inf)
        for constraint, site in zip(self._constraints, self._sites, strict=True):
            if isinstance(constraint, Planar):
                least[site.faces] = np.minimum(least[site.faces], constraint.allowance)
        return self.tolerance + np.where(least < np.inf, least, 0.0)

    @cached_property
    def _reference(self) -> Mesh:
        return self.reference or self.mesh.moved(self._anchor)

    @cached_property
    def _surface(self) -> ClosestPoints:
        """The reference, relative to the origin."""
        surface = self._reference
        return ClosestPoints(surface.positions - self._origin, surface._triangles(), self._edge / 2)

    @cached_property
    def _nearness(self) -> OnSurface:
        """Every vertex of a face, on the reference."""
        valences = self.mesh._topology.valences
        return OnSurface(vertex_rows(np.flatnonzero(valences), len(valences)), self._surface)

    def _allowed(self, constraint: Constraint) -> float:
        return constraint._allowed(self.tolerance, self._edge)

    def _in_unit_of(self, constraint: Constraint, length: float) -> float:
        return length / self._edge if constraint.is_angle else length

    def _stored(self, positions: Floats) -> Floats:
        """World `positions` as they will be kept."""
        if self.stored_in is None:
            return positions
        frame = np.asarray(self.stored_in, float)
        local = (positions - frame[:3, 3]) @ np.linalg.inv(frame[:3, :3]).T
        return local.astype(np.float32).astype(float) @ frame[:3, :3].T + frame[:3, 3]

    @cached_property
    def _resolution(self) -> float:
        """The widest step between neighbouring stored coordinates, as a length in the world."""
        used = self.mesh.positions[self.mesh._topology.valences > 0]
        if self.stored_in is None:
            return float(np.spacing(abs(used).max()))
        frame = np.asarray(self.stored_in, float)
        local = (used - frame[:3, 3]) @ np.linalg.inv(frame[:3, :3]).T
        steps = np.spacing(abs(local).max(axis=0).astype(np.float32))
        return float((steps * np.linalg.norm(frame[:3, :3], axis=0)).max())

    def _per_vertex(self, given: ArrayLike | None, default: float, what: str) -> Floats:
        """Values from 0 to 1. Vertices at one place get the largest among them."""
        count = len(self.mesh.positions)
        if given is None:
            return np.full(count, default)
        values = np.asarray(given, float)
        if values.shape != (count,) or not ((values >= 0) & (values <= 1)).all():
            raise InputError(f"{what}: expected {count:,} values from 0 to 1")
        merged = np.zeros(count)
        np.maximum.at(merged, self.mesh._leaders, values)
        return merged
