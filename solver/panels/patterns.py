"""Cutting patterns: each region between seams as one flat part."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Complex, Floats, Ints, as_elements, require_range
from ..errors import InputError
from ..mesh.mesh import Mesh
from ..mesh.triangles import components
from .panels import CROSSED, Design, Panels, signed_area
from .sides import Sides
from .solids import Planes
from .unrolling import cut_open, unrolled

STRAINED = "STRAINED"
MOST_STRAIN = 0.02
"""A pattern that changes a length by more would wrinkle in a coated fabric."""
MARKS = 4
"""The parts into which match marks divide a seam."""


class Patterns(Panels):
    """The regions between the (k, 2) `seams` of a design's mesh, numbered from 1.

    Each is unrolled, made smaller by the share `compensation`, and across its length by
    `weft_compensation` more. Its outline is then moved out by the `allowance`, in the mesh's unit.
    """

    def __init__(
        self,
        design: Design,
        seams: ArrayLike,
        *,
        name: str = "",
        millimetres: float = 1000.0,
        inside_out: bool = False,
        compensation: float = 0.0,
        weft_compensation: float = 0.0,
        allowance: float = 0.0,
    ) -> None:
        require_range("the compensation", compensation, -0.25, 0.25)
        require_range("the weft's compensation", weft_compensation, -0.25, 0.25)
        require_range("the seam allowance", allowance, 0)
        whole = design.mesh
        marked = as_elements(seams, 2, len(whole.positions), "the seams")
        cut, sources, self.flipped = cut_open(whole, marked, inside_out=inside_out)
        pieces = np.unique(components(cut.edges, len(sources)), return_inverse=True)[1]
        count = int(pieces.max()) + 1
        self.of_faces = pieces[cut.corner_vertices[cut._topology.starts[:-1]]]
        rings = _borders(cut)
        if len(closed := np.setdiff1d(np.arange(count), pieces[[ring[0] for ring in rings]])):
            face = whole.panel_numbers[self.of_faces == closed[0]][0]
            raise InputError(f"the piece with panel {face} is closed; mark seams that open it")
        flat, self.strains = _flat(cut, pieces)
        """(f,) the largest relative change in a length, before compensation."""
        flat.real *= 1 - compensation
        flat.imag *= 1 - compensation - weft_compensation
        flat *= millimetres
        rings.sort(key=lambda ring: (pieces[ring[0]], -signed_area(flat[ring])))
        firsts = np.unique(pieces[[ring[0] for ring in rings]], return_index=True)[1].tolist()
        rings = [rings[k] for k in firsts] + [r for k, r in enumerate(rings) if k not in firsts]

        self.name = name
        self.thickness = 0.0
        self.numbers = np.arange(1, count + 1, dtype=np.int64)
        self.node_numbers = whole.node_numbers
        self.joined = 0
        self.warps = np.zeros(count)
        self.not_flat = np.zeros(0, np.int64)
        self.centres = np.zeros((count, 3))
        self.axes = np.tile(np.eye(3), (count, 1, 1))
        self.faults = dict.fromkeys(np.flatnonzero(self.strains > MOST_STRAIN).tolist(), STRAINED)
        self._millimetres = millimetres
        self._type_tolerance = millimetres * design._type_tolerance
        self._solids = None
        self._owners = pieces[[ring[0] for ring in rings]]
        self._planes = Planes(self.centres, self.axes, self._owners)
        self._mesh = Mesh._unchecked(whole.positions, [sources[ring].tolist() for ring in rings])
        self._mesh._leaders = whole._leaders
        topology = self._mesh._topology
        anchors = flat[np.concatenate(rings)]
        outward = -1j * np.exp(1j * np.angle(anchors[topology.following] - anchors))
        every = np.arange(len(anchors))
        offsets = np.zeros((len(every), 2))
        self._sides = Sides(topology.face_of, every, every < 0, anchors, outward, offsets)
        self.allowance = millimetres * allowance
        """In millimetres."""
        self._rings = [[] for _ in range(count)]
        for owner, ring in zip(self._owners, rings, strict=True):
            grown = _grown(flat[ring], self.allowance)
            self._rings[owner].append(np.column_stack([grown, grown]))
            if _crosses_itself(flat[ring]) or _crosses_itself(grown):
                self.faults.setdefault(int(owner), CROSSED)
        self.outlines = [np.column_stack([r[0][:, 0].real, r[0][:, 0].imag]) for r in self._rings]

    def seam_lines(self, index: int) -> list[Complex]:
        """One part's rings without the allowance."""
        starts = self._sides.starts
        own = np.flatnonzero(self._owners == index)
        return [self._sides.anchors[starts[ring] : starts[ring + 1]] for ring in own]

    def match_marks(self, index: int) -> list[tuple[Complex, str]]:
        """Strokes inward from one part's seams, each with the number of its node."""
        sides = self._sides
        marks = self._marked[self._owners[sides.rings[self._marked]] == index]
        inward = -(sides.outward[marks] + sides.outward[sides.previous[marks]]) / 2
        length = np.ptp(self.outlines[index][:, 1]) / 25
        strokes = sides.anchors[marks, None] + np.outer(inward, [-self.allowance, length])
        numbers = self.node_numbers[self._mesh.corner_vertices[marks]]
        return list(zip(strokes, map(str, numbers), strict=True))

    @cached_property
    def _meetings(self) -> Ints:
        sharing = self._corners_by_edge.values()
        pairs = [(a, b) for each in sharing for a in each for b in each if a != b]
        return np.array(pairs, np.int64).reshape(-1, 2)

    @cached_property
    def _seams(self) -> list[Ints]:
        """The sides of each run along which two parts meet, or one meets itself, in order."""
        sides = self._sides
        others = np.full(len(sides.rings), -1)
        others[self._meetings[:, 0]] = self._meetings[:, 1]
        goes_on = (others >= 0) & (others[sides.following] == sides.previous[others])
        links = np.column_stack([np.arange(len(others)), sides.following])[goes_on]
        runs = components(links, len(others))
        found = []
        for run in np.unique(runs[others >= 0]):
            own = np.flatnonzero(runs == run)
            found.append(np.roll(own, -goes_on[sides.previous[own]].argmin()))
        return found

    @cached_property
    def _marked(self) -> Ints:
        """The sides that start at a match mark. Both sides of a seam have the same nodes."""
        nodes = self._mesh.corner_vertices
        chosen = [
            nodes[run[np.arange(1, MARKS) * len(run) // MARKS]]
            for run in self._seams
            if len(run) > 1 and self._is_first(run)
        ]
        inner = np.concatenate([np.zeros(0, np.int64), *(run[1:] for run in self._seams)])
        return inner[np.isin(nodes[inner], np.concatenate([[], *chosen]))]

    def _is_first(self, run: Ints) -> bool:
        return bool(run.min() < self._meetings[np.isin(self._meetings[:, 0], run), 1].min())

    def _labelled_neighbours(self) -> list[list[int]]:
        """Once on each seam, between two marks."""
        chosen = {run[len(run) // (2 * MARKS)] for run in self._seams}
        return [each if k in chosen else [] for k, each in enumerate(self._neighbours())]

    def _edge_lengths(self) -> Floats:
        return self._sides.spans[:, 0]

    def _diagonal_gaps(self) -> Floats:
        return self.warps


def _borders(cut: Mesh) -> list[list[int]]:
    """The rings of the `cut` mesh's rim, each with its faces on the left."""
    topology = cut._topology
    is_rim = (np.bincount(topology.edge_of + 1) == 1)[topology.edge_of + 1] & (
        topology.edge_of >= 0
    )
    ends = topology.corners[is_rim], topology.corners[topology.following[is_rim]]
    onward = dict(zip(*(each.tolist() for each in ends), strict=True))
    rings = []
    while onward:
        ring = [next(iter(onward))]
        while (vertex := onward.pop(ring[-1], ring[0])) != ring[0]:
            ring.append(vertex)
        rings.append(ring)
    if any(len(ring) < 3 for ring in rings):
        raise InputError("a seam of one edge, or a face with no area, opens nothing; remove it")
    return rings


def _flat(cut: Mesh, pieces: Ints) -> tuple[Complex, Floats]:
    """Each vertex's place in its own piece's plane, and each piece's largest strain."""
    triangles = cut._triangles()
    flat, strains = np.zeros(len(pieces), complex), np.zeros(pieces.max() + 1)
    for piece in range(len(strains)):
        own = triangles[pieces[triangles[:, 0]] == piece]
        used, local = np.unique(own.ravel(), return_inverse=True)
        if not len(used) or not np.ptp(cut.positions[used], axis=0).any():
            raise InputError("a piece has no area; remove it")
        flat[used], strains[piece] = unrolled(cut.positions[used], local.reshape(-1, 3))
    return flat, strains


def _grown(ring: Complex, by: float) -> Complex:
    """Corner for corner. A mitre reaches at most three times as far, where it would be a spike."""
    outward = -1j * np.exp(1j * np.angle(np.roll(ring, -1) - ring))
    middles = (outward + np.roll(outward, 1)) / 2
    return ring + by * np.exp(1j * np.angle(middles)) / np.maximum(abs(middles), 1 / 3)


def _crosses_itself(ring: Complex) -> bool:
    sides = np.roll(ring, -1) - ring
    offsets = ((ring - ring[:, None]) * sides.conj()[:, None]).imag
    straddles = offsets * np.roll(offsets, -1, axis=1) < -1e-12 * abs(sides).max() ** 4
    return bool((straddles & straddles.T).any())
