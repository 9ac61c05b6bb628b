"""The part of a step's change of velocity that only stopped things from running into each other."""

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...kernels.jit import kernel
from ...kernels.points import cross, dot, row, set_row, times
from ..contact.sweeps import relative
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
        model.copy_to_nodes(of_vertices, stopped)
        stopped[self._rigid] = bodies.velocity(of_bodies)
        return stopped


@kernel
def _find_stopped(
    listed: Ints, impulses: Floats, points: Ints, shares: Floats, normals: Floats, vertices: Floats,
    change: Floats, inverse_masses: Floats, is_supported: Flags, bodies: Ints, centres: Floats,
    masses: Floats, inverse_inertia: Floats, of_vertices: Floats, of_bodies: Floats,
) -> None:  # fmt: skip
    """Projected Gauss-Seidel. Cloth that lies on a collider stops a prop as the collider would."""
    count = len(vertices)
    ends, reads = np.zeros((len(listed), 4), np.int64), np.zeros((len(listed), 4))
    gives, ways = np.zeros((len(listed), 4)), np.empty((len(listed), 3))
    partings, inverses = np.zeros(len(listed)), np.zeros(len(listed))
    rigid = np.full((len(listed), 2), -1)
    levers = np.zeros((len(listed) if len(masses) else 0, 4, 3))
    """For each side that is rigid, the force and the torque of a unit impulse, over its mass."""
    gauges = np.zeros_like(levers)
    """And how fast the contact parts for its linear and its angular momentum."""
    for at, index in enumerate(listed):
        way = row(normals, index)
        set_row(ways, at, way)
        for side in range(2):
            if points[index, 3 * side] < count:
                rigid[at, side] = bodies[points[index, 3 * side]]
        compliance = 0.0
        for k in range(4):
            vertex, share = points[index, k], shares[index, k]
            if vertex >= count:
                continue
            ends[at, k], reads[at, k] = vertex, share
            partings[at] += share * dot(way, row(change, vertex))
            if bodies[vertex] >= 0:
                arm = row(vertices, vertex) - row(centres, bodies[vertex])
                lever = 4 * at + (0 if bodies[vertex] == rigid[at, 0] else 2)
                set_row(levers, lever, row(levers, lever) + share * way)
                set_row(levers, lever + 1, row(levers, lever + 1) + share * cross(arm, way))
            elif not (is_supported[vertex] and max(rigid[at, 0], rigid[at, 1]) >= 0):
                gives[at, k] = share * inverse_masses[vertex]
                compliance += share * gives[at, k]
        for k in range(4):
            body = rigid[at, k // 2]
            if body >= 0:
                pull = row(levers, 4 * at + k)
                gauge = times(inverse_inertia, body, pull) if k % 2 else pull
                set_row(gauges, 4 * at + k, gauge)
                set_row(levers, 4 * at + k, pull / masses[body])
                compliance += dot(pull, gauge) / masses[body]
        inverses[at] = 1 / compliance if compliance > 0 else 0.0

    first = 0.0
    for _ in range(SWEEPS):
        largest = 0.0
        for at in range(len(listed)):
            way = row(ways, at)
            parting = partings[at] - dot(way, relative(ends, reads, at, of_vertices))
            for k in range(4 if len(masses) else 0):
                if rigid[at, k // 2] >= 0:
                    motion = row(of_bodies, 2 * rigid[at, k // 2] + k % 2)
                    parting -= dot(row(gauges, 4 * at + k), motion)
            impulse = max(parting * inverses[at], -impulses[at])
            if not impulse:
                continue
            impulses[at] += impulse
            largest = max(largest, abs(impulse) / inverses[at])
            for k in range(4):
                moved = row(of_vertices, ends[at, k]) + impulse * gives[at, k] * way
                set_row(of_vertices, ends[at, k], moved)
                if rigid[at, k // 2] >= 0:
                    place = 2 * rigid[at, k // 2] + k % 2
                    more = impulse * row(levers, 4 * at + k)
                    set_row(of_bodies, place, row(of_bodies, place) + more)
        first = max(first, largest)
        if largest <= SETTLED * first:
            break
