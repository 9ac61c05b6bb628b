"""All the surfaces of a scene as one mesh."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats, Ints, key_pairs, lengths, pair_keys
from ...mesh.triangles import edge_keys, mean_edge, sides
from .seams import find_seams

THINNEST = 1e-3
"""In mean edges: the least thickness. A surface without any would have no side to be on."""
THICKEST_TO_ITSELF = 0.2
"""In mean edges. With more, a flat sheet would touch itself."""
THICKEST_WIRE = 2.0
"""The same for a surface that is all edges, whose thickness is a radius that shows."""
PROXY_MASS = 1e-3
"""As a share of the lightest vertex: it is the proxy that moves, not what presses on it."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Obstacle:
    """One surface, simulated or not. Lengths are in metres."""

    points: Floats
    triangles: Ints
    """An edge with no face is a triangle whose last two corners are the same."""
    thickness: float
    friction: Floats | float
    number: int = 0
    """Its place among the scene's surfaces."""
    ids: Ints | None = None
    """(n,) its vertices' numbers in the scene."""
    name: str = ""
    ignores: Collection[str] = ()
    """The names of the surfaces that it passes through."""
    masses: Floats | None = None
    """(n,) kg. None makes it a collider."""
    pins: Flags | None = None
    self_collision: bool = False
    rest: Floats | None = None
    """(n, 3): two of its own features are kept no farther apart than they are here."""
    joints: Ints | None = None
    """(n,) labels; vertices with one label are neighbours and never collide."""
    sewn: Flags | bool = False
    """The vertices of seams."""
    tied: Sequence[tuple[Ints, int]] = ()
    """Vertices, and the number of the surface that they are tied to, which their piece ignores."""
    gap_shares: Mapping[int, float] = field(default_factory=dict)
    """By their numbers, the surfaces toward which it keeps only a share of the gap."""
    layer: int = 0
    """Where two surfaces start crossed, the higher belongs outside."""
    rigid: bool = False
    solid: bool = False


class Mesh(NamedTuple):
    """What the kernels see. Each vertex and edge is tested through just one of its triangles."""

    triangles: Ints
    represents: Ints
    """(t,) bits 0 to 2: it stands for that corner; bits 3 to 5: for the side from that corner."""
    owners: Ints
    """(n,) each vertex's surface."""
    joints: Ints
    movable: Flags
    """The vertices that contact can push: those of bodies, less the pins."""
    animated: Flags
    """The vertices of faces that are wholly pinned. These may pass through each other."""
    thickness: Floats
    self_thickness: Floats
    friction: Floats
    strength: Floats
    """The newtons under which a vertex's gap starts to give. Each step sets them."""
    rest: Floats
    gap_shares: Floats
    """(surfaces, surfaces) the share of their two thicknesses that they keep between them."""


