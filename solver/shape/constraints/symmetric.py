"""Mirror symmetry."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats, Ints, lengths, listing
from ...late import spatial
from ...settings import Choice, Setting
from ...terms.term import stencil_operator
from ..constraint import Batch, Constraint, Projection, Site

AXES = tuple(Choice(axis, axis, f"Mirror along {axis}", k) for k, axis in enumerate("XYZ"))
REACH = 0.5
"""A vertex's partner starts within this many mean edges of its mirror image."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Symmetric(Constraint):
    """Each vertex mirrors the one that starts nearest its image, along an `axis` of the `frame`."""

    kind = Choice("SYMMETRIC", "Symmetric", "The mesh is its own mirror image", 10)
    state = "Symmetric to"
    target = "FRAME"

    axis: Literal["X", "Y", "Z"] = Setting(
        "Axis",
        "Of the target; with none, of the world through the mesh's middle",
        "X",
        choices=AXES,
    ).field()
    frame: ArrayLike | None = None
    """A (4, 4) transform. By default, the world's axes at the middle of the chosen vertices."""

    @property
    def _needs_up(self) -> bool:
        return self.axis != "X"

    def _mirror(self, site: Site) -> tuple[Floats, Floats]:
        axis = "XYZ".index(self.axis)
        if self.frame is None:
            return site.positions[site.chosen].mean(axis=0), np.eye(3)[axis]
        frame = np.asarray(self.frame, float)[:3]
        return site.plane(frame[:, 3], np.cross(frame[:, (axis + 1) % 3], frame[:, (axis + 2) % 3]))

    def _pairs(self, site: Site) -> Ints:
        """(k, 2) partners. A vertex on the mirror is its own."""
        ids = np.flatnonzero(site.chosen)
        points = site.positions[ids]
        away, partners = spatial.KDTree(points).query(_mirrored(points, *self._mirror(site)))
        own = np.arange(len(ids))
        is_pair = (partners[partners] == own) & (own <= partners) & (away < REACH * site.edge)
        return np.column_stack([ids, ids[partners]])[is_pair]

    def _batches(self, site: Site) -> list[Batch]:
        if not site.chosen.any():
            return []
        pairs = self._pairs(site)
        return [(pairs[:, 0], MirroredPair(pairs, site.vertex_count, *self._mirror(site)))]

    def _remark(self, site: Site) -> str:
        chosen = np.flatnonzero(site.chosen)
        if not len(chosen) or not len(alone := np.setdiff1d(chosen, self._pairs(site))):
            return ""
        return f"Symmetric finds no partner for nodes {listing(site.mesh.node_numbers[alone])}"


class MirroredPair(Projection):
    """The error is the distance of one of the (count, 2) `pairs` from the other's image."""

    name = "symmetry"

    def __init__(self, pairs: Ints, vertex_count: int, point: Floats, normal: Floats) -> None:
        super().__init__(stencil_operator(pairs, np.eye(2), vertex_count), 2)
        self._mirror = (point, normal)

    def error(self, values: Floats) -> Floats:
        return lengths(values[:, 0] - _mirrored(values[:, 1], *self._mirror))

    def project(self, target: Floats, out: Floats) -> None:
        out[:] = (target + _mirrored(target[:, ::-1], *self._mirror)) / 2


def _mirrored(points: Floats, point: Floats, normal: Floats) -> Floats:
    return points - 2 * ((points - point) @ normal)[..., None] * normal
