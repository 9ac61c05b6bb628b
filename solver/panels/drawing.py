"""Panels and their labels laid out in rows on one sheet, in millimetres with y up."""

from collections.abc import Iterator, Sequence
from math import hypot
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .panels import Panels, signed_area

CUT = "CUT"
NOT_FLAT = "NOT_FLAT"
LABELS = "LABELS"
LAYERS = (CUT, NOT_FLAT, LABELS)


class Outline(NamedTuple):
    points: Floats
    layer: str


class Label(NamedTuple):
    """Text centred on (x, y). All of it is upright, or a 6 could be read as a 9."""

    text: str
    x: float
    y: float
    height: float


class Drawing:
    """Fills the rectangle from the origin to (`width`, `height`), one mesh after another."""

    def __init__(self, meshes: Sequence[Panels]) -> None:
        self.outlines: list[Outline] = []
        self.labels: list[Label] = []
        sizes = [np.array([np.ptp(o, axis=0) for o in panels.outlines]) for panels in meshes]
        every = np.vstack(sizes)
        self.gap = gap = max(float(np.median(every.max(axis=1))) / 10, 1e-3)
        square = float(np.sqrt(1.4 * (every + gap).prod(axis=1).sum()))
        self.width = max(square, float(every[:, 0].max())) + 2 * gap
        self._depth = gap
        for panels, extents in zip(meshes, sizes, strict=True):
            self._add_title(panels.name)
            self._add_rows(panels, extents)
        self.height = self._depth
        for outline in self.outlines:
            outline.points[:, 1] += self.height
        self.labels = [label._replace(y=label.y + self.height) for label in self.labels]

    def _add_title(self, name: str) -> None:
        if text := "".join(letter if letter.isprintable() else " " for letter in name).strip():
            height = min(2 * self.gap, 0.9 * self.width / len(text))
            self.labels.append(Label(text, self.width / 2, -self._depth - height / 2, height))
            self._depth += height + self.gap

    def _add_rows(self, panels: Panels, extents: Floats) -> None:
        neighbours = iter(panels._neighbours())
        not_flat = set(panels.not_flat.tolist())
        left = self.gap
        tallest = 0.0
        for face, (outline, (wide, tall)) in enumerate(zip(panels.outlines, extents, strict=True)):
            if left + wide + self.gap > self.width and left > self.gap:
                left, tallest, self._depth = self.gap, 0.0, self._depth + tallest + self.gap
            points = outline - outline.min(axis=0) + (left, -self._depth - tall)
            left = left + wide + self.gap
            tallest = max(tallest, tall)
            self.outlines.append(Outline(points, NOT_FLAT if face in not_flat else CUT))
            note = f"NOT FLAT: {panels.warps[face]:.3g} mm" if face in not_flat else ""
            self.labels += _labels(points, face + 1, [next(neighbours) for _ in points], note)
        self._depth += tallest + self.gap


def _labels(points: Floats, number: int, neighbours: list[list[int]], note: str) -> Iterator[Label]:
    """The panel's number in its middle, and each neighbour's just inside their shared side."""
    area = signed_area(points - points[0])
    sides = np.roll(points, -1, axis=0) - points
    size = max(abs(area) / max(np.hypot(*sides.T).sum(), 1e-9), 1e-3)
    x, y = points.mean(axis=0)
    yield Label(str(number), x, y, size * min(0.7, 1.8 / len(str(number))))
    if note:
        yield Label(note, x, y - 0.7 * size, size / 6)
    inward = 1.0 if area >= 0 else -1.0
    for (x, y), (dx, dy), others in zip(
        points + sides / 2, inward * sides, neighbours, strict=True
    ):
        if others and (length := hypot(dx, dy)):
            text = "/".join(map(str, others))
            height = min(size / 4, 0.8 * length / len(text))
            across = -dy / length
            up = dx / length
            inset = height * (0.4 + 0.45 * len(text) * abs(across) + 0.5 * abs(up))
            yield Label(text, x + inset * across, y + inset * up, height)
