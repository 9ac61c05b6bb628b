"""Each face laid flat in its own plane."""

from collections import defaultdict
from functools import cached_property
from typing import Protocol

import numpy as np

from ..arrays import Complex, Floats, Ints, lengths, require_range
from ..mesh.congruent import types_of
from ..mesh.mesh import Mesh
from ..mesh.planes import flattened
from .joining import rings_of
from .sides import Sides
from .solids import Planes, Solids, mitred

NOT_FLAT = "NOT FLAT"
CROSSED = "CROSSED"
NO_AREA = "NO AREA"
TOO_SMALL = "TOO SMALL"
SLIVER = 1e-6
"""A panel's area over its squared diameter, under which it is only a line."""


class Design(Protocol):
    """What panels need of a `shape.Design`."""

    @property
    def mesh(self) -> Mesh: ...

    @property
    def _allowed_warps(self) -> Floats: ...

    @property
    def _type_tolerance(self) -> float: ...


class Panels:
    """The faces of a design's mesh, each seen from the side that its piece's normals point to.

    `millimetres` is the length of the mesh's unit. `inside_out` turns every normal round, for a
    mesh that went through a mirroring transform. Panels and nodes have the mesh's numbers.
    `join` makes one panel of the faces round a hole, and of the triangles that were one face.
    With a `thickness`, in the mesh's unit, panels lie behind the mesh, mitred and a `gap` apart.
    """

    def __init__(
        self,
        design: Design,
        *,
        name: str = "",
        millimetres: float = 1000.0,
        inside_out: bool = False,
        join: bool = False,
        thickness: float = 0.0,
        gap: float = 0.0,
    ) -> None:
        require_range("millimetres", millimetres, 1e-12)
        require_range("the thickness", thickness, 0)
        require_range("the gap", gap, 0)
        self.name = name
        self.thickness = millimetres * thickness
        """In millimetres."""
        self._millimetres = millimetres
        self._gap = millimetres * gap
        self._type_tolerance = millimetres * design._type_tolerance
        mesh, owners, faces, of_faces, flipped = rings_of(
            design.mesh, design._allowed_warps, join=join, inside_out=inside_out
        )
        self._mesh = mesh
        self._owners = owners
        self.numbers = design.mesh.panel_numbers[faces]
        """(f,) each panel has the number of its first face."""
        self.node_numbers = design.mesh.node_numbers
        self.of_faces = of_faces
        """The index of each face's panel."""
        self.joined = len(design.mesh.faces) - len(faces)
        """By how many the panels are fewer than the faces."""
        self.flipped = flipped
        """The mesh's faces that were wound against their neighbours, and are turned round here."""
        count = len(faces)
        warps = mesh.warps()[:count]
        self.warps = millimetres * warps
        """(f,) millimetres from the best-fit plane."""
        self.not_flat = np.flatnonzero(warps > design._allowed_warps[faces])
        """The panels that are warped by more than the tolerance and their allowance."""
        self.centres = mesh.face_centres()[:count]
        """(f, 3) in the mesh's unit."""
        self.axes = _frames(mesh)[:count]
        """(f, 3, 3) each panel's x, which runs along its longest side, its y and its normal."""
        self.faults = dict.fromkeys(self.not_flat.tolist(), NOT_FLAT)
        """Why a panel cannot be made as it is, by its index."""
        self._planes = Planes(millimetres * self.centres, self.axes, owners)
        self._sides = self._thin_sides()
        self._solids = self._mitred() if thickness else None
        if self._solids:
            self._sides = self._solids.sides
            too_small = np.flatnonzero(self._solids.too_small).tolist()
            self.faults |= {
                k: TOO_SMALL for k in too_small if self.faults.get(k, NOT_FLAT) == NOT_FLAT
            }
        self._rings: list[list[Complex]] = [[] for _ in faces]
        """Each panel's outline and holes, as (k, 2) corners on its front and its back."""
        rings = np.split(self._sides.corners, self._sides.starts[1:-1])
        for owner, ring in zip(owners, rings, strict=True):
            self._rings[owner].append(ring)
        self.outlines = [np.column_stack([r[:, 0].real, r[:, 0].imag]) for r in rings[:count]]
        """Each panel's (k, 2) corners on its front, about its centre, in millimetres."""

    @cached_property
    def types(self) -> Ints:
        """(f,) from 0, the commonest first. Panels of a type are equal, mitres and holes too."""
        shapes = [_shape(rings) for rings in self._rings]
        return types_of(shapes, self._type_tolerance)

    def solids(self) -> tuple[Floats, list[list[int]], Ints]:
        """Points in the mesh's unit, faces, and each face's panel. A panel is one closed island."""
        assert self._solids, "these panels have no thickness"
        faces, panels = self._solids.faces()
        is_used = self._solids.is_built[self._solids.panels].repeat(2)
        numbers = np.cumsum(is_used) - 1
        points = self._solids.points.reshape(-1, 3)[is_used] / self._millimetres
        return points, [numbers[face].tolist() for face in faces], panels

    @cached_property
    def overlaps(self) -> Ints:
        """(k, 2) the solids that still cut each other, as where the surface crosses itself."""
        return self._solids.overlaps() if self._solids else np.zeros((0, 2), np.int64)

    def _thin_sides(self) -> Sides:
        topology = self._mesh._topology
        panels = self._owners[topology.face_of]
        spokes = self._mesh.positions[topology.corners] - self.centres[panels]
        anchors = (
            self._millimetres * np.einsum("kac,kc->ka", self.axes[panels, :2], spokes) @ [1, 1j]
        )
        vectors = anchors[topology.following] - anchors
        outward = -1j * np.exp(1j * np.angle(vectors))
        areas = np.bincount(panels, (anchors.conj() * vectors).imag) / 2
        lines = np.flatnonzero(abs(areas) <= SLIVER * np.bincount(panels, abs(vectors)) ** 2)
        self.faults |= dict.fromkeys(lines.tolist(), NO_AREA)
        self.faults |= dict.fromkeys(self._owners[self._mesh.crossed()].tolist(), CROSSED)
        every = np.arange(len(anchors))
        return Sides(
            topology.face_of, every, every < 0, anchors, outward, np.zeros((len(every), 2))
        )

    def _mitred(self) -> Solids:
        left_out = np.zeros(len(self.numbers), bool)
        left_out[[k for k, fault in self.faults.items() if fault != NOT_FLAT]] = True
        panels = self._owners[self._mesh.corner_faces]
        meetings = self._meetings[~left_out[panels[self._meetings]].any(axis=1)]
        return mitred(self._planes, self._sides, meetings, self.thickness, self._gap, left_out)

    @cached_property
    def _corners_by_edge(self) -> dict[int, list[int]]:
        sharing = defaultdict(list)
        for corner, edge in enumerate(self._mesh.corner_edges.tolist()):
            if edge >= 0:
                sharing[edge].append(corner)
        return sharing

    @cached_property
    def _meetings(self) -> Ints:
        """(m, 2) the mesh's corners whose sides share a joint, staggered or not, both ways."""
        sharing = self._corners_by_edge
        pairs = [(a, b) for each in sharing.values() for a in each for b in each if a != b]
        open_sides = np.array([sharing[e][0] for e in sorted(sharing) if len(sharing[e]) == 1], int)
        abutting = open_sides[self._mesh._staggered.abutting]
        every = np.vstack([np.array(pairs, np.int64).reshape(-1, 2), abutting, abutting[:, ::-1]])
        return np.unique(every, axis=0)

    def _neighbours(self) -> list[list[int]]:
        """For each of the `_sides`, the indices of the other panels on it."""
        panels = self._owners[self._mesh.corner_faces].tolist()
        by_corner: list[list[int]] = [[] for _ in panels]
        for own, other in self._meetings.tolist():
            if panels[own] != panels[other]:
                by_corner[own].append(panels[other])
        sides = zip(self._sides.sources.tolist(), self._sides.is_chamfer.tolist(), strict=True)
        return [[] if is_chamfer else by_corner[source] for source, is_chamfer in sides]

    def _labelled_neighbours(self) -> list[list[int]]:
        """Those that a drawing names."""
        return self._neighbours()

    def _edge_lengths(self) -> Floats:
        """Of the `_sides`. Thin panels may be warped, and then their edges are the longer."""
        if self.thickness:
            return self._sides.spans[:, 0]
        return self._millimetres * lengths(self._mesh._corner_sides()[1])

    def _diagonal_gaps(self) -> Floats:
        return self._millimetres * self._mesh.diagonal_gaps()

    def _bevels(self) -> Floats:
        """For each of the `_sides`, degrees from square. Over 0, the back is the smaller face."""
        front, back = self._sides.offsets.T
        return np.degrees(np.arctan2(front - back, self.thickness))


