"""How hard colliders may push before they give way.

A collider that pushes freely is stronger than any limit. Between two that face each other, or
between one and pinned cloth, there is no place for the cloth. There the force that the two set
against each other is bounded and they hardly grip, so that they squeeze the cloth out where they
can, and else give way. Each still bears what the cloth itself pulls with.
"""

from typing import NamedTuple

import numpy as np

from ....arrays import Flags, Floats, Ints
from ....kernels.jit import inline, kernel
from ....kernels.points import clamp, dot, norm, row, set_row
from ....kernels.rows import lengths
from ....terms.term import GIVING
from ..state import ContactState
from ..sweeps import relative
from ..term import Contacts
from ..world import World

OPPOSED = (0.2, 0.5)
"""The cosines of half the angle between two pushes: a pinch under the first, and none over the
second. The corner of a room has 0.71."""
PINNED = (0.9, 0.5)
"""The same for the share of pins in the point that is pushed."""
RIGID = 1e-3
"""The share by which a distance on a rigid thing may change, through rounding in a file."""
LAYERS = 3
"""Through how many contacts between bodies a push is followed."""
HEALING = 0.25
"""By how much a vertex's freedom may rise from one step to the next."""
RAMP = 4.0
"""A collider's cap is at most this many times its latest force. So a pinch shows itself before the
forces in it are large."""
UNOPPOSED = 2.0
"""In a pinch, this many times the force that no other push opposes. The sides of a wedge leave up
to `2 OPPOSED[0]` of their push unopposed, so from 2.5 on they would drive each other up."""


Poses = tuple[Floats, Floats, Floats]
"""(n, 3) all points: with the colliders at the step's start, their proxies now, and their end."""


class Strengths(NamedTuple):
    """(simulated,) newtons on each vertex."""

    gaps: Floats
    """What its gap bears."""
    pinched: Floats
    """What a collider pushes it with in a pinch."""
    first: Floats
    """And elsewhere, at once."""
    most: Floats
    """And up to this, where that is not enough."""
    grips: Floats
    """Not newtons, but the share of its friction that it has."""


def in_pinches(world: World, state: ContactState, strengths: Strengths) -> Strengths:
    """The `strengths` for the step after a `state`.

    Cloth that is pinched deeper than its edge may be hooked on a hand that went through a thigh. So
    until that is over, colliders push with no more than their first force.
    """
    edges = world.edge[: world.simulated][state.freedom[: world.simulated] < 1]
    is_deep = len(edges) and lengths(state.offsets).max() > edges.min()
    return (
        strengths._replace(most=np.minimum(strengths.most, strengths.first))
        if is_deep
        else strengths
    )


def cap_forces(
    world: World, contacts: Contacts, points: Poses, strengths: Strengths, freedom: Floats
) -> Flags:
    """Set the caps and the friction of the contacts with colliders, from their latest forces.

    `freedom` (simulated,) is 0 in a pinch and 1 outside.
    It is only ever lowered here, so that a step's problem comes to rest.
    Returns the vertices at which a collider may give way.
    """
    count = world.simulated
    if count == len(world.points):
        return np.zeros(count, bool)
    found, forces, nets = np.ones(count), np.zeros(count), np.zeros((len(world.points), 3))
    pressures = contacts.pressures * (contacts.keys >= 0)
    listed = np.flatnonzero(pressures > 0)
    _find_pinches(listed, contacts, pressures, points, world.pins, freedom, found, forces, nets)
    # A piece that is being sewn meets a body corner first, and the dent would pass for a pinch.
    found[strengths.grips == 0] = 1
    triangles = world.mesh.triangles[: world.first_triangle[world.bodies]]
    borne, forces = forces, _largest_nearby(triangles, forces)
    if found.min() < 1:
        np.minimum(freedom, -_largest_nearby(triangles, -found), out=freedom)
    caps, most, tight = strengths.first.copy(), strengths.most.copy(), np.flatnonzero(freedom < 1)
    if len(tight):
        shares = freedom[tight]
        caps[tight] = caps[tight] ** shares * strengths.pinched[tight] ** (1 - shares)
        taken = _largest_nearby(triangles, lengths(nets[:count]) * ~world.pins[:count])
        most[tight] = np.minimum(most[tight], UNOPPOSED * taken[tight])
        borne[tight] = np.inf
    # A pinch grips by no more than the gap's force. With no grip, cloth there would never rest.
    grips = np.maximum(strengths.gaps / np.maximum(forces, strengths.gaps + 1e-300), freedom)
    mesh, may_yield = world.mesh, freedom < 1
    bounds = caps, RAMP * forces, most, borne
    _share_out(contacts, *bounds, grips, mesh.strength, mesh.friction, may_yield)
    return may_yield


