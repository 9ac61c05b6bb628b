"""Surfaces that are through each other, and their way apart.

Only a scene's start, or pinned faces, can bring that about. Near such a crossing the pairs that
are on the wrong side are outside the invariant, while each edge that pierces a face is pushed
back a little in every step.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...kernels.jit import inline, kernel
from ...kernels.lanes import Lanes
from ...kernels.points import cross, dot, norm, row, set_row
from ...mesh.triangles import vertex_normals
from .features import Shares
from .seams import on_one_stretch
from .search.findings import Overlaps
from .search.forest import Forest
from .search.paths import standing
from .term import NO_CONTACTS, Contacts
from .world import World

PACE = 0.3
"""In mean edges: how far a step pushes a crossing back."""
PATIENCE = 12
"""Steps that gain nothing, after which there is taken to be no way out within one layer."""
RINGS = 3
"""How many edges from a crossing a surface may still come out from the wrong side."""
BEHIND = 0.3
"""The cosine, to the way out, under which a feature counts as being on the wrong side."""


class Tangles(NamedTuple):
    crossed: Ints
    """(n,) for each vertex near a crossing, a bit for each surface that it crosses there."""
    ranks: Floats
    """(surfaces,) the higher belongs outside. Colliders have the lowest."""
    outward: Floats
    """(n, 3) the side of each surface on which the higher ones belong."""


class Effort(NamedTuple):
    """How much is `left` to untangle, the `least` so far, and the steps `waited` since that."""

    left: int = 0
    least: int = 0
    waited: int = 0

    @property
    def is_spent(self) -> bool:
        return self.waited > PATIENCE

    def after(self, left: int) -> "Effort":
        """A step later. Twice as much is a new tangle, and once it is spent only half is a gain."""
        if left > 2 * self.least or left < (self.least / 2 if self.is_spent else self.least):
            return Effort(left, left, 0)
        return Effort(left, self.least, self.waited + 1)


class Untangler:
    """Finds crossings, and plans their way apart."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._forest = Forest(world)
        ranks = [-np.inf if o.masses is None else o.layer for o in world.obstacles]
        self._ranks = np.array(ranks, float)

    def piercings(self, points: Floats, asking: Flags) -> Ints:
        """(k, 3) a triangle, its side, and a triangle that it pierces; one has an asking vertex."""
        if not asking.any():
            return np.zeros((0, 3), np.int64)
        everywhere = np.ones(len(points), bool)
        self._forest.refit(everywhere, standing(points))
        mesh = self._world.mesh
        overlaps = self._forest.overlaps(asking, everywhere)
        found = _piercings(overlaps, mesh.triangles, mesh.joints, *self._world.seams, points)
        return self._world.untied(found, mesh.triangles[found[:, ::2]].reshape(-1, 6))

    def surfaces(self, piercings: Ints) -> Ints:
        """(k, 2) the two surfaces of each piercing."""
        mesh = self._world.mesh
        return mesh.owners[mesh.triangles[piercings[:, ::2], 0]]

    def plan(
        self, points: Floats, piercings: Ints, fronts: Floats, effort: Effort
    ) -> tuple[Tangles, Contacts]:
        """What is waived in a step from `points`, and the contacts that pull the surfaces apart."""
        world, mesh = self._world, self._world.mesh
        crossed = np.zeros(len(points), np.int64)
        if not len(piercings):
            return Tangles(crossed, self._ranks, points), NO_CONTACTS

        surfaces = self.surfaces(piercings)
        faces = mesh.triangles[piercings[:, ::2]]
        for one, other in np.unique(np.vstack([surfaces, surfaces[:, ::-1]]), axis=0):
            near = np.zeros(len(points), bool)
            near[faces[(surfaces == one) & (surfaces[:, ::-1] == other)]] = True
            if one >= world.bodies:
                near[world.vertices(one)] = True
            elif self._ranks[one] != self._ranks[other]:
                own = mesh.triangles[slice(*world.first_triangle[one : one + 2])]
                for _ in range(RINGS):
                    near[own[near[own].any(axis=1)]] = True
            crossed[near] |= np.int64(1) << np.int64(other & 63)

        outward = fronts[:, None] * vertex_normals(points, mesh.triangles)
        tangles = Tangles(crossed, self._ranks, outward)
        pulls = Contacts.zeros(len(piercings))
        paces = PACE * world.edge
        _pull_back(piercings, mesh.triangles, mesh.owners, tangles, points, paces, pulls)
        pulls.strengths[:] = pulls.caps[:] = mesh.strength[pulls.points].min(axis=1)
        leverage = (np.abs(pulls.shares) * mesh.movable[pulls.points]).sum(axis=1)
        has_way = np.not_equal(*self._ranks[surfaces].T) | (not effort.is_spent)
        return tangles, pulls.pick((leverage > 0.05) & has_way)