def signed_area(ring: Complex) -> float:
    spokes = ring - ring[0]
    return float((spokes[:-1].conj() * spokes[1:]).imag.sum()) / 2


def _shape(rings: list[Complex]) -> Complex:
    """What has to match. A hole shows in where it is and how large, as seen from each corner."""
    outline, *holes = (ring.T for ring in rings)
    layers = [outline]
    for hole in sorted(holes, key=lambda ring: abs(signed_area(ring[0]))):
        reach = (outline[0] - hole[0].mean()) / abs(outline[0] - hole[0].mean())
        extents = ((hole[0] - hole[0].mean()) * reach.conj()[:, None]).real.max(axis=1)
        layers.append((hole[0].mean() + reach * extents)[None])
    return np.vstack(layers)


def _frames(mesh: Mesh) -> Floats:
    topology = mesh._topology
    spokes = mesh.positions[topology.corners] - mesh.face_centres()[topology.face_of]
    for size in np.unique(topology.sizes):
        places = topology.starts[:-1][topology.sizes == size, None] + np.arange(size)
        spokes[places] = flattened(spokes[places])
    sides = spokes[topology.following] - spokes
    along = _unit(sides[topology.largest_per_face(lengths(sides))], (1.0, 0.0, 0.0))
    # Any two directions in the plane give its normal; the winding only says which way is up.
    spans = np.cross(along[topology.face_of], spokes)
    normals = spans[topology.largest_per_face(lengths(spans))]
    facing = np.einsum("fc,fc->f", normals, mesh.area_vectors())
    normals = _unit(normals * np.where(facing < 0, -1, 1)[:, None], (0.0, 0.0, 1.0))
    return np.stack([along, np.cross(normals, along), normals], axis=1)


def _unit(vectors: Floats, otherwise: tuple[float, float, float]) -> Floats:
    sizes = lengths(vectors)[:, None]
    return np.where(sizes > 0, vectors / (sizes + 1e-300), otherwise)
