"""The narrow phase: which candidate pairs block a move, and which are in contact."""

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...kernels.jit import inline, kernel, prange, threaded
from ...kernels.lanes import Lanes
from ...kernels.points import cross, dot, norm, row, set_row
from .features import Four, Shares, corners, first_touch, frame, nearest
from .search.candidates import REACH
from .tangles import Tangles, is_waived
from .term import Contacts
from .world import Mesh

RECOVERY = 0.5
"""The share of a missing gap that one step restores. All at once would make things jump."""
CORE = 0.4
"""The share of the thickness that never gives, and holds even where features do not face."""
PARTED = 0.7 * CORE
"""The share to which blocked features are pushed apart."""
CLEARANCE = 0.1
"""The share of the thickness that the safe state keeps, where it had that much."""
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
"""The cosine under which a stand-in has turned too far to tell the real surface's side."""


def blocked(
    mesh: Mesh, tangles: Tangles, pairs: Ints, moved: Flags, start: Floats, end: Floats
) -> Contacts:
    """For each pair with a `moved` vertex whose move is blocked, the contact that clears it."""
    hits = np.zeros(len(pairs), bool)
    _find_blocked(pairs, moved, start, end, mesh.owners, mesh.thickness, mesh.self_thickness, hits)
    chosen = pairs[hits]
    found = Contacts.zeros(len(chosen))
    return found.pick(slice(_describe_blocked(mesh, tangles, chosen, start, end, found)))


def touching(
    mesh: Mesh, tangles: Tangles, pairs: Ints, safe: Floats, dents: Floats,
    start: Floats, start_dents: Floats, old: Contacts,
) -> Contacts:  # fmt: skip
    """The contacts at the `safe` state of a step from `start`, with the forces of the `old` ones.

    `dents` (n, 3) lead from the stand-ins to where the colliders really are.
    """
    hits = np.zeros(len(pairs), bool)
    _find_near(pairs, safe, dents, mesh.owners, mesh.thickness, mesh.self_thickness, hits)
    chosen = pairs[hits]
    found = Contacts.zeros(len(chosen))
    count = _describe_near(mesh, tangles, chosen, safe, dents, start, start_dents, old, found)
    return found.pick(slice(count))


@inline
def _thickness(owners: Ints, thickness: Floats, self_thickness: Floats, a: int, d: int) -> float:
    return 2 * self_thickness[a] if owners[a] == owners[d] else thickness[a] + thickness[d]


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


@threaded(above=10_000)
def _find_blocked(
    pairs: Ints, moved: Flags, start: Floats, end: Floats,
    owners: Ints, thickness: Floats, self_thickness: Floats, hits: Flags,
) -> None:  # fmt: skip
    for index in prange(len(pairs)):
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
        _, shares, apart, enough = _blocks(pairs, index, start, end, gap)
        normal = apart / norm(apart)
        if not is_waived(tangles, owners, pairs, index, shares, normal):
            _put(out, count, pairs, index, shares, normal, enough)
            count += 1
    return count


@inline
def _mix(shares: Shares, p: Four) -> Lanes:
    return shares[0] * p[0] + shares[1] * p[1] + shares[2] * p[2] + shares[3] * p[3]


@inline
def _measure(
    pairs: Ints, index: int, safe: Floats, dents: Floats
) -> tuple[Shares, Lanes, float, float]:
    """The shares, the normal, the real distance along it, and the share of thickness that counts.

    A neighbour seen from the side would be an invisible wall, so it gets only the core.
    """
    edges = pairs[index, 0] & 1
    p = corners(safe, pairs, index)
    shares, apart = nearest(p, edges)
    normal = apart / (norm(apart) + 1e-300)
    own_dents = corners(dents, pairs, index)
    u, v, _ = frame(p, edges)
    across = cross(u, v)
    if edges:
        facing = shares[0] * shares[1] * shares[2] * shares[3] > 0
    else:
        facing = dot(across, normal) ** 2 > FACING**2 * dot(across, across)
    if facing:
        # A dent tilts the stand-in, and it is the real surface that pushes.
        more_u, more_v, _ = frame(own_dents, edges)
        real = cross(u + more_u, v + more_v)
        if dot(real, normal) ** 2 > TILTED**2 * dot(real, real):
            normal = real / (norm(real) if dot(real, normal) > 0 else -norm(real))
    distance = dot(normal, apart + _mix(shares, own_dents))
    return shares, normal, distance, 1.0 if facing else CORE


@threaded(above=10_000)
def _find_near(
    pairs: Ints, safe: Floats, dents: Floats,
    owners: Ints, thickness: Floats, self_thickness: Floats, hits: Flags,
) -> None:  # fmt: skip
    for index in prange(len(pairs)):
        _, _, distance, part = _measure(pairs, index, safe, dents)
        gap = _thickness(owners, thickness, self_thickness, pairs[index, 1], pairs[index, 4])
        hits[index] = distance < 2 * REACH * part * gap


@inline
def _slot(table: Ints, keys: Ints, key: int) -> int:
    """Where an open hash `table` of indices into `keys` has `key`, or has room for it."""
    slot = ((key ^ key >> 29) * 0x2545F4914F6CDD1D >> 33) & (len(table) - 1)
    while table[slot] >= 0 and keys[table[slot]] != key:
        slot = (slot + 1) & (len(table) - 1)
    return slot


@kernel
def _describe_near(
    mesh: Mesh, tangles: Tangles, pairs: Ints, safe: Floats, dents: Floats,
    start: Floats, start_dents: Floats, old: Contacts, out: Contacts,
) -> int:  # fmt: skip
    owners, thickness, self_thickness = mesh.owners, mesh.thickness, mesh.self_thickness
    old_keys, old_forces = old.keys, old.forces
    size = 2
    while size < 2 * len(old_keys):
        size *= 2
    pushing = np.full(size, -1)
    for index in range(len(old_keys)):
        if dot(row(old_forces, index), row(old_forces, index)) > 0:
            pushing[_slot(pushing, old_keys, old_keys[index])] = index

    count = 0
    for index in range(len(pairs)):
        key, a, d = pairs[index, 0], pairs[index, 1], pairs[index, 4]
        shares, normal, distance, part = _measure(pairs, index, safe, dents)
        gap = part * _thickness(owners, thickness, self_thickness, a, d)
        if owners[a] == owners[d]:
            at_rest = norm(nearest(corners(mesh.rest, pairs, index), key & 1)[1])
            gap = min(gap, max(OWN_GAP[0] * gap, OWN_GAP[1] * at_rest))
        # A contact that pushes is kept from twice as far, or it would come and go.
        known = pushing[_slot(pushing, old_keys, key)]
        if (distance > REACH * gap and known < 0) or dot(normal, normal) < 0.5:
            continue
        leverage = 0.0
        for k in range(4):
            leverage += abs(shares[k]) * mesh.movable[pairs[index, k + 1]]
        if leverage < 0.05 or is_waived(tangles, owners, pairs, index, shares, normal):
            continue
        had = norm(nearest(corners(start, pairs, index), key & 1)[1])
        had += dot(normal, _mix(shares, corners(start_dents, pairs, index)))
        _put(out, count, pairs, index, shares, normal, min(gap, had + RECOVERY * (gap - had)))
        out.cores[count] = min(CORE * gap, had + 0.02 * gap)
        out.caps[count] = min(mesh.strength[a], mesh.strength[d])
        out.frictions[count] = (mesh.friction[a] * mesh.friction[d]) ** 0.5
        if known >= 0:
            set_row(out.forces, count, row(old_forces, known))
        count += 1
    return count
