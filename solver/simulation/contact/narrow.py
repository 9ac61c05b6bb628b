"""The narrow phase: from candidate pairs to contacts."""

from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...kernels.jit import inline, kernel
from ...kernels.lanes import Lanes
from ...kernels.points import cross, dot, norm, row, set_row
from .candidates import REACH
from .features import Four, Shares, between, corners, crossing, frame, nearest
from .term import Contacts
from .world import Mesh

RECOVERY = 0.25
"""The share of a missing gap that one step restores. All at once would make things jump."""
CORE = 0.4
"""The share of the thickness that never gives, and holds even where features do not face."""
UNSAFE = 0.3
"""A step may not end with less than this share of a core."""


class Leeway(NamedTuple):
    """Where contact is not absolute, per vertex."""

    tangled: Flags
    """Already crossed. Two such features of bodies pass freely; a collider only lets them out."""
    outward: Floats
    """(n, 3) the way out, on the colliders that are crossed; else zero."""
    yielding: Flags
    """Colliders and pins push on these with no more than their strength."""


class Findings(NamedTuple):
    contacts: Contacts
    unsafe: Flags
    """(k,) the contacts that have crossed or nearly touch."""
    astray: Flags
    """(n,) vertices of crossed pairs. What is near their end position may be so from behind."""


def examine(mesh: Mesh, pairs: Ints, start: Floats, end: Floats, leeway: Leeway) -> Findings:
    """The contacts of the straight move from `start` to `end`."""
    times, sides, astray = _crossings(mesh, pairs, start, end, leeway)
    chosen = np.flatnonzero(times < 2)
    found = Findings(Contacts.zeros(len(chosen)), np.zeros(len(chosen), bool), astray)
    count = _build(mesh, pairs[chosen], times[chosen], sides[chosen], start, end, leeway, found)
    return Findings(found.contacts.pick(slice(count)), found.unsafe[:count], astray)


@inline
def _thickness(mesh: Mesh, a: int, d: int) -> float:
    if mesh.owners[a] == mesh.owners[d]:
        return 2 * mesh.self_thickness[a]
    return mesh.thickness[a] + mesh.thickness[d]


@inline
def _is_waived(
    pairs: Ints, index: int, shares: Shares, normal: Lanes, tangled: Flags, outward: Floats
) -> bool:
    first, second, facing, collider = False, False, 0.0, False
    for k in range(4):
        vertex = pairs[index, k + 1]
        if k == 0 or (k == 1 and pairs[index, 0] & 1):
            first = first or tangled[vertex]
        else:
            second = second or tangled[vertex]
        direction = row(outward, vertex)
        collider = collider or dot(direction, direction) > 0
        facing -= shares[k] * dot(direction, normal)
    return (first or second) and facing < 0 if collider else first and second


@inline
def _at_crossing(start: Four, end: Four, edges: int, t: float, side: float) -> tuple[Shares, Lanes]:
    then = between(start, end, t)
    u, v, _ = frame(then, edges)
    normal = side * cross(u, v)
    if dot(normal, normal) < 1e-8 * dot(u, u) * dot(v, v):
        normal = nearest(start, edges)[1]
    return nearest(then, edges)[0], normal / (norm(normal) + 1e-300)


@kernel
def _crossings(
    mesh: Mesh, pairs: Ints, start: Floats, end: Floats, leeway: Leeway
) -> tuple[Floats, Floats, Flags]:
    """Per pair the time and side of its crossing; (1, 0) if it only ends near, else (2, 0)."""
    tangled, outward, _ = leeway
    times, sides = np.empty(len(pairs)), np.empty(len(pairs))
    astray = np.zeros(len(start), np.bool_)
    for index in range(len(pairs)):
        edges = pairs[index, 0] & 1
        before, after = corners(start, pairs, index), corners(end, pairs, index)
        time, side = crossing(before, after, edges)
        if side != 0:
            shares, normal = _at_crossing(before, after, edges, time, side)
            if _is_waived(pairs, index, shares, normal, tangled, outward):
                time = 2.0
            else:
                for k in range(1, 5):
                    astray[pairs[index, k]] = mesh.movable[pairs[index, k]]
        elif norm(nearest(after, edges)[1]) < REACH * _thickness(
            mesh, pairs[index, 1], pairs[index, 4]
        ):
            time = 1.0
        times[index], sides[index] = time, side
    return times, sides, astray


@inline
def _at_rest(p: Four, edges: int) -> tuple[Shares, Lanes, float, float]:
    """Shares, normal and distance of features that have not crossed, and their share of thickness.

    A neighbour seen from the side would be an invisible wall, so it gets only the core.
    """
    shares, apart = nearest(p, edges)
    distance = norm(apart)
    normal = apart / (distance + 1e-300)
    if edges:
        facing = shares[0] * shares[1] * shares[2] * shares[3] > 0
        return shares, normal, distance, 1.0 if facing else CORE
    u, v, _ = frame(p, edges)
    face = cross(u, v) / (norm(cross(u, v)) + 1e-300)
    if abs(dot(face, normal)) > 0.9:
        return shares, face * (1.0 if dot(face, normal) > 0 else -1.0), distance, 1.0
    return shares, normal, distance, CORE


@kernel
def _build(
    mesh: Mesh, pairs: Ints, times: Floats, sides: Floats, start: Floats, end: Floats,
    leeway: Leeway, found: Findings,
) -> int:  # fmt: skip
    (tangled, outward, yielding), (out, unsafe, astray), count = leeway, found, 0
    for index in range(len(pairs)):
        key, a, b, c, d = pairs[index]
        before, after = corners(start, pairs, index), corners(end, pairs, index)
        if sides[index] != 0:
            shares, normal = _at_crossing(before, after, key & 1, times[index], sides[index])
            distance, part = -1e-300, 1.0
        elif astray[a] or astray[b] or astray[c] or astray[d]:
            continue
        else:
            shares, normal, distance, part = _at_rest(after, key & 1)
        gap = part * _thickness(mesh, a, d)
        if distance > REACH * gap or _is_waived(pairs, index, shares, normal, tangled, outward):
            continue
        if mesh.owners[a] == mesh.owners[d]:
            at_rest = norm(nearest(corners(mesh.rest, pairs, index), key & 1)[1])
            if at_rest < 1e-3 * gap:
                continue
            gap = min(gap, 0.5 * at_rest)
        leverage, driven, yields = 0.0, False, False
        for k in range(4):
            vertex = pairs[index, k + 1]
            out.points[count, k], out.shares[count, k] = vertex, shares[k]
            leverage += abs(shares[k]) * mesh.movable[vertex]
            driven, yields = driven or not mesh.movable[vertex], yields or yielding[vertex]
        if leverage < 0.05 or distance > REACH * gap or distance == 0:
            continue
        had = norm(nearest(before, key & 1)[1])
        core = -np.inf if driven and yields else min(CORE * gap, had + 0.02 * gap)
        out.keys[count], out.gaps[count] = key, min(gap, had + RECOVERY * (gap - had))
        out.cores[count], out.caps[count] = core, min(mesh.strength[a], mesh.strength[d])
        out.frictions[count] = (mesh.friction[a] * mesh.friction[d]) ** 0.5
        set_row(out.normals, count, normal)
        unsafe[count] = distance < UNSAFE * core
        count += 1
    return count
