"""What is asked for: a mesh, its constraints, and what to stay near."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, require_range
from ..errors import InputError
from ..terms.on_surface import OnSurface
from .constraints import Batch, Constraint, Site
from .mesh import Mesh


@dataclass(frozen=True, kw_only=True, eq=False)
class Design:
    """The mesh is to meet the hard constraints, and minimise half the weighted sum of squares
    of its distances to the reference, its unfairness and its errors in the soft constraints.
    """

    mesh: Mesh
    constraints: Sequence[Constraint] = ()
    tolerance: float = 0.001
    """The largest error in a hard constraint. An angle's counts as the arc at one mean edge."""
    reference: Mesh | None = None
    """The surface to stay near; by default, the mesh as it starts."""
    closeness: float = 1.0
    fairness: float = 0.5
    """Weighs the Laplacian of the displacement, so it keeps the design's own lines."""
    smoothing: float = 0.0
    """Weighs the Laplacian of the positions, so it straightens the lines."""
    boundary: Literal["SLIDE", "FIXED", "FREE"] = "SLIDE"
    """SLIDE stays near the starting boundary curve."""
    pin_weights: ArrayLike | None = None
    """(n,) from 0 to 1. A vertex of weight 1 stays exactly where it is; less is a spring."""
    guard: bool = True
    """Keep edges over half their starting length, and corners from folding."""
    stored_in: ArrayLike | None = None
    """The (4, 4) transform of a frame in which the result will be kept in single precision.
    The tolerance is then judged after that rounding."""

    def __post_init__(self) -> None:
        require_range("the tolerance", self.tolerance, 1e-30)
        for name in ("closeness", "fairness", "smoothing"):
            require_range(name, getattr(self, name), 0, 1e6)
        if self.boundary not in ("SLIDE", "FIXED", "FREE"):
            raise InputError(f"the boundary must be SLIDE, FIXED or FREE, not {self.boundary!r}")

    @cached_property
    def _edge(self) -> float:
        return float(self.mesh.edge_lengths().mean())

    @cached_property
    def _origin(self) -> Floats:
        return self.mesh.positions[self.mesh._topology.corners].mean(axis=0)

    @cached_property
    def _pins(self) -> Floats:
        """(n,) the pins' weights. Vertices that belong to no face are pinned too."""
        topology = self.mesh._topology
        pins = self._per_vertex(self.pin_weights, 0.0, "pin weights")
        pins[topology.valences == 0] = 1
        if self.boundary == "FIXED":
            pins[topology.boundary] = 1
        return pins

    @cached_property
    def _batches(self) -> list[list[Batch]]:
        """Each constraint's terms, which measure it exactly as it was asked for."""
        found = []
        for constraint in self.constraints:
            chosen = self._per_vertex(constraint.vertices, 1.0, "a constraint's vertices") > 0
            chosen &= self.mesh._topology.valences > 0
            batches = constraint._batches(Site(self.mesh, chosen, self._edge, self._origin))
            found.append([batch for batch in batches if len(batch[0])])
        return found

    @cached_property
    def _nearness(self) -> OnSurface:
        """Every vertex of a face, on the reference."""
        surface = self.reference or self.mesh
        valences = self.mesh._topology.valences
        points = surface.positions - self._origin
        triangles = surface._triangles()
        return OnSurface(np.flatnonzero(valences), len(valences), points, triangles, self._edge / 2)

    def _allowed(self, constraint: Constraint, length: float | None = None) -> float:
        """The tolerance, or another `length`, in the unit of the constraint's error."""
        length = self.tolerance if length is None else length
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
