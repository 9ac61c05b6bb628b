"""Cloth that cannot leave a collider, because a pin that it hangs from is inside."""

import numpy as np

from ....arrays import Flags, Floats, Ints
from ....kernels.jit import kernel
from ....kernels.points import dot, norm, row
from ..sweeps import relative
from ..term import Contacts
from ..world import World

DETOUR = 2.0
"""The length of cloth that it takes to get out, in depths of the pin. With 1 it would have to stand
straight up, and be torn by the collider's edge."""


def trapped(world: World, contacts: Contacts, points: Floats) -> Flags:
    """(simulated,) the vertices too near such a pin, with the surfaces really at `points`."""
    lacks = np.zeros(world.simulated)
    triangles = world.mesh.triangles[: world.first_triangle[world.bodies]]
    geometry = contacts.points, contacts.shares, contacts.normals
    _find_lacks(*geometry, points, world.pins, triangles, world.mesh.rest, lacks)
    return lacks > 0


@kernel
def _find_lacks(
    ends: Ints, shares: Floats, normals: Floats, points: Floats, pins: Flags, triangles: Ints,
    rest: Floats, lacks: Floats,
) -> None:  # fmt: skip
    """By how many metres each vertex is too near, along edges."""
    has_changed = False
    for index in range(len(ends)):
        pin = ends[index, 0]
        if pins[pin] and ends[index, 1] >= len(lacks):
            depth = -dot(relative(ends, shares, index, points), row(normals, index))
            lacks[pin] = max(lacks[pin], DETOUR * depth)
            has_changed |= depth > 0
    while has_changed:
        has_changed = False
        for corners in triangles:
            for pair in range(9):
                a, b = corners[pair // 3], corners[pair % 3]
                if lacks[a] > lacks[b]:
                    lack = lacks[a] - norm(row(rest, a) - row(rest, b))
                    has_changed |= lack > lacks[b]
                    lacks[b] = max(lacks[b], lack)
