"""Vertices whose four faces touch one cone, so that their offsets meet in a point."""

from dataclasses import dataclass
from math import atan2

import numpy as np

from ...arrays import Floats, Ints, listing
from ...kernels.jit import inline, kernel
from ...kernels.points import clamp, cross, dot, norm, row, set_row
from ...settings import Choice
from ...terms.term import stencil_operator
from ..constraint import Batch, Constraint, Projection, Site


@dataclass(frozen=True, kw_only=True, eq=False)
class Conical(Constraint):
    """Flat panels of one thickness meet in a point at each inner vertex that has four faces."""

    kind = Choice(
        "CONICAL", "Conical", "Flat panels of one thickness meet in a point at each vertex", 4
    )
    state = "Conical to"
    is_angle = True

    def _batches(self, site: Site) -> list[Batch]:
        stars = site.mesh._topology.stars
        stars = stars[site.chosen[stars[:, 0]]]
        return [(stars[:, 0], ConicalVertex(stars, site.vertex_count))]

    def _left_out(self, site: Site) -> Ints:
        topology = site.mesh._topology
        return np.flatnonzero(site.chosen & topology.inner & (topology.valences > 4))

    def _remark(self, site: Site) -> str:
        if not len(nodes := self._left_out(site)):
            return ""
        numbers = listing(site.mesh.node_numbers[nodes])
        return f"Conical leaves out nodes with over four faces: {numbers}"


class ConicalVertex(Projection):
    """At each of the (count, 5) `stars`, a vertex and its ring, opposite angles have equal sums.

    Its four rows are the edges that leave the vertex. The error is in radians.
    """

    name = "conical vertices"

    def __init__(self, stars: Ints, vertex_count: int) -> None:
        edges = np.column_stack([-np.ones(4), np.eye(4)])
        super().__init__(stencil_operator(stars, edges, vertex_count), 4)

    def error(self, values: Floats) -> Floats:
        following = np.roll(values, -1, axis=1)
        sines = np.linalg.norm(np.cross(values, following), axis=2)
        angles = np.arctan2(sines, np.einsum("vkc,vkc->vk", values, following))
        return abs(angles @ [1.0, -1.0, 1.0, -1.0])

    def project(self, target: Floats, out: Floats) -> None:
        np.copyto(out, target)
        _project(target, out, np.zeros((4, 3)))


@inline
def _imbalance(edges: Floats, first: int, gradient: Floats) -> float:
    """The alternating sum of a star's angles. Adds its gradient to the (4, 3) `gradient`."""
    total = 0.0
    for k in range(4):
        u, v = row(edges, first + k), row(edges, first + (k + 1) % 4)
        normal = cross(u, v)
        sign = 1.0 - 2 * (k % 2)
        sine = norm(normal)
        total += sign * atan2(sine, dot(u, v))
        if sine > 1e-9 * abs(dot(u, v)):
            by_u = cross(u, normal) * (sign / (sine * dot(u, u)))
            by_v = cross(normal, v) * (sign / (sine * dot(v, v)))
            set_row(gradient, k, row(gradient, k) + by_u)
            set_row(gradient, (k + 1) % 4, row(gradient, (k + 1) % 4) + by_v)
    return total


@kernel
def _project(target: Floats, out: Floats, gradient: Floats) -> None:
    """Project the target again and again on the constraint as linearised at the last answer."""
    for first in range(0, 4 * len(target), 4):
        for _ in range(20):
            for k in range(4):
                gradient[k, 0] = gradient[k, 1] = gradient[k, 2] = 0.0
            imbalance = _imbalance(out, first, gradient)
            if abs(imbalance) < 1e-11:
                break
            at_target = imbalance
            steepness = 1e-300
            for k in range(4):
                at_target += dot(row(gradient, k), row(target, first + k) - row(out, first + k))
                steepness += dot(row(gradient, k), row(gradient, k))
            step = clamp(at_target, -np.pi, np.pi) / steepness
            for k in range(4):
                set_row(out, first + k, row(target, first + k) - step * row(gradient, k))
