"""Neighbouring faces that fold by no more than an angle."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints
from ...kernels.jit import inline, kernel
from ...kernels.lanes import Lanes
from ...kernels.points import cross, dot, norm, row, set_row
from ...late import sp
from ...mesh.topology import Topology
from ...settings import Choice, Setting
from ...terms.constraint import Range
from ..constraint import HALF_TURN, Batch, Constraint, Site


@dataclass(frozen=True, kw_only=True, eq=False)
class FoldRange(Constraint):
    """The normals of two faces that share an edge differ by at most `largest` radians."""

    kind = Choice("FOLD_RANGE", "Fold Range", "Neighbouring faces fold by at most an angle", 8)
    state = "Folds up to"
    reports_measure = True
    domain = "EDGE"
    is_angle = True
    stored_as = {"largest": "largest_angle"}

    largest: float = Setting(
        "Largest",
        "No fold between neighbouring faces is sharper",
        np.pi / 9,
        (0, np.pi),
        "ROTATION",
        accepts=HALF_TURN,
        digits=1,
    ).field()

    def _batches(self, site: Site) -> list[Batch]:
        topology = site.mesh._topology
        edges, sides = topology.hinges
        chosen = site.within(topology.edges[edges])
        return [(edges[chosen], Fold(topology, sides[:, chosen], self.largest))]


class Fold(Range):
    """At each pair of the (2, count) `sides`. The four rows are two vectors that span each face.

    They are the lowest Fourier mode of its corners, which for a quad are its diagonals.
    """

    name = "fold"

    def __init__(self, topology: Topology, sides: Ints, largest: float) -> None:
        face = topology.face_of
        turns = 2 * np.pi * (np.arange(len(face)) - topology.starts[face]) / topology.sizes[face]
        entries = np.array([np.cos(turns), np.sin(turns)]) * np.sqrt(2 / topology.sizes[face])
        places = (np.append(2 * face, 2 * face + 1), np.tile(topology.corners, 2))
        shape = (2 * len(topology.sizes), topology.vertex_count)
        spans = sp.csr_matrix((entries.ravel(), places), shape)
        is_flipped = np.equal(*topology.corners[sides])
        first, second = 2 * face[sides]
        rows = np.column_stack([first, first + 1, second + is_flipped, second + ~is_flipped])
        super().__init__(spans[rows.ravel()], 4, -np.inf, largest)

    def measure(self, values: Floats) -> Floats:
        a, b = np.cross(values[:, 0], values[:, 1]), np.cross(values[:, 2], values[:, 3])
        return np.arctan2(np.linalg.norm(np.cross(a, b), axis=1), np.einsum("kc,kc->k", a, b))

    def project(self, target: Floats, out: Floats) -> None:
        np.copyto(out, target)
        _project(target, self.high, out)


@inline
def _slopes(u: Lanes, v: Lanes, axis: Lanes) -> tuple[Lanes, Lanes]:
    """How the face's turn about the unit `axis` grows with each of its two vectors."""
    normal = cross(u, v)
    scaled = normal / (dot(normal, normal) + 1e-300)
    return scaled * -dot(v, axis), scaled * dot(u, axis)


@kernel
def _project(target: Floats, largest: Floats, out: Floats) -> None:
    """Project the target again and again on the limit as linearised at the last answer."""
    for fold in range(len(target)):
        at = 4 * fold
        for attempt in range(30):
            u, v, p, q = row(out, at), row(out, at + 1), row(out, at + 2), row(out, at + 3)
            axis = cross(cross(u, v), cross(p, q))
            excess = np.arctan2(norm(axis), dot(cross(u, v), cross(p, q))) - largest[fold]
            if abs(excess) < 1e-11 or (excess < 0 and attempt == 0):
                break
            axis = axis / (norm(axis) + 1e-300)
            slopes = _slopes(u, v, -axis) + _slopes(p, q, axis)
            steepness = 1e-300
            for k in range(4):
                excess += dot(slopes[k], row(target, at + k) - row(out, at + k))
                steepness += dot(slopes[k], slopes[k])
            for k in range(4):
                set_row(out, at + k, row(target, at + k) - excess / steepness * slopes[k])
