"""The bars along a mesh's edges, the axes of its nodes, and beams between those. In millimetres."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, as_elements, as_points, dots, lengths, require_range, units
from ..late import sp, sparse_linalg
from ..mesh.numbers import settled
from ..mesh.triangles import welded
from .panels import Panels

UPRIGHT = 1e-6
"""How much it counts that an axis is the mean normal, against lying in its joints' planes."""
RIM_TWIST = 1e-2
"""The same for the twist of the beams on the rim, which no joint decides."""
STEEPEST = 0.3
"""The least cosine between a beam and its panel that is allowed for."""
BOX = [[3, 2, 1, 0], [4, 5, 6, 7], [1, 5, 4, 0], [2, 6, 5, 1], [3, 7, 6, 2], [0, 4, 7, 3]]


class Members:
    """The edges of the `panels`, and then those of the (k, 2) `bars` that are not among them.

    `positions`, `beam_width` and `beam_depth` are in the mesh's unit. `forces` are the bars', and
    `reactions` are vectors by their supports' vertices; both are in newtons. The bars'
    `numbers` are kept where they are over 0. `identity` tells the parts from those of any other
    mesh in a model; by default it is the `name`.
    """

    def __init__(
        self,
        positions: ArrayLike,
        bars: ArrayLike = (),
        panels: Panels | None = None,
        *,
        name: str = "",
        millimetres: float = 1000.0,
        beam_width: float = 0.0,
        beam_depth: float = 0.0,
        forces: Floats | None = None,
        reactions: Mapping[int, Floats] | None = None,
        numbers: Ints | None = None,
        node_numbers: Ints | None = None,
        identity: str = "",
    ) -> None:
        require_range("the beams' width", beam_width, 0)
        require_range("the beams' depth", beam_depth, 1e-12 * bool(beam_width))
        self.name = name
        self.points = millimetres * as_points(positions, "positions")
        self._millimetres = millimetres
        self._panels = panels
        self._width = millimetres * beam_width
        self._depth = millimetres * beam_depth
        given = as_elements(bars, 2, len(self.points), "bars")
        own = panels._mesh.edges if panels else given[:0]
        leaders = panels._mesh._leaders if panels else welded(self.points)
        given = np.sort(leaders[given])
        self.reactions = {int(leaders[node]): each for node, each in (reactions or {}).items()}
        known = {(a, b): number for number, (a, b) in enumerate(own.tolist())}
        is_proper = given[:, 0] != given[:, 1]
        places = [known.setdefault((a, b), len(known)) for a, b in given[is_proper].tolist()]
        self.edges: Ints = np.array(list(known), np.int64).reshape(-1, 2)
        self.identity = identity or name
        self._tolerance = panels._type_tolerance if panels else 1.0
        self.of_bars = np.full(len(given), -1)
        """Each bar's place among the `edges`, or -1 if it has no length."""
        self.of_bars[is_proper] = places
        stored = np.zeros(len(known), np.int64)
        if numbers is not None:
            stored[places[::-1]] = numbers[is_proper][::-1]
        self.numbers = settled(stored)
        counted = panels.node_numbers if panels else np.arange(1, len(self.points) + 1)
        self.node_numbers = counted if node_numbers is None else node_numbers
        self.forces = None
        if forces is not None:
            self.forces = np.bincount(places, forces[is_proper], len(known))
        vectors = np.diff(self.points[self.edges], axis=1)[:, 0]
        self.lengths = lengths(vectors)
        self._along = units(vectors)
        self.folds = panels._mesh.folds() if panels else np.zeros(0)
        """Radians, for the edges of the panels. So are the `twists`."""
        self.axes = _node_axes(panels) if panels else np.zeros_like(self.points)
        """(n, 3) unit vectors, or zero at a node that has no panel."""
        a, b = (units(np.cross(self._along, self.axes[ends])) for ends in self.edges.T)
        self.twists = np.arctan2(lengths(np.cross(a, b)), dots(a, b))[: len(own)]
        """Between the planes that the beam makes with the axes of its two nodes."""
        self._across = units(a + b)
        self.cuts = np.column_stack(
            [
                np.arcsin(np.clip(sign * dots(self._along, self.axes[ends]), -1, 1))
                for sign, ends in zip((1, -1), self.edges.T, strict=True)
            ]
        )[: len(own)]
        """(e, 2) radians from square of each end. Over 0, the beam's underside is the longer."""
        self._boxes = self._beam_corners(panels) if panels and beam_width else np.zeros((0, 8, 3))
        self.cut_lengths = dots(
            self._boxes[:, 4] - self._boxes[:, 0], self._along[: len(self._boxes)]
        )
        """Of each beam's top, or nothing if there are no beams."""
        underside = dots(self._boxes[:, 6] - self._boxes[:, 2], self._along[: len(self._boxes)])
        self.too_short = np.flatnonzero(np.minimum(self.cut_lengths, underside) <= 0)
        """The beams of which their nodes leave nothing."""

    @cached_property
    def types(self) -> Ints:
        """For each beam, from 0. Those of a type are equal, one way round or the other."""
        spans = np.linalg.norm(self._boxes[:, 4:] - self._boxes[:, :4], axis=2)
        skews = np.einsum(
            "ekc,ec->ek", self._boxes[:, :4] - self._boxes[:, :1], self._along[: len(spans)]
        )
        far_skews = (spans[:, :1] - skews - spans)[:, [1, 0, 3, 2]]
        far_skews -= far_skews[:, :1]
        ways = [np.hstack([spans, skews]), np.hstack([spans[:, [1, 0, 3, 2]], far_skews])]
        rounded = np.rint(np.array(ways) / self._tolerance).astype(np.int64).tolist()
        found: dict[tuple[int, ...], int] = {}
        keys = (tuple(min(pair)) for pair in zip(*rounded, strict=True))
        return np.array([found.setdefault(key, len(found)) for key in keys], np.int64)

    def beams(self) -> tuple[Floats, Ints]:
        """Points in the mesh's unit, and quads: a box for each beam that is long enough."""
        boxes = np.delete(self._boxes, self.too_short, axis=0)
        quads = 8 * np.arange(len(boxes))[:, None, None] + np.array(BOX)
        return boxes.reshape(-1, 3) / self._millimetres, quads.reshape(-1, 4)

    def _beam_corners(self, panels: Panels) -> Floats:
        """(e, 8, 3) behind the panels. An end is cut along its node's axis, clear of the others."""
        count = len(self.folds)
        edges = self.edges[:count]
        along = self._along[:count]
        across = self._across[:count]
        up = np.cross(across, along)
        depths = self._tops(panels, across, up)[:, None] + [0, 0, self._depth, self._depth]
        sideways = self._width / 2 * np.array([-1, 1, 1, -1])
        section = sideways[:, None] * across[:, None] - depths[:, :, None] * up[:, None]
        leaving = np.stack([along, -along], axis=1)
        axes = self.axes[edges]
        outward = leaving - axes * (leaving * axes).sum(axis=2, keepdims=True)
        outward = units(outward.reshape(-1, 3)).reshape(-1, 2, 3)
        # A twisted beam's underside lies to one side of its node's axis.
        strays = abs(np.einsum("ekc,ejc->ejk", section, np.cross(outward, axes))).max(axis=2)
        radii = _node_radii(edges.ravel(), outward.reshape(-1, 3), strays.ravel(), len(self.points))
        rates = (leaving * outward).sum(axis=2, keepdims=True) + 1e-9
        setbacks = (radii[edges][:, :, None] - np.einsum("ekc,ejc->ejk", section, outward)) / rates
        corners = self.points[edges][:, :, None] + section[:, None]
        return (corners + setbacks[..., None] * leaving[:, :, None]).reshape(-1, 8, 3)

    def _tops(self, panels: Panels, across: Floats, up: Floats) -> Floats:
        """(e,) how far behind its edge each beam starts, to be a gap clear of its panels."""
        mesh = panels._mesh
        has_edge = mesh.corner_edges >= 0
        edges = mesh.corner_edges[has_edge]
        owners = panels._owners[mesh.corner_faces[has_edge]]
        normals = panels.axes[owners, 2]
        behind = panels.thickness + panels._gap + panels.warps[owners]
        behind += self._width / 2 * abs(dots(normals, across[edges]))
        tops = np.zeros(len(up))
        np.maximum.at(tops, edges, behind / np.maximum(dots(normals, up[edges]), STEEPEST))
        return tops


