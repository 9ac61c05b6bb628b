"""The part of a step's change of velocity that only stopped things from running into each other."""

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...kernels.jit import inline, kernel
from ...kernels.lanes import Lanes, point
from ...kernels.points import cross, dot, origin, row, set_row
from ..contact.term import Contacts
from ..model import Model
from .turning import rigid_pieces

SWEEPS = 40
SETTLED = 1e-3
"""The sweeps end once none changes a velocity by more than this share of what the first did."""


class Impacts:
    """Soft bodies have none: their rebound is their `bounce`."""

    def __init__(self, model: Model) -> None:
        self._model = model
        is_free = model.vertex_is_node & ~model.pins
        is_free &= ~model.of_vertices(part.is_solid for part in model.parts)
        self._inverse_masses = is_free / model.vertex_masses
        is_rigid = np.array([part.is_rigid for part in model.parts])
        self._bodies = model.of_vertices(np.where(is_rigid, np.cumsum(is_rigid) - 1, -1))
        """(n,) each vertex's place among the rigid bodies, or -1."""
        self._rigid = np.flatnonzero(model.of_nodes(is_rigid))
        self._masses = 4 * model.masses[self._rigid[::4]]

    def stopped(
        self, change: Floats, nodes: Floats, contacts: Contacts, seconds: float
    ) -> Floats | float:
        """(m, 3) the least impulses along the contacts' normals that explain its parting there.

        They are equal and opposite, so taking them from the `change` of velocity keeps momentum.
        They are taken from the forces too, as if spread over `seconds`: the next step has no use
        for that part.
        """
        model = self._model
        pressing = np.flatnonzero(contacts.pressures > 0)
        if not len(pressing):
            return 0.0
        bodies = rigid_pieces(nodes[self._rigid])
        of_vertices = np.zeros((len(model.pins), 3))
        of_bodies = np.zeros((len(self._masses), 2, 3))
        ends = contacts.points[pressing]
        is_supported = np.zeros(len(model.pins) + 1, bool)
        is_supported[ends[ends.max(axis=1) >= len(model.pins)].clip(max=len(model.pins))] = True
        impulses = np.zeros(len(pressing))
        _find_stopped(
            pressing, impulses, contacts.points, contacts.shares, contacts.normals,
            model.vertices(nodes), model.vertices(change), self._inverse_masses, is_supported,
            self._bodies.astype(np.int64), bodies.centres, self._masses, bodies.inverse_inertia,
            of_vertices, of_bodies,
        )  # fmt: skip
        kept = 1 - impulses / (seconds * contacts.pressures[pressing])
        contacts.forces[pressing] *= np.maximum(kept, 0)[:, None]
        stopped = np.zeros_like(change)
        stopped[model.node_is_vertex] = of_vertices[model.vertex_is_node]
        stopped[self._rigid] = bodies.velocity(of_bodies)
        return stopped


@inline
def _spin(inverse_inertia: Floats, body: int, angular: Lanes) -> Lanes:
    x, y = row(inverse_inertia, 3 * body), row(inverse_inertia, 3 * body + 1)
    return point(dot(x, angular), dot(y, angular), dot(row(inverse_inertia, 3 * body + 2), angular))


@kernel
def _find_stopped(
    listed: Ints, impulses: Floats, points: Ints, shares: Floats, normals: Floats, vertices: Floats,
    change: Floats, inverse_masses: Floats, is_supported: Flags, bodies: Ints, centres: Floats,
    masses: Floats, inverse_inertia: Floats, of_vertices: Floats, of_bodies: Floats,
) -> None:  # fmt: skip
    """Projected Gauss-Seidel. Cloth that lies on a collider stops a prop as the collider would."""
    count = len(vertices)
    levers = np.empty((2, 2, 3))
    """For each side that is rigid, the force and the torque of a unit impulse."""
    gives = np.empty(4)
    first = 0.0
    for _ in range(SWEEPS):
        largest = 0.0
        for at, index in enumerate(listed):
            way = row(normals, index)
            ends = points[index, 0], points[index, 3]
            rigid = (
                bodies[ends[0]] if ends[0] < count else -1,
                bodies[ends[1]] if ends[1] < count else -1,
            )
            for k in range(4):
                set_row(levers, k, origin())
            parting = compliance = 0.0
            for k in range(4):
                vertex, share = points[index, k], shares[index, k]
                gives[k] = 0.0
                if vertex < count:
                    parting += share * dot(way, row(change, vertex) - row(of_vertices, vertex))
                    if bodies[vertex] >= 0:
                        arm = row(vertices, vertex) - row(centres, bodies[vertex])
                        side = 0 if bodies[vertex] == rigid[0] else 2
                        set_row(levers, side, row(levers, side) + share * way)
                        set_row(levers, side + 1, row(levers, side + 1) + share * cross(arm, way))
                    elif not (is_supported[vertex] and max(rigid) >= 0):
                        gives[k] = share * inverse_masses[vertex]
                        compliance += share * gives[k]
            for side, body in enumerate(rigid):
                if body >= 0:
                    force, torque = row(levers, 2 * side), row(levers, 2 * side + 1)
                    spin = _spin(inverse_inertia, body, torque)
                    parting -= dot(force, row(of_bodies, 2 * body))
                    parting -= dot(spin, row(of_bodies, 2 * body + 1))
                    compliance += (dot(force, force) + dot(torque, spin)) / masses[body]
            impulse = max(parting / compliance, -impulses[at]) if compliance > 0 else 0.0
            impulses[at] += impulse
            largest = max(largest, abs(impulse) * compliance)
            for k in range(4):
                if gives[k]:
                    vertex = points[index, k]
                    set_row(
                        of_vertices, vertex, row(of_vertices, vertex) + impulse * gives[k] * way
                    )
                body = rigid[k // 2]
                if body >= 0:
                    more = impulse / masses[body] * row(levers, k)
                    set_row(of_bodies, 2 * body + k % 2, row(of_bodies, 2 * body + k % 2) + more)
        first = max(first, largest)
        if largest <= SETTLED * first:
            break
