"""A net's lines as whole laths, each laid out straight."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import (
    Flags,
    Floats,
    Ints,
    as_elements,
    dots,
    lengths,
    pair_keys,
    require_range,
    units,
)
from ..errors import InputError
from ..mesh.lines import straight_links
from ..mesh.mesh import Mesh
from ..shape.design import Design
from .panels import Panels

STUB = 0.25
"""A bar under this share of its neighbour, or of the usual bar, says little of the bend."""


class Lath(NamedTuple):
    """It has k nodes, its ends included. Lengths are in millimetres, and angles in radians."""

    nodes: Ints
    places: Floats
    """(k,) from its first end, along the smooth curve through the nodes."""
    met: list[list[int]]
    """The indices of the other laths at each node."""
    angles: Floats
    """(k,) the acute angle to the first of those, or 0."""
    bends: Floats
    """Its largest curvature: in all, out of the net's surface, and sideways in that surface."""
    twist: float
    """The fastest that the surface's normal turns about it."""


class Laths(Panels):
    """The lines of a `mesh`'s edges, as rectangles of a `width` in the mesh's unit.

    A lath runs straight on through each node. The (k, 2) edges `beams` are no laths, and end them.
    """

    def __init__(
        self,
        mesh: Mesh,
        beams: ArrayLike,
        width: float,
        *,
        name: str = "",
        millimetres: float = 1000.0,
    ) -> None:
        require_range("the laths' width", width, 1e-3 / millimetres)
        marked = np.sort(mesh._leaders[as_elements(beams, 2, len(mesh.positions), "the beams")])
        bars = mesh.edges[~np.isin(pair_keys(*mesh.edges.T), pair_keys(*marked.T))]
        if not len(bars):
            raise InputError("every edge is marked as a seam, so there are no laths")
        points = millimetres * (mesh.positions - mesh.positions.mean(axis=0))
        lines = list(_lines(points, bars, marked, mesh._topology.stars))
        self.laths = _measured(points, lines, _normals(mesh))
        spans = np.array([lath.places[-1] for lath in self.laths]) / millimetres
        corners = np.zeros((len(spans), 4, 3))
        corners[:, 1:3, 0] = spans[:, None]
        corners[:, :, 1] = width * (2 * np.arange(len(spans))[:, None] + [0, 0, 1, 1])
        strips = Mesh(corners.reshape(-1, 3), np.arange(4 * len(spans)).reshape(-1, 4))
        super().__init__(Design(mesh=strips), name=name, millimetres=millimetres)
        self.node_numbers = mesh.node_numbers

    def crossing_marks(self, index: int) -> list[tuple[complex, str]]:
        """Each crossing's place in one lath's outline, and the numbers of those that it meets."""
        lath = self.laths[index]
        return [
            (complex(place - lath.places[-1] / 2), "/".join(map(str, self.numbers[met])))
            for place, met in zip(lath.places[1:-1], lath.met[1:-1], strict=True)
            if met
        ]


def _normals(mesh: Mesh) -> Floats:
    """(n, 3) up to their signs. Large faces count most, since slivers at the rim lean anywhere."""
    areas = mesh.area_vectors()
    squares = mesh._topology.face_means.T @ (areas[:, :, None] * areas[:, None]).reshape(-1, 9)
    return np.linalg.eigh(squares.reshape(-1, 3, 3))[1][:, :, 2]