@inline
def _freedom(
    ways: Floats, places: Floats, one: int, other: int, clearances: Floats, is_known: bool
) -> float:
    """Between two pushes, which come from these (3, k, 3) `places` on the colliders.

    Each place has to lie beyond the cloth, as seen from the other, which it is `clearances` from.
    No two points of a convex thing do, so a blade in a fold is no pinch. A turn or a dent can make
    them seem to, so they have to in every pose. Only what closes may have run into each other by
    the step's end. It then faces just as proxies, and askew, which does where a pinch `is_known`.
    """
    first, second, count = row(ways, one), row(ways, other), len(ways)
    before = norm(row(places, other) - row(places, one))
    after = norm(row(places, 2 * count + other) - row(places, 2 * count + one))
    is_rigid = abs(after - before) <= RIGID * before
    for pose in range(int(is_known), 2 + (is_rigid and not is_known)):
        between = row(places, pose * count + other) - row(places, pose * count + one)
        ahead = dot(between, first) - min(pose, 1) * clearances[one] / 2
        behind = -dot(between, second) - min(pose, 1) * clearances[other] / 2
        if (ahead + behind if is_known else min(ahead, behind)) <= 0:
            return 1.0
    return clamp((norm(first + second) / 2 - OPPOSED[0]) / (OPPOSED[1] - OPPOSED[0]), 0.0, 1.0)


@inline
def _pinned(ends: Ints, shares: Floats, index: int, pins: Flags, side: float) -> float:
    """The share of pins in the point on a contact's first `side`, 1, or its second, -1."""
    total = 0.0
    for k in range(4):
        total += max(side * shares[index, k], 0.0) * pins[ends[index, k]]
    return total


@kernel
def _find_pinches(
    listed: Ints, contacts: Contacts, pressures: Floats, points: Poses, pins: Flags,
    before: Floats, freedom: Floats, forces: Floats, nets: Floats,
) -> None:  # fmt: skip
    """Lower each vertex's `freedom`, and add up the colliders' `forces` and all pushes' `nets`.

    Pinned cloth pushes on other cloth as a collider does. `before` is the freedom so far.
    """
    ends, shares, count = contacts.points, contacts.shares, len(freedom)
    ways, places = np.empty((len(listed), 3)), np.zeros((3, len(listed), 3))
    clearances = np.zeros(len(listed))
    pushed = np.zeros(len(listed))
    """The side that a collider or pins push, 1 or -1; and 0 between free layers."""
    by_pins = np.zeros(len(listed), np.bool_)
    sources = np.full((count, 2), -1)
    """The strongest such push on each vertex: its own, and one through other layers."""
    strongest = np.zeros((count, 2))
    for at, index in enumerate(listed):
        if max(ends[index, 0], ends[index, 3]) >= count:
            pushed[at] = 1.0 if ends[index, 0] < count else -1.0
        else:
            for side in (1.0, -1.0):
                # Cloth can slip past a lone pin, so it takes a pinned edge or face.
                corners = 0
                for k in range(4):
                    corners += side * shares[index, k] < 0 and pins[ends[index, k]]
                if corners > 1:
                    pushed[at], by_pins[at] = side, True
        for k in range(4):
            vertex, share = ends[index, k], pushed[at] * shares[index, k]
            push = shares[index, k] * pressures[index] * row(contacts.normals, index)
            set_row(nets, vertex, row(nets, vertex) + push)
            if share < 0:
                for pose in range(3):
                    part = share * row(points[pose], vertex)
                    place = pose * len(listed) + at
                    set_row(places, place, row(places, place) - part)
            elif share > 0 and vertex < count:
                force = share * pressures[index]
                forces[vertex] += 0.0 if by_pins[at] else force
                if force > strongest[vertex, 0]:
                    sources[vertex, 0], strongest[vertex, 0] = at, force
        apart = relative(ends, shares, index, points[1])
        clearances[at] = dot(apart, row(contacts.normals, index))
        set_row(ways, at, (pushed[at] or 1.0) * row(contacts.normals, index))

    for _ in range(LAYERS):
        for at, index in enumerate(listed):
            for pair in range(0 if pushed[at] else 16):
                i, j = pair // 4, pair % 4
                onto, of = ends[index, i], ends[index, j]
                force = -shares[index, i] * shares[index, j] * pressures[index]
                for kind in range(2 if force > 0 else 0):
                    source, passed = sources[of, kind], min(force, strongest[of, kind])
                    is_onward = shares[index, i] * dot(row(ways, at), row(ways, max(source, 0))) > 0
                    if passed > strongest[onto, 1] and is_onward:
                        sources[onto, 1], strongest[onto, 1] = source, passed

    for at, index in enumerate(listed):
        if not pushed[at] or by_pins[at]:
            continue
        pinned = _pinned(ends, shares, index, pins, pushed[at])
        least = clamp((PINNED[0] - pinned) / (PINNED[0] - PINNED[1]), 0.0, 1.0)
        for k in range(4):
            vertex = ends[index, k]
            for kind in range(2 if vertex < count and shares[index, k] else 0):
                source = sources[vertex, kind]
                if source >= 0:
                    is_known = by_pins[source] or before[vertex] < 1
                    least = min(least, _freedom(ways, places, at, source, clearances, is_known))
        for k in range(4):
            if ends[index, k] < count and shares[index, k]:
                freedom[ends[index, k]] = min(freedom[ends[index, k]], least)


