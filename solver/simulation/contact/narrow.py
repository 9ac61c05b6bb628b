"""The narrow phase: which candidate pairs block a move, and which are in contact."""

import numpy as np
from numpy.typing import NDArray

from ...arrays import Flags, Floats, Ints
from ...kernels.jit import Core, dealt, inline, kernel, threaded
from ...kernels.lanes import Lanes
from ...kernels.points import cross, dot, norm, row, set_row
from .features import Four, Shares, corners, first_touch, frame, nearest
from .search.candidates import REACH
from .search.keys import among, look_up, table_of
from .tangles import Tangles, is_waived
from .term import NO_CONTACTS, Contacts, clearances
from .world import Mesh, World

RECOVERY = 0.5
"""The share of a missing gap that one step restores. All at once would make things jump."""
CORE = 0.4
"""The share of the thickness that never gives, and holds even where features do not face."""
PARTED = 0.7 * CORE
"""The share to which blocked features are pushed apart."""
CLEARANCE = 0.1
"""The share of the thickness that the intersection-free state keeps, where it had that much."""
CLOSEST = 0.002
"""The share under which features may come no nearer at all."""
TOUCHING = 1e-6
"""The share under which features have no side. Only a scene's start can be like that."""
OWN_GAP = (0.2, 0.5)
"""Within one surface a gap is at least the first share of its thickness, and otherwise at most
the second share of the distance at rest, or a fine mesh would swell."""
FACING = 0.9
"""The cosine above which a vertex counts as lying over a face."""
TILTED = 0.5
"""The cosine under which a proxy has turned too far to tell the real surface's side."""
PARALLEL = 1e-3
"""The sine under which two edges span no plane, as those of bricks in a row."""
_NEAR, _PUSHING = 1, 2


def blocked(
    mesh: Mesh, tangles: Tangles, pairs: Ints, moved: Flags, start: Floats, end: Floats
) -> Contacts:
    """For each pair with a `moved` vertex whose move is blocked, the contact that clears it."""
    hits = np.zeros(len(pairs), bool)
    _find_blocked(pairs, moved, start, end, mesh.owners, mesh.thickness, mesh.self_thickness, hits)
    chosen = pairs.compress(hits, axis=0)
    found = Contacts.zeros(len(chosen))
    return found.pick(slice(_describe_blocked(mesh, tangles, chosen, start, end, found)))


def touching(
    mesh: Mesh, tangles: Tangles, pairs: Ints, feasible: Floats, offsets: Floats,
    start: Floats, start_offsets: Floats, old: Contacts, kept: Contacts,
) -> Contacts:  # fmt: skip
    """The contacts at the `feasible` state of a step from `start`, with the `old` forces.

    `offsets` (n, 3) lead from the proxies to where the colliders really are. Those that are to be
    `kept` are added unless they are found anew. The few that push come first, to share cache lines.
    """
    pushing = old.pushing
    keys = old.keys[pushing]
    known = table_of(keys), keys, old.forces.take(pushing, axis=0)
    given = pairs, mesh, tangles, feasible, offsets, start, start_offsets, *known
    kinds = np.zeros(len(pairs), np.int8)
    _find_contacts(np.arange(len(pairs)), *given, kinds, NO_CONTACTS)
    chosen = np.concatenate([np.flatnonzero(kinds == kind) for kind in (_PUSHING, _NEAR)])
    kept = kept.pick(~among(kept.keys, pairs[:, 0].take(chosen)))
    found = Contacts.zeros(len(chosen) + len(kept.keys))
    _find_contacts(chosen, *given, kinds, found)
    for column, added in zip(found, kept, strict=True):
        column[len(chosen) :] = added
    return found


def deepest(world: World, contacts: Contacts, points: Floats, excused: Flags) -> Floats:
    """(simulated,) how far each vertex is in a core at `points`, as a share of the whole gap.

    Contacts that have one of the (n,) `excused` points do not count.
    """
    mesh, depths = world.mesh, np.zeros(world.simulated)
    sides = mesh.owners, mesh.thickness, mesh.gap_shares, mesh.movable
    _deepen(depths, contacts.points, contacts.cores - clearances(contacts, points), *sides, excused)
    return depths


