"""Cutting an overhanging net of equal bars off at the rim. Lengths are in bars.

The rim is drawn into the net's square grid, where a place is a complex number, and each square that
it runs through is clipped as by Weiler and Atherton (1977).
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from math import floor
from typing import NamedTuple

import numpy as np

from ...arrays import Complex, Floats, lengths
from ...mesh.closest import ClosestPoints, nearest_faces
from ..surface.surface import Surface
from .cells import SHORTEST, Cells
from .compass import ON_SURFACE, Knot, Lattice

STEP = 0.2
"""Between the rim's samples."""
REACH = 0.5
"""A sample that is further from the net has no place in it."""


class Crossing(NamedTuple):
    """The rim passes from one square into the next."""

    node: int
    place: complex
    leaves: Knot
    enters: Knot


Run = tuple[float, float, list[int]]
"""Through one square: how far round its border the rim comes in and goes out, and its nodes."""


def whole_cells(lattice: Lattice, piece: Surface) -> Cells:
    """Those that have every corner on the surface."""
    points, _, cells = lattice
    feet = ClosestPoints(piece.points, piece.triangles).nearest(points)
    is_on = lengths(feet - points) < ON_SURFACE
    return Cells(points, cells[is_on[cells].all(axis=1)].tolist(), np.zeros(len(points), bool))


def clipped(lattice: Lattice, piece: Surface) -> Cells:
    if not len(lattice.cells):
        return whole_cells(lattice, piece)
    points = list(lattice.points)
    runs: dict[Knot, list[Run]] = defaultdict(list)
    broken: set[Knot] = set()
    for loop in _rim_loops(piece):
        stops = list(_stops(loop, _places(lattice, loop), points))
        crossings = [(k, stop) for k, stop in enumerate(stops * 2) if isinstance(stop, Crossing)]
        for (a, first), (b, last) in pairwise(crossings[: len(crossings) // 2 + 1]):
            between = [stops[k % len(stops)] for k in range(a + 1, b)]
            if None in between:
                broken |= {first.enters, last.leaves}
                continue
            nodes = [first.node, *(each for each in between if isinstance(each, int)), last.node]
            square = first.enters
            runs[square].append((_around(first.place, square), _around(last.place, square), nodes))
    rings, outside = [], set()
    cut = broken | runs.keys()
    for cell in lattice.cells.tolist():
        square = _square(complex(*lattice.knots[cell[0]]))
        if square in runs and square not in broken:
            own = list(_parts(cell, runs[square]))
            rings += own
            outside |= set(cell).difference(*own)
    for cell in whole_cells(lattice, piece).rings:
        if outside.isdisjoint(cell) and _square(complex(*lattice.knots[cell[0]])) not in cut:
            rings.append(cell)
    return Cells(np.array(points), rings, np.arange(len(points)) >= len(lattice.points))


def _rim_loops(piece: Surface) -> Iterator[Floats]:
    """(k, 3) samples round each, with the surface on their left."""
    onward = dict(piece.edges(np.flatnonzero(piece.twins < 0)).tolist())
    while onward:
        loop = [next(iter(onward))]
        while (vertex := onward.pop(loop[-1], loop[0])) != loop[0]:
            loop.append(vertex)
        corners = piece.points[[*loop, loop[0]]]
        counts = np.ceil(lengths(np.diff(corners, axis=0)) / STEP + 1e-9).astype(np.int64)
        sides = zip(corners, corners[1:], counts, strict=False)
        yield np.vstack([np.linspace(a, b, count, endpoint=False) for a, b, count in sides])


def _places(lattice: Lattice, loop: Floats) -> Complex:
    """(k,) in the grid, or NaN. They are drawn in a little, off any wire along the rim."""
    triangles = lattice.cells[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    faces, shares = nearest_faces(lattice.points, np.ascontiguousarray(triangles), loop)
    corners = lattice.points[triangles[faces]]
    knots = lattice.knots[triangles[faces]] @ np.array([1, 1j])
    sides = corners[:, 1:] - corners[:, :1]
    along = np.linalg.solve(
        sides @ sides.transpose(0, 2, 1), sides @ (loop - corners[:, 0])[..., None]
    )
    places = knots[:, 0] + (along[..., 0] * (knots[:, 1:] - knots[:, :1])).sum(axis=1)
    headings = np.exp(1j * np.angle(np.roll(places, -1) - places))
    places += 0.25j * SHORTEST * (headings + np.roll(headings, 1))
    is_near = lengths(np.einsum("kac,ka->kc", corners, shares) - loop) < REACH
    return np.where(is_near, places, np.nan)


def _stops(loop: Floats, places: Complex, points: list[Floats]) -> Iterator[int | Crossing | None]:
    """The samples' nodes and the crossings in order, which it adds to the `points`.

    None is where the rim leaves the net, or passes where the net meets itself.
    """
    for k in range(-1, len(loop) - 1):
        start, step = complex(places[k]), complex(places[k + 1] - places[k])
        if not abs(step) < 1:
            yield None
            continue
        points.append(loop[k])
        yield len(points) - 1
        square, last = _square(start), _square(complex(places[k + 1]))
        lines = [
            ((max(square[axis], last[axis]) - (start / unit).real) / (step / unit).real, axis)
            for axis, unit in enumerate((1, 1j))
            if square[axis] != last[axis]
        ]
        for share, axis in sorted(lines):
            entered = (square[0], last[1]) if axis else (last[0], square[1])
            points.append(loop[k] + share * (loop[k + 1] - loop[k]))
            yield Crossing(len(points) - 1, start + share * step, square, entered)
            square = entered


def _square(place: complex) -> Knot:
    return floor(place.real), floor(place.imag)


def _around(place: complex, square: Knot) -> float:
    """From 0 to 4 round the square, whose corners are at the whole numbers."""
    spoke = place - complex(*square) - (0.5 + 0.5j)
    return float(np.angle(spoke / (-1 - 1j)) * 2 / np.pi % 4)


def _parts(cell: list[int], runs: list[Run]) -> Iterator[list[int]]:
    """From where the rim goes out, each follows the cell's border to where it next comes in."""
    waiting = set(range(len(runs)))
    while waiting:
        ring, run = [], min(waiting)
        while run in waiting:
            waiting.remove(run)
            _, out, nodes = runs[run]
            way, run = min(((each[0] - out) % 4, k) for k, each in enumerate(runs))
            ring += nodes + [cell[k % 4] for k in range(floor(out) + 1, floor(out + way) + 1)]
        yield ring