@kernel
def _largest_nearby(triangles: Ints, values: Floats) -> Floats:
    """(n,) the largest of the `values` at each vertex and its neighbours."""
    largest = values.copy()
    for a, b, c in triangles:
        most = max(values[a], values[b], values[c])
        for vertex in (a, b, c):
            largest[vertex] = max(largest[vertex], most)
    return largest


@kernel
def _share_out(
    contacts: Contacts, caps: Floats, ramps: Floats, most: Floats, borne: Floats, grips: Floats,
    gaps: Floats, friction: Floats, is_spent: Flags,
) -> None:  # fmt: skip
    """A vertex's contacts with colliders share its `caps`, and those that push share its `most`.

    Each has an even part of that, or its part of the force now `borne`, and all of the `ramps`.
    A vertex `is_spent` if a force on it is still at its new cap.
    """
    points, shares, simulated = contacts.points, contacts.shares, len(caps)
    near, pushing = np.zeros((2, simulated))
    for index in range(len(points)):
        pushes = dot(row(contacts.forces, index), row(contacts.normals, index)) > 0
        for k in range(4 if max(points[index, 0], points[index, 3]) >= simulated else 0):
            if points[index, k] < simulated:
                near[points[index, k]] += abs(shares[index, k])
                pushing[points[index, k]] += abs(shares[index, k]) * pushes
    for index in range(len(points)):
        a, d = points[index, 0], points[index, 3]
        if max(a, d) < simulated or contacts.keys[index] < 0:
            continue
        cap = grip = 0.0
        force = dot(row(contacts.forces, index), row(contacts.normals, index))
        for k in range(4):
            vertex = points[index, k]
            if vertex < simulated:
                part = max(1 / max(pushing[vertex], 1.0), force / (borne[vertex] + 1e-300))
                ramp = min(ramps[vertex], min(part, 1.0) * most[vertex])
                cap += abs(shares[index, k]) * max(caps[vertex] / max(near[vertex], 1.0), ramp)
                grip += abs(shares[index, k]) * grips[vertex]
        contacts.caps[index] = cap
        contacts.strengths[index] = min(gaps[a], gaps[d], cap)
        contacts.frictions[index] = grip * (friction[a] * friction[d]) ** 0.5
        if force > GIVING * cap:
            for k in range(4):
                if points[index, k] < simulated:
                    is_spent[points[index, k]] = True
