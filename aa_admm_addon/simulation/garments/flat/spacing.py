"""Vertices along the outlines, with as many on one side of a seam as on the other.

Corners and the ends of seams are marks. Seams are cut until none has a mark inside it, and the
stretch from each mark to the next is then divided evenly.
"""

from bisect import bisect_left, insort
from collections.abc import Sequence

import numpy as np

from .....solver.arrays import Floats, Ints
from .....solver.mesh.triangles import components
from .outlines import Outline, stations_along
from .pattern import Seam, Span

CORNER, SHARP = np.radians([20, 60])
CLOSEST = 0.4
"""In edges: marks that are nearer become one. Pattern files have seams under a millimetre long."""
CLOSEST_SHARP = 0.1
"""The same for sharp corners, so that a narrow strap keeps its end."""
STRAIGHT = np.cos(np.pi / 16) - 1e-3
"""The length of a curve's edges over that of twice as many. A circle needs eight for this."""


class Marks:
    """The sorted stations of one outline that must get a vertex. They are numbered on in laps."""

    def __init__(self, outline: Outline, size: float) -> None:
        self.outline, self.size = outline, size
        self._stations: list[float] = []
        # Seen from a little way off, a rounded corner is a corner and a shaky line is straight.
        stations, reach = outline.stations[:-1], min(0.15 * size, outline.length / 24)
        before = outline.points - outline.at(stations - reach)
        turns = abs(np.angle((outline.at(stations + reach) - outline.points) * before.conj()))
        for index in np.argsort(-turns, kind="stable")[: (turns > CORNER).sum()]:
            self.add(stations[index], CLOSEST_SHARP if turns[index] > SHARP else CLOSEST)

    def __len__(self) -> int:
        return len(self._stations)

    def __getitem__(self, number: int) -> float:
        lap, index = divmod(number, len(self))
        return self._stations[index] + lap * self.outline.length

    def number(self, station: float) -> int:
        """Of the nearest mark."""
        lap, rest = divmod(station, self.outline.length)
        after = bisect_left(self._stations, rest) + int(lap) * len(self)
        return after - int(station - self[after - 1] < self[after] - station)

    def add(self, station: float, closest: float = CLOSEST) -> float:
        """Mark `station`, unless a mark is near. Returns the station of the one that serves."""
        if self and abs((near := self[self.number(station)]) - station) < closest * self.size:
            return near
        insort(self._stations, station % self.outline.length)
        return station

    def edges_needed(self, number: int) -> int:
        """From that mark to the next."""
        start, end = self[number], self[number + 1]

        def length(edges: int) -> float:
            return float(stations_along(self.outline.at(np.linspace(start, end, edges + 1)))[-1])

        least = max(round((end - start) / self.size), -(-3 // len(self)))
        most = max(8, 2 * least)
        return next((n for n in range(least, most) if length(n) > STRAIGHT * length(2 * n)), most)


def spaced(
    outlines: Sequence[Outline], seams: Sequence[Seam], size: float
) -> tuple[dict[Outline, Floats], Ints]:
    """The stations of each outline's vertices, and (s, 2) those that are sewn together.

    Vertices are numbered through all the `outlines`, in order.
    """
    marks = {outline: Marks(outline, size) for outline in outlines}
    seams = _cut_at_marks([(_marked(a, marks), _marked(b, marks)) for a, b in seams], marks)
    for each in marks.values():
        if not each:
            each.add(0.0)
    firsts = dict(zip(outlines, np.cumsum([0, *map(len, marks.values())]), strict=False))

    def stretch(span: Span) -> tuple[int, int]:
        """Its number among all, and 1 or -1 for its direction, or 0 if it is a single mark."""
        own = marks[span.outline]
        start, end = own.number(span.start), own.number(span.end)
        return firsts[span.outline] + min(start, end) % len(own), end - start

    needs = np.array([each.edges_needed(k) for each in marks.values() for k in range(len(each))])
    sewn = np.array([[stretch(span) for span in seam] for seam in seams], np.int64).reshape(
        -1, 2, 2
    )
    groups = components(sewn[sewn[:, :, 1].all(axis=1), :, 0], len(needs))
    shared = np.zeros(len(needs), np.int64)
    np.maximum.at(shared, groups, needs)
    counts = shared[groups]
    offsets = np.append(0, counts.cumsum())

    def vertices(span: Span) -> Ints:
        number, direction = stretch(span)
        first = firsts[span.outline]
        low, high = offsets[first], offsets[first + len(marks[span.outline])]
        run = offsets[number] + np.arange(counts[number] * abs(direction) + 1, dtype=np.int64)
        return np.asarray(low + (run[:: direction or 1] - low) % (high - low))

    pairs = [np.column_stack(np.broadcast_arrays(*map(vertices, seam))) for seam in seams]
    stations = {
        outline: np.concatenate(
            [
                np.linspace(own[k], own[k + 1], counts[firsts[outline] + k], endpoint=False)
                for k in range(len(own))
            ]
        )
        for outline, own in marks.items()
    }
    return stations, np.vstack([np.zeros((0, 2), np.int64), *pairs])


def _marked(span: Span, marks: dict[Outline, Marks]) -> Span:
    return Span(span.outline, *map(marks[span.outline].add, span[1:]))


def _cut_at_marks(seams: list[Seam], marks: dict[Outline, Marks]) -> list[Seam]:
    """A cut marks the other side too, which may lie in further seams."""
    while True:
        parts = [part for seam in seams for part in _halves(seam, marks)]
        if len(parts) == len(seams):
            return seams
        seams = parts


def _halves(seam: Seam, marks: dict[Outline, Marks]) -> list[Seam]:
    """The seam cut at a mark inside either side, or whole if there is none."""
    for own, other in seam, seam[::-1]:
        start, end = map(marks[own.outline].number, own[1:])
        if abs(end - start) > 1:
            here = marks[own.outline][(start + end) // 2]
            share = (here - own.start) / (own.end - own.start)
            there = marks[other.outline].add(other.start + share * (other.end - other.start))
            return [
                (own._replace(end=here), other._replace(end=there)),
                (own._replace(start=here), other._replace(start=there)),
            ]
    return [seam]
