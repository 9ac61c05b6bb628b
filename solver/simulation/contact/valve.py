"""How hard colliders may push before they give way.

A collider that pushes freely is strong. Where colliders push against each other there is no
place for the cloth, and force would only crush and grip it, so there they are weak and smooth.
"""

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...kernels.jit import kernel
from ...kernels.points import clamp, dot, norm, row, set_row
from .term import Contacts
from .world import World

STRONG = 30.0
WEAK = 0.5
"""The force on a vertex, as multiples of its strength."""
OPPOSED = (0.2, 0.7)
"""The pushes near a vertex cancel if their sum is under the first share of their sizes, and are
free over the second."""
LAYERS = 3
"""Through how many contacts between bodies a push is followed."""


def cap_forces(world: World, contacts: Contacts, jolt: float) -> None:
    """Set the caps of the contacts with colliders, and their friction, from their latest forces.

    `jolt` is the acceleration that would stop the fastest vertex within the step.
    """
    triangles = world.mesh.triangles[: world.first_triangle[world.bodies]]
    wrapped = _wrapped(contacts, len(world.points), world.simulated, OPPOSED[1])
    freedom = _freedom(contacts, wrapped, triangles, world.simulated, *OPPOSED, LAYERS)
    strength = world.mesh.strength[: world.simulated]
    strong = STRONG * np.maximum(strength, jolt * world.masses[: world.simulated])
    _share_out(contacts, (WEAK * strength) ** (1 - freedom) * strong**freedom, freedom)


@kernel
def _wrapped(contacts: Contacts, count: int, simulated: int, free: float) -> Flags:
    """(count,) the colliders' vertices that are pushed from both sides, as a blade in a fold is."""
    points, shares, normals, forces = (
        contacts.points,
        contacts.shares,
        contacts.normals,
        contacts.forces,
    )
    sums = np.zeros((count, 3))
    sizes = np.zeros(count)
    for index in range(len(points)):
        normal = row(normals, index)
        pressure = dot(row(forces, index), normal)
        for k in range(4 if pressure > 0 else 0):
            set_row(
                sums,
                points[index, k],
                row(sums, points[index, k]) + shares[index, k] * pressure * normal,
            )
            sizes[points[index, k]] += abs(shares[index, k]) * pressure
    wrapped = np.zeros(count, np.bool_)
    for vertex in range(simulated, count):
        wrapped[vertex] = norm(row(sums, vertex)) < free * sizes[vertex]
    return wrapped


@kernel
def _freedom(
    contacts: Contacts,
    wrapped: Flags,
    triangles: Ints,
    simulated: int,
    low: float,
    high: float,
    layers: int,
) -> Floats:
    """(simulated,) from 0 where the colliders' pushes cancel to 1 where they agree."""
    points, shares, normals, forces = (
        contacts.points,
        contacts.shares,
        contacts.normals,
        contacts.forces,
    )
    pushes = np.zeros((simulated, 4))
    """Their sum, and the sum of their sizes."""
    inner = np.empty(len(points), np.int64)
    count = 0
    for index in range(len(points)):
        pressure = dot(row(forces, index), row(normals, index))
        if pressure <= 0:
            continue
        if max(points[index, 0], points[index, 3]) < simulated:
            inner[count] = index
            count += 1
            continue
        # What is wrapped cannot pinch.
        if wrapped[points[index, 0]] | wrapped[points[index, 3]]:
            continue
        for k in range(4):
            if points[index, k] < simulated:
                for axis in range(3):
                    pushes[points[index, k], axis] += (
                        shares[index, k] * pressure * normals[index, axis]
                    )
                pushes[points[index, k], 3] += abs(shares[index, k]) * pressure

    for layer in range(layers + 1):
        spread = pushes.copy()
        weights = np.ones(simulated)
        if layer == layers:
            for face in range(len(triangles)):
                for i in range(3):
                    for c in range(4):
                        spread[triangles[face, i], c] += pushes[triangles[face, (i + 1) % 3], c]
        else:
            for index in inner[:count]:
                for i in range(4):
                    for j in range(4):
                        weight = -shares[index, i] * shares[index, j]
                        if weight > 0:
                            weights[points[index, i]] += weight
                            for c in range(4):
                                spread[points[index, i], c] += weight * pushes[points[index, j], c]
        for vertex in range(simulated):
            # Its own push counts as much as those of all that it touches.
            others = weights[vertex] - 1
            for c in range(4):
                pushes[vertex, c] += (spread[vertex, c] - pushes[vertex, c]) / max(others, 1.0)

    freedom = np.ones(simulated)
    for vertex in range(simulated):
        x, y, z, size = pushes[vertex, 0], pushes[vertex, 1], pushes[vertex, 2], pushes[vertex, 3]
        if size > 0:
            freedom[vertex] = clamp(
                ((x * x + y * y + z * z) ** 0.5 / size - low) / (high - low), 0.0, 1.0
            )
    return freedom


@kernel
def _share_out(contacts: Contacts, strength: Floats, freedom: Floats) -> None:
    """A vertex's contacts with colliders share its `strength`."""
    points, shares, simulated = contacts.points, contacts.shares, len(strength)
    loads = np.zeros(simulated)
    for index in range(len(points)):
        for k in range(4 if max(points[index, 0], points[index, 3]) >= simulated else 0):
            if points[index, k] < simulated:
                loads[points[index, k]] += abs(shares[index, k])
    for index in range(len(points)):
        if max(points[index, 0], points[index, 3]) < simulated:
            continue
        cap = free = 0.0
        for k in range(4):
            vertex = points[index, k]
            if vertex < simulated:
                cap += abs(shares[index, k]) * strength[vertex] / max(loads[vertex], 1.0)
                free += abs(shares[index, k]) * freedom[vertex]
        contacts.caps[index] = cap
        contacts.cores[index] = -np.inf
        contacts.frictions[index] *= free
