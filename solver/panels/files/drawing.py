"""Panels and their labels, on sheets or in rows, in millimetres with y up."""

from collections.abc import Iterator, Sequence
from math import ceil, sqrt
from typing import NamedTuple

import numpy as np

from ...arrays import Complex, Floats
from ..laths import Laths
from ..nesting import Nesting
from ..panels import NOT_FLAT, Panels, signed_area
from ..patterns import Patterns
from .lettering import strokes_of

LAYERS = {
    "CUT": "black",
    "NOT_FLAT": "red",
    "REJECTED": "magenta",
    "BACK": "green",
    "SEAMS": "green",
    "SHEETS": "gray",
    "MARKS": "blue",
    "LABELS": "blue",
}
"""Their colours."""
TOO_LARGE = "TOO LARGE"
TRIES = 24
"""Places each way at which a number is tried, on a panel whose middle is not well inside it."""


class Line(NamedTuple):
    points: Complex
    layer: str

    @property
    def is_closed(self) -> bool:
        return self.layer != "MARKS"


class Label(NamedTuple):
    """Text about its `middle`. All of it is upright, or a 6 could be read as a 9."""

    text: str
    middle: complex
    height: float
    is_number: bool = False
    """It is drawn as strokes. Its text is hidden, and only there to be searched for."""


class Drawing:
    """Fills the rectangle from the origin to (`width`, `height`)."""

    def __init__(self, meshes: Sequence[Panels], nesting: Nesting | None = None) -> None:
        self.lines: list[Line] = []
        self.labels: list[Label] = []
        self._meshes = meshes
        self._nesting = nesting
        self._neighbours = [panels._labelled_neighbours() for panels in meshes]
        self._bevels = [panels._bevels() for panels in meshes]
        sizes = np.array([_extent(rings[0]) for panels in meshes for rings in panels._rings])
        narrow, long = np.median(np.sort(sizes), axis=0)
        self.gap = gap = max(float(min(long / 10, 2 * narrow)), 1e-3)
        square = sqrt(1.4 * (sizes + gap).prod(axis=1).sum())
        widest = max(sizes[:, 0].max(), nesting.stock.width if nesting else 0)
        self.width = max(square, float(widest)) + 2 * gap
        self._depth = gap
        if nesting:
            self._add_sheets(nesting)
        for number in range(len(meshes)):
            self._add_rows(number)
        self.height = self._depth
        lift = 1j * self.height
        self.labels = [label._replace(middle=label.middle + lift) for label in self.labels]
        self.lines = [line._replace(points=line.points + lift) for line in self.lines]
        for text, middle, height, is_number in self.labels:
            if is_number:
                self.lines += [Line(each, "MARKS") for each in strokes_of(text, middle, height)]

    def _add_title(self, name: str) -> None:
        if text := "".join(letter if letter.isprintable() else " " for letter in name).strip():
            height = min(2 * self.gap, 0.9 * self.width / len(text))
            self.labels.append(
                Label(text, complex(self.width / 2, -self._depth - height / 2), height)
            )
            self._depth += height + self.gap

    def _add_sheets(self, nesting: Nesting) -> None:
        width, height = nesting.stock.width, nesting.stock.height
        margin = max(width, height) / 20
        across = max(ceil(sqrt(nesting.sheets * height / width)), 1)
        self.width = max(self.width, across * (width + margin) + self.gap)
        for number, panels in enumerate(self._meshes):
            self._add_title(f"{self._prefix(number)}{panels.name}")
        origins = []
        for sheet in range(nesting.sheets):
            if sheet % across == 0:
                self._depth += height + margin
            origin = complex(self.gap + sheet % across * (width + margin), -self._depth)
            origins.append(origin)
            corners = np.array([0, width, width + 1j * height, 1j * height])
            self.lines.append(Line(origin + corners, "SHEETS"))
            above = origin + width / 2 + 1j * (height + margin / 3)
            self.labels.append(Label(f"Sheet {sheet + 1}", above, margin / 3))
        self._depth += margin
        # A part in an opening is cut before that opening comes loose.
        for number, index in sorted(nesting.depths, key=lambda key: (-nesting.depths[key], key)):
            sheet, turn, shift = nesting.placements[number, index]
            self._add_panel(number, index, turn, origins[sheet] + shift)

    def _add_rows(self, number: int) -> None:
        """The panels of one mesh that are on no sheet."""
        panels = self._meshes[number]
        placed = self._nesting.placements if self._nesting else {}
        indices = [k for k in range(len(panels.outlines)) if (number, k) not in placed]
        if indices:
            self._add_title(f"{panels.name}: on no sheet" if self._nesting else panels.name)
        left = self.gap
        tallest = 0.0
        for index in indices:
            outline = panels._rings[index][0]
            wide, tall = _extent(outline)
            if left + wide + self.gap > self.width and left > self.gap:
                self._depth += tallest + self.gap
                left = self.gap
                tallest = 0.0
            corner = complex(outline.real.min(), outline.imag.min())
            self._add_panel(number, index, 1, complex(left, -self._depth - tall) - corner)
            left += wide + self.gap
            tallest = max(tallest, tall)
        self._depth += tallest + self.gap

    def _prefix(self, number: int) -> str:
        """Panels of several meshes share sheets, so there each says which it is from."""
        return f"{number + 1}-" if self._nesting and len(self._meshes) > 1 else ""

    def _add_panel(self, number: int, index: int, turn: complex, shift: complex) -> None:
        panels = self._meshes[number]
        fault = fault_of(self._meshes, self._nesting, number, index)
        layer = {"": "CUT", NOT_FLAT: "NOT_FLAT"}.get(fault, "REJECTED")
        rings = [turn * ring + shift for ring in panels._rings[index]]
        fronts = [ring[:, 0] for ring in rings]
        # Holes come first, since a part that is cut loose can move.
        self.lines += [Line(front, layer) for front in fronts[::-1]]
        if panels.thickness:
            self.lines += [Line(ring[:, 1], "BACK") for ring in rings[::-1]]
        middle, room = _roomiest(fronts)
        text = f"{self._prefix(number)}{panels.numbers[index]}"
        self.labels.append(Label(text, middle, room * min(0.35, 0.9 / len(text)), True))
        if fault:
            note = f"{fault}: {panels.warps[index]:.3g} mm" if fault == NOT_FLAT else fault
            self.labels.append(Label(note, middle - 0.35j * room, room / 12))
        first, last = panels._sides.starts[index : index + 2]
        others = self._neighbours[number][first:last]
        texts = ["/".join(map(str, panels.numbers[each])) for each in others]
        outline = fronts[0]
        if isinstance(panels, Patterns):
            seams = [turn * ring + shift for ring in panels.seam_lines(index)]
            self.lines += [Line(ring, "SEAMS") for ring in seams if panels.allowance]
            outline = seams[0]
            for stroke, node in panels.match_marks(index):
                outer, inner = turn * stroke + shift
                self.lines.append(Line(np.array([outer, inner]), "MARKS"))
                place = inner + np.exp(1j * np.angle(inner - outer)) * room / 8
                self.labels.append(Label(node, place, room / 16))
        if isinstance(panels, Laths):
            for place, met in panels.crossing_marks(index):
                ticks = turn * (place + room * np.array([[1j, 0.4j], [-1j, -0.4j]])) + shift
                self.lines += [Line(tick, "MARKS") for tick in ticks]
                inward = -np.copysign(0.15 + 0.15 * len(met), place.real)
                beside = turn * (place + room * (0.65j + inward)) + shift
                self.labels.append(Label(met, beside, room / 4, True))
        self.labels += _along_sides(outline, texts, room / 8, 0.5, is_number=True)
        if panels.thickness:
            texts = [f"{bevel:z.1f}°" for bevel in self._bevels[number][first:last]]
            self.labels += _along_sides(fronts[0], texts, room / 14, 0.25, is_number=False)