class World:
    """The `obstacles`, simulated ones first, numbered through."""

    def __init__(self, obstacles: Sequence[Obstacle]) -> None:
        self.obstacles = obstacles
        counts = [len(obstacle.points) for obstacle in obstacles]
        self.first_vertex = np.cumsum([0, *counts])
        self.first_triangle = np.cumsum([0, *(len(o.triangles) for o in obstacles)])
        self.bodies = sum(obstacle.masses is not None for obstacle in obstacles)
        self.simulated = int(self.first_vertex[self.bodies])
        """How many of the vertices belong to bodies."""
        self.points = np.concatenate([obstacle.points for obstacle in obstacles])
        """(n, 3) at the start."""

        placed = list(zip(obstacles, self.first_vertex, counts, strict=False))
        self.ids = np.concatenate(
            [first + np.arange(n) if o.ids is None else o.ids for o, first, n in placed]
        )
        self._numbers = np.array([obstacle.number for obstacle in obstacles])
        triangles = np.concatenate([o.triangles + first for o, first, _ in placed])
        edges = np.array([mean_edge(o.points, o.triangles) for o in obstacles])
        self.edge = edges.repeat(counts)
        """(n,) the mean edge of each vertex's surface."""
        self.longest_edge = _longest_edges(self.points, triangles)

        self.pins = np.concatenate(
            [np.zeros(n, bool) if o.pins is None else o.pins for o, _, n in placed]
        )
        masses = np.concatenate([o.masses for o in obstacles if o.masses is not None])
        lightest = masses[masses > 0].min()
        self.masses = np.full(len(self.points), PROXY_MASS * lightest)
        self.masses[: self.simulated] = np.maximum(masses, lightest)
        animated = np.zeros(len(self.points), bool)
        animated[triangles[self.pins[triangles].all(axis=1)]] = True

        least = THINNEST * edges[: self.bodies].min()
        thickness = np.maximum([obstacle.thickness for obstacle in obstacles], least)
        wires = [(o.triangles[:, 1] == o.triangles[:, 2]).all() for o in obstacles]
        thickest = np.where(wires, THICKEST_WIRE, THICKEST_TO_ITSELF)
        joints = [
            first + (np.arange(n) if o.joints is None else o.joints) for o, first, n in placed
        ]
        labels = np.concatenate(joints)
        sewn = np.concatenate([np.full(n, o.sewn) for o, _, n in placed])
        self.seams = find_seams(triangles, labels, sewn)
        self.mesh = Mesh(
            triangles=triangles,
            represents=_representatives(triangles),
            owners=np.arange(len(obstacles)).repeat(counts),
            joints=labels,
            movable=~self.pins & (np.arange(len(self.points)) < self.simulated),
            animated=animated,
            thickness=thickness.repeat(counts),
            self_thickness=np.minimum(thickness, thickest * edges).repeat(counts),
            friction=np.concatenate([np.full(n, o.friction, float) for o, _, n in placed]),
            strength=np.full(len(self.points), np.inf),
            rest=np.concatenate([o.points if o.rest is None else o.rest for o in obstacles]),
            gap_shares=_gap_shares(obstacles),
        )

        names = np.array([obstacle.name for obstacle in obstacles])
        ignores = np.zeros((len(obstacles), len(obstacles)), bool)
        for index, obstacle in enumerate(obstacles):
            if obstacle.ignores:
                ignores[index] = np.isin(names, list(obstacle.ignores))
        self.meets = ~(ignores | ignores.T)
        """Which surfaces can collide."""
        self.meets[self.bodies :, self.bodies :] = False
        np.fill_diagonal(self.meets, [obstacle.self_collision for obstacle in obstacles])

        tied = [pair_keys(first + own, other) for o, first, _ in placed for own, other in o.tied]
        self._tied = np.unique(np.concatenate([np.zeros(0, np.int64), *tied]))
        self._is_tied = np.isin(np.arange(len(self.points)), key_pairs(self._tied)[:, 0])

    def untied(self, rows: Ints, corners: Ints) -> Ints:
        """The `rows` less those of two tied features, whose vertices are the (k, c) `corners`."""
        if not len(self._tied):
            return rows
        suspects = np.flatnonzero(self._is_tied[corners].any(axis=1))
        corners = corners[suspects]
        owners = self.mesh.owners[corners]
        others = owners[:, :1] + owners[:, -1:] - owners
        keys = pair_keys(corners, self._numbers[others])
        nearest = self._tied.take(np.searchsorted(self._tied, keys), mode="clip")
        return np.delete(rows, suspects[(nearest == keys).any(axis=1)], axis=0)

    def gaps(self, ends: Ints) -> Floats:
        """(k,) metres to keep between the (k, 2) vertices."""
        mesh = self.mesh
        first, second = ends.T
        shares = mesh.gap_shares[mesh.owners[first], mesh.owners[second]]
        return (mesh.thickness[first] + mesh.thickness[second]) * shares

    def vertices(self, surface: int) -> slice:
        return slice(*self.first_vertex[surface : surface + 2])


def _gap_shares(obstacles: Sequence[Obstacle]) -> Floats:
    places = {obstacle.number: place for place, obstacle in enumerate(obstacles)}
    shares = np.ones((len(obstacles), len(obstacles)))
    for place, obstacle in enumerate(obstacles):
        for number in obstacle.gap_shares.keys() & places.keys():
            shares[place, places[number]] = obstacle.gap_shares[number]
    return np.minimum(shares, shares.T)


def _longest_edges(points: Floats, triangles: Ints) -> Floats:
    """(n,) the longest edge at each vertex."""
    ends = sides(triangles)
    longest = np.zeros(len(points))
    np.maximum.at(longest, ends.ravel(), lengths(points[ends[:, 0]] - points[ends[:, 1]]).repeat(2))
    return longest


def _representatives(triangles: Ints) -> Ints:
    bits = np.zeros((2, triangles.size), np.int64)
    bits[0, np.unique(triangles, return_index=True)[1]] = 1
    bits[1, np.unique(edge_keys(triangles), return_index=True)[1]] = 8
    bits[1, (triangles == np.roll(triangles, -1, axis=1)).ravel()] = 0
    return bits.sum(axis=0).reshape(-1, 3) @ np.array([1, 2, 4])