@inline
def is_waived(
    tangles: Tangles, owners: Ints, pairs: Ints, index: int, shares: Shares, normal: Lanes
) -> bool:
    """Whether a pair is outside the invariant. `normal` points to its first feature."""
    crossed, ranks, outward = tangles
    a, b, c, d = pairs[index, 1], pairs[index, 2], pairs[index, 3], pairs[index, 4]
    edges = pairs[index, 0] & 1
    first = crossed[a] & crossed[b] if edges else crossed[a]
    second = crossed[c] & crossed[d] if edges else crossed[b] & crossed[c] & crossed[d]
    if not (first >> (owners[d] & 63) & second >> (owners[a] & 63) & 1):
        return False
    if ranks[owners[a]] == ranks[owners[d]]:
        return True
    inner = -1.0 if ranks[owners[a]] < ranks[owners[d]] else 1.0
    way_out = 0.0 * normal
    for k in range(4):
        way_out += max(-inner * shares[k], 0.0) * row(outward, pairs[index, k + 1])
    return inner * dot(normal, way_out) < BEHIND * norm(way_out)


@inline
def _face(points: Floats, triangles: Ints, face: int) -> tuple[Lanes, Lanes, Lanes]:
    """A corner, and the two sides from it."""
    corner = row(points, triangles[face, 0])
    return (
        corner,
        row(points, triangles[face, 1]) - corner,
        row(points, triangles[face, 2]) - corner,
    )


@inline
def _meet(p: Lanes, q: Lanes, u: Lanes, v: Lanes) -> tuple[float, float, float]:
    """Where the line pq meets the plane of u and v: how far along it, and the shares of u and v."""
    normal = cross(u, v)
    along = dot(p, normal) / dot(p - q, normal)
    hit = p + along * (q - p)
    area = dot(normal, normal)
    return along, dot(cross(hit, v), normal) / area, dot(cross(u, hit), normal) / area


@kernel
def _piercings(
    overlaps: Overlaps, triangles: Ints, joints: Ints, places: Ints, near: Ints, points: Floats
) -> Ints:
    found = np.empty((6 * len(overlaps), 3), np.int64)
    count = 0
    for index in range(len(overlaps)):
        neighbours = False
        for i in range(3):
            for j in range(3):
                a, b = triangles[overlaps[index, 0], i], triangles[overlaps[index, 1], j]
                neighbours |= joints[a] == joints[b] or on_one_stretch(places, near, a, b)
        for turn in range(0 if neighbours else 2):
            one, two = overlaps[index, turn], overlaps[index, 1 - turn]
            corner, u, v = _face(points, triangles, two)
            normal = cross(u, v)
            rounding = 1e-18 * dot(normal, normal) * dot(u, u)
            for side in range(3):
                p = row(points, triangles[one, side]) - corner
                q = row(points, triangles[one, (side + 1) % 3]) - corner
                if dot(p, normal) * dot(q, normal) < -rounding:
                    _, s, t = _meet(p, q, u, v)
                    if s >= 0 and t >= 0 and s + t <= 1:
                        found[count, 0], found[count, 1], found[count, 2] = one, side, two
                        count += 1
    return found[:count].copy()


@inline
def _shortening(edge: Lanes, tip: Lanes, normal: Lanes) -> Lanes:
    """The move of an `edge` that shortens the cut of its triangle with a plane (Volino 2006).

    `tip` leads from the edge's start to the triangle's third corner.
    """
    own = cross(edge, tip)
    cut = cross(normal, own)
    cut = cut / (norm(cut) + 1e-300)
    if dot(cross(edge, cut), own) < 0:
        cut = -cut
    return cut - normal * (dot(edge, cut) / dot(edge, normal))


@kernel
def _pull_back(
    piercings: Ints, triangles: Ints, owners: Ints, tangles: Tangles,
    points: Floats, paces: Floats, out: Contacts,
) -> None:  # fmt: skip
    """For each piercing, a contact that moves one end of the edge against the face."""
    _, ranks, outward = tangles
    for index in range(len(piercings)):
        one, side, face = piercings[index, 0], piercings[index, 1], piercings[index, 2]
        a, b = triangles[one, side], triangles[one, (side + 1) % 3]
        host = triangles[face, 0]
        corner, u, v = _face(points, triangles, face)
        p, q = row(points, a) - corner, row(points, b) - corner
        along, s, t = _meet(p, q, u, v)
        normal = cross(u, v) / norm(cross(u, v))

        end = a if along < 0.5 else b
        if ranks[owners[a]] > ranks[owners[host]]:
            way = normal if dot(normal, row(outward, host)) > 0 else -normal
            end = a if dot(p, way) < 0 else b
        elif ranks[owners[a]] < ranks[owners[host]]:
            way = -(1 - along) * row(outward, a) - along * row(outward, b)
        else:
            way = _shortening(
                q - p, row(points, triangles[one, (side + 2) % 3]) - corner - p, normal
            )
            way = normal * dot(way, normal)
        size = norm(way)
        way = way / (size + 1e-300)

        out.keys[index] = -1
        out.points[index, 0] = end
        out.shares[index, 0] = 1.0
        shares = 1 - s - t, s, t
        for k in range(3):
            out.points[index, k + 1] = triangles[face, k]
            out.shares[index, k + 1] = -shares[k]
        set_row(out.normals, index, way)
        height = dot(way, row(points, end) - corner - s * u - t * v)
        out.gaps[index] = height + min(size, 1.0) * min(paces[a], paces[host])
        out.cores[index] = -np.inf