def fault_of(meshes: Sequence[Panels], nesting: Nesting | None, number: int, index: int) -> str:
    """Why a panel of one of the `meshes` cannot be cut, or nothing."""
    if nesting and index in nesting.too_large[number]:
        return TOO_LARGE
    return meshes[number].faults.get(index, "")


def _extent(points: Complex) -> tuple[float, float]:
    return float(np.ptp(points.real)), float(np.ptp(points.imag))


def _roomiest(rings: list[Complex]) -> tuple[complex, float]:
    """A point well inside an outline and clear of its holes, and its distance from them."""
    tails = np.concatenate(rings)
    heads = np.concatenate([np.roll(ring, -1) for ring in rings])

    def rooms(places: Complex) -> Floats:
        spokes = tails - places[:, None]
        sides = heads - tails
        shares = np.clip((-spokes * sides.conj()).real / (abs(sides) ** 2 + 1e-300), 0, 1)
        is_inside = abs(np.angle((spokes + sides) * spokes.conj()).sum(axis=1)) > np.pi
        return np.abs(spokes + shares * sides).min(axis=1) * is_inside

    outline = rings[0]
    places = outline.mean(keepdims=True)
    if rooms(places)[0] * abs(heads - tails).sum() <= 1.4 * abs(sum(map(signed_area, rings))):
        shares = (np.arange(TRIES) + 0.5) / TRIES
        x, y = (each.min() + shares * np.ptp(each) for each in (outline.real, outline.imag))
        places = np.append(places, x[:, None] + 1j * y)
    found = rooms(places)
    return complex(places[found.argmax()]), max(float(found.max()), 1e-3)


def _along_sides(
    outline: Complex, texts: list[str], tallest: float, share: float, *, is_number: bool
) -> Iterator[Label]:
    """Each side's text just inside it, that `share` of the way along."""
    sides = np.roll(outline, -1) - outline
    for start, side, text in zip(outline.tolist(), sides.tolist(), texts, strict=True):
        if text and side:
            height = min(tallest, 1.6 * share * abs(side) / len(text))
            inward = 1j * side / abs(side)
            inset = 0.4 + 0.45 * len(text) * abs(inward.real) + 0.5 * abs(inward.imag)
            yield Label(text, start + share * side + height * inset * inward, height, is_number)