@kernel
def _deepen(
    depths: Floats, ends: Ints, lacks: Floats, owners: Ints, thickness: Floats, gap_shares: Floats,
    movable: Flags, excused: Flags,
) -> None:  # fmt: skip
    for index in range(len(lacks)):
        if lacks[index] <= 0:
            continue
        a, b, c, d = ends[index, 0], ends[index, 1], ends[index, 2], ends[index, 3]
        depth = lacks[index] / ((thickness[a] + thickness[d]) * gap_shares[owners[a], owners[d]])
        for vertex in (a, b, c, d):
            if movable[vertex] and not (excused[a] | excused[b] | excused[c] | excused[d]):
                depths[vertex] = max(depths[vertex], depth)


@inline
def _thickness(owners: Ints, thickness: Floats, self_thickness: Floats, a: int, d: int) -> float:
    return 2 * self_thickness[a] if owners[a] == owners[d] else thickness[a] + thickness[d]


@inline
def _narrowed(mesh: Mesh, pairs: Ints, index: int, gap: float) -> float:
    """The `gap`, less what `OWN_GAP` takes off within one surface, or `gap_shares` between two."""
    first, second = mesh.owners[pairs[index, 1]], mesh.owners[pairs[index, 4]]
    if first != second:
        return gap * mesh.gap_shares[first, second]
    at_rest = norm(nearest(corners(mesh.rest, pairs, index), pairs[index, 0] & 1)[1])
    return min(gap, max(OWN_GAP[0] * gap, OWN_GAP[1] * at_rest))


@inline
def _blocks(
    pairs: Ints, index: int, start: Floats, end: Floats, gap: float
) -> tuple[bool, Shares, Lanes, float]:
    """`first_touch`, and the distance that would be enough."""
    edges = pairs[index, 0] & 1
    before = corners(start, pairs, index)
    shares, apart = nearest(before, edges)
    had = norm(apart)
    if had < TOUCHING * gap:
        return False, shares, apart, 0.0
    least = min(CLEARANCE * gap, max(0.5 * had, min(0.9999 * had, CLOSEST * gap)))
    hit, shares, apart = first_touch(
        before, corners(end, pairs, index), edges, shares, apart, least
    )
    return hit, shares, apart, min(PARTED * gap, max(had, 2 * least) + 0.01 * gap)


@threaded(above=5000)
def _find_blocked(
    core: Core, pairs: Ints, moved: Flags, start: Floats, end: Floats,
    owners: Ints, thickness: Floats, self_thickness: Floats, hits: Flags,
) -> None:  # fmt: skip
    for index in dealt(core, len(pairs)):
        a, b, c, d = pairs[index, 1], pairs[index, 2], pairs[index, 3], pairs[index, 4]
        if moved[a] | moved[b] | moved[c] | moved[d]:
            gap = _thickness(owners, thickness, self_thickness, a, d)
            hits[index] = _blocks(pairs, index, start, end, gap)[0]


@inline
def _put(
    contacts: Contacts, at: int, pairs: Ints, index: int, shares: Shares, normal: Lanes, gap: float
) -> None:
    contacts.keys[at] = pairs[index, 0]
    for k in range(4):
        contacts.points[at, k] = pairs[index, k + 1]
        contacts.shares[at, k] = shares[k]
    set_row(contacts.normals, at, normal)
    contacts.gaps[at] = contacts.cores[at] = gap


@kernel
def _describe_blocked(
    mesh: Mesh, tangles: Tangles, pairs: Ints, start: Floats, end: Floats, out: Contacts
) -> int:
    owners, thickness, self_thickness = mesh.owners, mesh.thickness, mesh.self_thickness
    count = 0
    for index in range(len(pairs)):
        gap = _thickness(owners, thickness, self_thickness, pairs[index, 1], pairs[index, 4])
        hit, shares, apart, enough = _blocks(
            pairs, index, start, end, _narrowed(mesh, pairs, index, gap)
        )
        normal = apart / norm(apart)
        if hit and not is_waived(tangles, owners, pairs, index, shares, normal):
            _put(out, count, pairs, index, shares, normal, enough)
            count += 1
    return count