def _node_radii(nodes: Ints, directions: Floats, half_widths: Floats, count: int) -> Floats:
    """(n,) how far from each axis the beams have to end, so that no two of them meet."""
    order = np.argsort(nodes, kind="stable")
    radii = np.zeros(count)
    for apart in range(1, np.bincount(nodes).max()):
        a, b = np.array([order[:-apart], order[apart:]])[
            :, nodes[order[:-apart]] == nodes[order[apart:]]
        ]
        half_angles = np.arccos(np.clip(dots(directions[a], directions[b]), -1, 0.999)) / 2
        widest = np.maximum(half_widths[a], half_widths[b])
        np.maximum.at(radii, nodes[a], widest * (1 / np.tan(half_angles) + 0.05))
    return radii


def _node_axes(panels: Panels) -> Floats:
    """(n, 3) as nearly as can be in the planes that halve the folds. A cone's axis is in all."""
    mesh = panels._mesh
    topology = mesh._topology
    count = len(mesh.positions)
    face_normals = panels.axes[panels._owners[topology.face_of], 2]
    normals = np.zeros((count, 3))
    np.add.at(normals, topology.corners, face_normals)
    normals = units(normals)
    own, other = panels._meetings.T
    outward = units(np.cross(mesh._corner_sides()[1], face_normals))
    halving = _rows(topology.corners[own], units(outward[own] - outward[other]), count)
    rim = mesh._rim
    along = units(mesh.positions[rim[:, 1]] - mesh.positions[rim[:, 0]])
    fixed = _rows(np.arange(count), normals, count)
    matrix = halving.T @ halving + fixed.T @ fixed + UPRIGHT * sp.identity(3 * count)
    axes = normals
    for _ in range(3):
        across = units(np.cross(along, axes[rim].sum(axis=1)))
        twisting = _rows(rim[:, 0], across, count) - _rows(rim[:, 1], across, count)
        whole = sp.csc_matrix(matrix + RIM_TWIST * twisting.T @ twisting)
        axes = units(
            sparse_linalg.spsolve(whole, axes.ravel() * UPRIGHT + normals.ravel()).reshape(-1, 3)
        )
    return axes


def _rows(nodes: Ints, vectors: Floats, count: int) -> sp.csr_matrix:
    """The dot products of the axes at some `nodes` with their (k, 3) `vectors`."""
    columns = (3 * nodes[:, None] + np.arange(3)).ravel()
    starts = 3 * np.arange(len(nodes) + 1)
    return sp.csr_matrix((vectors.ravel(), columns, starts), (len(nodes), 3 * count))
