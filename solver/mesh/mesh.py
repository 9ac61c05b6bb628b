"""A polygon mesh, checked once, and what can be measured on it."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, as_points, dots, lengths, listing, units
from ..errors import InputError
from ..late import spatial
from .planes import warps
from .polygons import triangulate
from .staggered import Staggered, staggered_joints
from .topology import Topology
from .triangles import components, welded

MOST_VERTICES = 2_000_000
MOST_CORNERS = 12_000_000
LARGEST_COORDINATE = 1e15
SEAM = 1e-4
"""In mean edges: wider than single precision rounds, narrower than any joint."""


def require_size(vertices: int, corners: int) -> None:
    """Refuse a mesh that is too large. Call it before making the mesh's arrays."""
    if vertices > MOST_VERTICES or corners > MOST_CORNERS:
        raise InputError(
            f"{vertices:,} vertices and {corners:,} face corners are over the limit of "
            f"{MOST_VERTICES:,} and {MOST_CORNERS:,}"
        )


class Mesh:
    """(n, 3) `positions`, and `faces` as lists of vertex indices or as an (f, k) array.

    With `starts`, `faces` is flat and face i is `faces[starts[i]:starts[i + 1]]`.
    Vertices at the same place count as one, and move together. On the boundary that includes those
    within a ten-thousandth of an edge, as where two patches meet.
    """

    def __init__(self, positions: Any, faces: Any, *, starts: ArrayLike | None = None) -> None:
        if starts is None:
            starts = np.cumsum([0, *map(len, faces)])
            faces = faces.ravel() if isinstance(faces, np.ndarray) else list(chain(*faces))
        require_size(len(positions), len(faces))
        self.positions = as_points(positions, "positions")
        corners, firsts = _checked(faces, np.asarray(starts, np.int64), len(self.positions))
        if abs(self.positions).max() > LARGEST_COORDINATE:
            raise InputError(f"there are coordinates beyond {LARGEST_COORDINATE:g}")
        self._leaders = welded(self.positions)
        self._topology = Topology(self._leaders[corners], firsts, len(self.positions))
        self._close_seams()
        if not len(self.edges) or self.edge_lengths().max() < 1 / LARGEST_COORDINATE:
            raise InputError("every face has shrunk to a point")

    def _close_seams(self) -> None:
        """Weld the boundary's vertices that only rounding keeps apart."""
        old = self._topology
        rim = np.unique(old.boundary)
        if not len(rim):
            return
        reach = SEAM * self.edge_lengths().mean()
        pairs = spatial.KDTree(self.positions[rim]).query_pairs(reach, output_type="ndarray")
        if len(pairs):
            groups = components(rim[pairs], old.vertex_count)
            firsts = np.unique(groups, return_index=True)[1][groups]
            self._leaders = firsts[self._leaders]
            self._topology = Topology(firsts[old.corners], old.starts, old.vertex_count)

    @classmethod
    def _unchecked(cls, positions: Floats, faces: list[list[int]]) -> "Mesh":
        """For measuring faces just as they are: nothing is checked, copied or welded."""
        mesh = cls.__new__(cls)
        mesh.positions = positions
        starts = np.cumsum([0, *map(len, faces)])
        mesh._topology = Topology(np.fromiter(chain(*faces), np.int64), starts, len(positions))
        return mesh

    @property
    def faces(self) -> Sequence[Ints]:
        """Each face's vertices."""
        return np.split(self._topology.corners, self._topology.starts[1:-1])

    @cached_property
    def panel_numbers(self) -> Ints:
        """(f,) what files and messages call the faces. By default they count from 1."""
        return np.arange(1, len(self._topology.sizes) + 1, dtype=np.int64)

    @cached_property
    def node_numbers(self) -> Ints:
        """(n,) the same for the vertices."""
        return np.arange(1, len(self.positions) + 1, dtype=np.int64)

    @property
    def edges(self) -> Ints:
        """(e, 2) the edges of the faces."""
        return self._topology.edges

    @property
    def corner_edges(self) -> Ints:
        """(c,) the edge that leaves each face corner, or -1 if it has no length."""
        return self._topology.edge_of

    @property
    def corner_vertices(self) -> Ints:
        """(c,) each face corner's vertex, face after face."""
        return self._topology.corners

    @property
    def corner_faces(self) -> Ints:
        """(c,) each corner's face."""
        return self._topology.face_of

    def moved(self, positions: ArrayLike) -> "Mesh":
        """The same faces on other (n, 3) positions."""
        mesh = copy(self)
        mesh.positions = as_points(positions, "positions", len(self.positions))[self._leaders]
        return mesh

    def numbered(self, panels: Ints | None, nodes: Ints | None) -> "Mesh":
        """The same mesh with these `panel_numbers` and `node_numbers`, where they are given."""
        mesh = copy(self)
        mesh.panel_numbers = self.panel_numbers if panels is None else panels
        mesh.node_numbers = self.node_numbers if nodes is None else nodes
        return mesh

    def edge_lengths(self) -> Floats:
        """(e,)"""
        return lengths(self._at(self.edges[:, 0]) - self._at(self.edges[:, 1]))

    def warps(self) -> Floats:
        """(f,) the largest distance of a corner from the face's best-fit plane."""
        found = np.zeros(len(self._topology.sizes))
        for faces, vertices in self._topology.by_size(np.arange(len(found))):
            corners = self._at(vertices) - self._at(vertices[:, :1])
            found[faces] = warps(corners - np.einsum("fkc->fc", corners)[:, None] / len(vertices.T))
        return found

    def diagonal_gaps(self) -> Floats:
        """(f,) the distance between a quad's diagonals; in an n-gon, of four corners in a row."""
        topology = self._topology
        before, own, after = topology.wedges.T
        first = self._at(after) - self._at(before)
        second = self._at(after[topology.following]) - self._at(own)
        normals = np.cross(first, second)
        volumes = abs(np.einsum("kc,kc->k", normals, self._at(own) - self._at(before)))
        crossing = lengths(normals) > 1e-6 * lengths(first) * lengths(second)
        gaps = np.divide(volumes, lengths(normals), out=np.zeros(len(own)), where=crossing)
        return np.maximum.reduceat(gaps, topology.starts[:-1]) * (topology.sizes > 3)

    def face_centres(self) -> Floats:
        """(f, 3) the mean of each face's corners."""
        return self._topology.face_means @ self.positions

    def area_vectors(self) -> Floats:
        """(f, 3) each face's normal times its area."""
        topology = self._topology
        apexes = self._at(topology.corners[topology.starts[topology.face_of]])
        spokes = self._at(topology.corners) - apexes
        fans = np.cross(spokes, spokes[topology.following])
        return np.add.reduceat(fans, topology.starts[:-1]) / 2

    def non_convex(self) -> Ints:
        """The faces that have a corner of over 180 degrees, or that cross themselves."""
        topology = self._topology
        back, ahead = self._corner_sides()
        turns = np.cross(ahead, back)
        # Against the widest turn, not the face's normal, which a bow tie lacks.
        normals = turns[topology.largest_per_face(lengths(turns))][topology.face_of]
        slack = 1e-4 * lengths(normals) * lengths(back) * lengths(ahead)
        return np.unique(topology.face_of[np.einsum("kc,kc->k", turns, normals) < -slack])

    def crossed(self) -> Ints:
        """The faces whose outlines cross themselves."""
        found = [np.zeros(0, np.int64)]
        topology = self._topology
        for faces, vertices in topology.by_size(self.non_convex()):
            spokes = self._at(vertices) - self._at(vertices).mean(axis=1, keepdims=True)
            flat = spokes @ np.linalg.svd(spokes, full_matrices=False)[2][:, :2].transpose(0, 2, 1)
            ring = flat @ np.array([1, 1j])
            sides = np.roll(ring, -1, axis=1) - ring
            offsets = ((ring[:, None] - ring[:, :, None]) * sides.conj()[:, :, None]).imag
            slack = 1e-12 * abs(sides).max(axis=1)[:, None, None] ** 4
            straddles = offsets * np.roll(offsets, -1, axis=2) < -slack
            found.append(faces[(straddles & straddles.transpose(0, 2, 1)).any(axis=(1, 2))])
        return np.sort(np.concatenate(found))

    def folds(self) -> Floats:
        """(e,) radians between the two faces at each edge; 0 where there are not two."""
        edges, sides = self._topology.hinges
        normals = units(self.area_vectors())[self.corner_faces[sides]]
        is_flipped = np.equal(*self.corner_vertices[sides])
        cosines = dots(*normals) * np.where(is_flipped, -1, 1)
        found = np.zeros(len(self.edges))
        found[edges] = np.arctan2(lengths(np.cross(*normals)), cosines + 0.0)
        return found

    @cached_property
    def _staggered(self) -> Staggered:
        """A `moved` mesh keeps those that were found before the move."""
        edge = float(self.edge_lengths().mean())
        return staggered_joints(self.positions, self._topology.boundary, edge)

    @property
    def _rim(self) -> Ints:
        """(b, 2) the edges that have one face, and no other face along them."""
        return np.delete(self._topology.boundary, self._staggered.abutting.ravel(), axis=0)

    def _corner_angles(self) -> Floats:
        """(c,) inside the face, from 0 to 2 pi."""
        back, ahead = self._corner_sides()
        normals = units(self.area_vectors())[self.corner_faces]
        return np.arctan2(dots(np.cross(ahead, back), normals), dots(ahead, back)) % (2 * np.pi)

    def _triangles(self) -> Ints:
        """(t, 3) vertices of triangles that cover the faces, concave ones too."""
        return triangulate(self.positions, self._topology.corners, self._topology.starts)

    def _at(self, vertices: Ints) -> Floats:
        return self.positions.take(vertices, axis=0)

    def _corner_sides(self) -> tuple[Floats, Floats]:
        before, own, after = map(self._at, self._topology.wedges.T)
        return before - own, after - own


def _checked(faces: Any, starts: Ints, vertex_count: int) -> tuple[Ints, Ints]:
    corners = np.asarray(faces)
    if len(starts) < 2:
        raise InputError("there are no faces")
    if len(short := np.flatnonzero(np.diff(starts) < 3)):
        raise InputError(f"faces {listing(short)} have fewer than three corners")
    if corners.dtype.kind not in "iu" or starts[0] != 0 or corners.shape != (starts[-1],):
        raise InputError("faces must be lists of vertex indices")
    if len(bad := np.flatnonzero((corners < 0) | (corners >= vertex_count))):
        named = listing(np.unique(np.searchsorted(starts, bad, side="right") - 1))
        raise InputError(f"faces {named} refer to vertices that do not exist")
    return corners.astype(np.int64), starts