def _lines(points: Floats, bars: Ints, beams: Ints, stars: Ints) -> Iterator[Ints]:
    """The nodes of each. One that is a closed loop has its first node as its last too."""
    nodes = bars.ravel()
    links = straight_links(bars, units(points[bars[:, 1]] - points[bars[:, 0]]))
    links = links[(links[:, 0] != links[:, 1]) & ~np.isin(nodes[links[:, 0]], beams)]
    onward = dict(links.tolist())
    # Where four faces meet, a lath goes on to the opposite edge, whichever way a stub points.
    ends = {
        (a, b): k
        for k, (a, b) in enumerate(np.column_stack([nodes, bars[:, ::-1].ravel()]).tolist())
    }
    for node, *ring in stars[~np.isin(stars[:, 0], beams)].tolist():
        onward |= {ends[node, ring[k]]: ends[node, ring[k - 2]] for k in range(4)}
    waiting = set(range(len(bars)))
    for end in sorted(range(len(nodes)), key=onward.__contains__):
        line = [end]
        while end // 2 in waiting:
            waiting.remove(end // 2)
            line.append(end ^ 1)
            end = onward.get(end ^ 1, end)
        if len(line) > 1:
            yield nodes[line]


def _circles(points: Floats, usual: float) -> tuple[Floats, Floats, Flags]:
    """At a line's (k, 3) points: the tangent and the curvature of the circle through each and its
    neighbours, and whether those can be trusted."""
    bars = np.diff(points, axis=0)
    spans = lengths(bars)[:, None]
    tangents = np.vstack(
        [bars[:1], bars[1:] * spans[:-1] ** 2 + bars[:-1] * spans[1:] ** 2, bars[-1:]]
    )
    tangents = units(tangents)
    turns = np.cross(units(bars[:-1]), units(bars[1:])) / lengths(bars[:-1] + bars[1:])[:, None]
    is_sound = np.minimum(spans[1:], spans[:-1]) > STUB * np.maximum(spans[1:], spans[:-1]).clip(
        usual
    )
    curvatures = 2 * np.cross(turns * is_sound, tangents[1:-1])
    return tangents, np.pad(curvatures, ((1, 1), (0, 0))), np.pad(is_sound[:, 0], 1)


def _measured(points: Floats, lines: list[Ints], of_faces: Floats) -> list[Lath]:
    """Where two laths cross, the normal is theirs. Elsewhere it is that `of_faces`."""
    usual = np.median(np.concatenate([lengths(np.diff(points[line], axis=0)) for line in lines]))
    circles = [_circles(points[line], float(usual)) for line in lines]
    passing = defaultdict(list)
    for index, (line, (tangents, _, is_sound)) in enumerate(zip(lines, circles, strict=True)):
        for node, tangent, sound in zip(line.tolist(), tangents, is_sound, strict=True):
            passing[node].append((index, tangent, sound))
    pairs = np.zeros((len(points), 2, 3))
    for node, there in passing.items():
        if len(sound := [tangent for _, tangent, is_sound in there if is_sound]) > 1:
            pairs[node] = sound[:2]
    crossed = units(np.cross(pairs[:, 0], pairs[:, 1]))
    laths = []
    for index, (line, (tangents, curvatures, is_sound)) in enumerate(
        zip(lines, circles, strict=True)
    ):
        is_known = crossed[line].any(axis=1)
        normals = np.where(is_known[:, None], crossed[line], of_faces[line])
        sizes = lengths(curvatures)
        bars = np.diff(points[line], axis=0)
        means = (sizes[1:] + sizes[:-1]) / np.maximum(1.0 * is_sound[1:] + is_sound[:-1], 1)
        arcs = lengths(bars) / np.sinc(np.arcsin(np.minimum(means * lengths(bars) / 2, 1)) / np.pi)
        # Faces lean at the rim, and beside a short bar. They serve only a lath with no better.
        counts = is_known if is_known.any() else ~is_known
        parts = [dots(curvatures, each)[counts] for each in (normals, np.cross(normals, tangents))]
        counts = counts[1:] & counts[:-1]
        counts &= arcs > STUB * usual
        twists = _twists(normals, units(bars)) / arcs * counts
        others = [[each for each in passing[node] if each[0] != index] for node in line.tolist()]
        cosines = [
            abs(t @ met[0][1]) if met else 1 for t, met in zip(tangents, others, strict=True)
        ]
        laths.append(
            Lath(
                line,
                np.append(0, arcs.cumsum()),
                [[each[0] for each in met] for met in others],
                np.arccos(np.minimum(cosines, 1)),
                np.array([abs(each).max() for each in (sizes, *parts)]),
                float(twists.max()),
            )
        )
    return laths


def _twists(normals: Floats, headings: Floats) -> Floats:
    """(k - 1,) radians about each bar between its ends' normals, whose signs do not count."""
    first, second = (np.cross(each, headings) for each in (normals[:-1], normals[1:]))
    return np.arctan2(lengths(np.cross(first, second)), abs(dots(first, second)))