@inline
def _mix(shares: Shares, p: Four) -> Lanes:
    return shares[0] * p[0] + shares[1] * p[1] + shares[2] * p[2] + shares[3] * p[3]


@inline
def _measure(
    pairs: Ints, index: int, feasible: Floats, offsets: Floats
) -> tuple[Shares, Lanes, float, float]:
    """The shares, the normal, the real distance along it, and the share of thickness that counts.

    A neighbour seen from the side would be an invisible wall, so it gets only the core.
    """
    edges = pairs[index, 0] & 1
    p = corners(feasible, pairs, index)
    shares, apart = nearest(p, edges)
    normal = apart / (norm(apart) + 1e-300)
    own_offsets = corners(offsets, pairs, index)
    u, v, _ = frame(p, edges)
    across = cross(u, v)
    if edges:
        facing = shares[0] * shares[1] * shares[2] * shares[3] > 0
    else:
        facing = dot(across, normal) ** 2 > FACING**2 * dot(across, across)
    if facing:
        # An offset tilts the proxy, and it is the real surface that pushes.
        more_u, more_v, _ = frame(own_offsets, edges)
        real = cross(u + more_u, v + more_v)
        has_plane = dot(real, real) > PARALLEL**2 * dot(u, u) * dot(v, v)
        if has_plane and dot(real, normal) ** 2 > TILTED**2 * dot(real, real):
            normal = real / (norm(real) if dot(real, normal) > 0 else -norm(real))
    distance = dot(normal, apart + _mix(shares, own_offsets))
    return shares, normal, distance, 1.0 if facing else CORE


@threaded(above=500)
def _find_contacts(
    core: Core, listed: Ints, pairs: Ints, mesh: Mesh, tangles: Tangles, feasible: Floats,
    offsets: Floats, start: Floats, start_offsets: Floats, table: Ints, keys: Ints, forces: Floats,
    kinds: NDArray[np.int8], out: Contacts,
) -> None:  # fmt: skip
    """Set the `kinds` of the `listed` pairs that are contacts, and describe them if `out` has room.

    The `table` has the `keys` of those that last pushed, by these `forces`.
    """
    owners, thickness, self_thickness = mesh.owners, mesh.thickness, mesh.self_thickness
    for at in dealt(core, len(listed)):
        index = listed[at]
        key, a, d = pairs[index, 0], pairs[index, 1], pairs[index, 4]
        shares, normal, distance, part = _measure(pairs, index, feasible, offsets)
        gap = part * _thickness(owners, thickness, self_thickness, a, d)
        # A contact that pushes is kept from twice as far, or it would come and go.
        if not distance < 2 * REACH * gap:
            continue
        gap = _narrowed(mesh, pairs, index, gap)
        known = look_up(table, keys, key)
        if (distance > REACH * gap and known < 0) or dot(normal, normal) < 0.5:
            continue
        leverage = 0.0
        for k in range(4):
            leverage += abs(shares[k]) * mesh.movable[pairs[index, k + 1]]
        if leverage < 0.05 or is_waived(tangles, owners, pairs, index, shares, normal):
            continue
        if not len(out.keys):
            kinds[index] = _NEAR if known < 0 else _PUSHING
            continue
        had = norm(nearest(corners(start, pairs, index), key & 1)[1])
        had += dot(normal, _mix(shares, corners(start_offsets, pairs, index)))
        _put(out, at, pairs, index, shares, normal, min(gap, had + RECOVERY * (gap - had)))
        opening = (
            0.02 * gap
            if max(mesh.strength[a], mesh.strength[d]) < np.inf
            else RECOVERY * (CORE * gap - had)
        )
        if owners[a] == owners[d]:  # A core outlasts every limit, and would wedge slivers open.
            opening = min(opening, CLEARANCE * CORE * gap - had)
        out.cores[at] = min(CORE * gap, had + max(opening, 0.0))
        out.strengths[at] = min(mesh.strength[a], mesh.strength[d])
        out.caps[at] = np.inf
        out.frictions[at] = (mesh.friction[a] * mesh.friction[d]) ** 0.5
        if known >= 0:
            set_row(out.forces, at, row(forces, known))
