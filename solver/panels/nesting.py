"""Fitting panels on sheets of stock, in millimetres.

A sheet is filled from the bottom. Its skyline, and each part's underside and top, are kept by
narrow columns and rounded outwards, so parts that clear each other there clear each other truly.
The openings of parts are filled first, in the same way.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Complex, Flags, Floats, Ints, require_range
from ..kernels.jit import inline, kernel
from .panels import NOT_FLAT, Panels, signed_area

COLUMNS_A_PART = 60
COLUMNS = (300, 3000)
"""The fewest and the most across a sheet."""
BASES = 4
"""A part is tried with this many of its longest sides along each side of the sheet."""
CHOICE = 24
"""How many of the largest parts that fit are weighed for each place."""
CLIMB = 0.35
"""How much a place's height counts, against the mean gap that it leaves under the part."""
BOXES = 32
"""Upright boxes of as many widths stand in for a pose, to rule it out without sliding it. With 8,
4,000 panels take a fifth longer."""
SNUG = 1e-3
"""By how much a part may exceed the sheet, since coordinates come in single precision."""


@dataclass(frozen=True)
class Stock:
    """Sheets of `width` by `height` millimetres, with parts at least a `kerf` apart.

    With `keep_grain`, each panel's level direction lies along the width.
    """

    width: float
    height: float
    kerf: float = 0.0
    keep_grain: bool = False

    def __post_init__(self) -> None:
        require_range("the sheet's width in millimetres", self.width, 1e-3)
        require_range("the sheet's height in millimetres", self.height, 1e-3)
        require_range("the kerf in millimetres", self.kerf, 0, max(self.width, self.height))


class Placement(NamedTuple):
    """A corner z of the panel goes to `turn` z + `shift` on its `sheet`, counted from 0."""

    sheet: int
    turn: complex
    shift: complex


class _Part(NamedTuple):
    rings: list[Complex]
    """Its outline and its openings, each as (faces, k) corners."""
    turns: Complex


class Nesting:
    """The panels of all the `meshes` on the same sheets."""

    def __init__(self, meshes: Sequence[Panels], stock: Stock) -> None:
        self.stock = stock
        self.too_large: list[list[int]] = [[] for _ in meshes]
        """For each mesh, the indices of the panels that fit no sheet."""
        parts = {}
        areas = {}
        for m, panels in enumerate(meshes):
            for k, rings in enumerate(panels._rings):
                if panels.faults.get(k, NOT_FLAT) != NOT_FLAT:
                    continue
                faces = [ring[:, : 1 + bool(panels.thickness)].T.copy() for ring in rings]
                if len(turns := _turns(faces[0], panels.axes[k], stock)):
                    parts[m, k] = _Part(faces, turns)
                    areas[m, k] = sum(signed_area(ring[:, 0]) for ring in rings)
                else:
                    self.too_large[m].append(k)
        order = sorted(parts, key=lambda key: -signed_area(parts[key].rings[0][0]))
        placed, depths = _placed([parts[key] for key in order], stock) if order else ([], [])
        self.placements = dict(zip(order, placed, strict=True))
        """By the index of the mesh and that of the panel."""
        self.depths = dict(zip(order, depths, strict=True))
        """Inside how many openings each lies."""
        self.sheets = max((each.sheet + 1 for each in placed), default=0)
        self.used = sum(areas.values()) / (max(self.sheets, 1) * stock.width * stock.height)
        """The share of the sheets' area that is in panels."""


def _turns(outline: Complex, axes: Floats, stock: Stock) -> Complex:
    """The turns to try of a (faces, k) outline, as unit numbers. It fits the sheet in each."""

    def fitting(turns: Complex) -> Complex:
        turned = turns[:, None] * outline.ravel()
        is_narrow = np.ptp(turned.real, axis=1) <= stock.width + SNUG
        return turns[is_narrow & (np.ptp(turned.imag, axis=1) <= stock.height + SNUG)]

    if stock.keep_grain:
        is_level = abs(axes[2, 2]) > 0.9999
        grain = complex(*axes[:2, 0]) if is_level else 1j * complex(*axes[:2, 2])
        return fitting(np.array([1, -1]) * abs(grain) / grain)
    sides = np.roll(outline[0], -1) - outline[0]
    bases = -np.angle(sides[np.argsort(-abs(sides))[:BASES]])
    angles = (bases[:, None] + np.pi / 2 * np.arange(4)).ravel()
    distinct = np.unique((angles % (2 * np.pi)).round(2), return_index=True)[1]
    if len(turns := fitting(np.exp(1j * angles[distinct]))):
        return turns
    askew = fitting(np.exp(1j * np.linspace(0, 2 * np.pi, 3600, endpoint=False)))
    return askew[:: len(askew) // (4 * BASES) + 1]


def _placed(parts: list[_Part], stock: Stock) -> tuple[list[Placement], list[int]]:
    """Where each of the `parts` goes, and inside how many openings. The largest comes first."""
    pile = _Pile(parts, stock)
    hosts = {}
    for host, part in enumerate(parts):
        for opening in part.rings[1:]:
            sides = np.roll(opening[0], -1) - opening[0]
            base = sides[abs(sides).argmax()]
            level = part.turns[0] if stock.keep_grain else abs(base) / base
            for guest, turn, shift in pile.fill_opening(level * opening):
                hosts[guest] = host, turn / level, shift / level
    placed: dict[int, Placement] = {}
    sheet = 0
    while pile.is_left.any():
        placed |= {part: Placement(sheet, turn, shift) for part, turn, shift in pile.fill_sheet()}
        sheet += 1
    depths = [0] * len(parts)
    for guest, (host, turn, shift) in sorted(hosts.items()):
        outer = placed[host]
        placed[guest] = Placement(outer.sheet, outer.turn * turn, outer.turn * shift + outer.shift)
        depths[guest] = depths[host] + 1
    return [placed[part] for part in range(len(parts))], depths


class _Pile:
    """The parts that are still to be placed. Filling returns their indices, turns and shifts."""

    def __init__(self, parts: list[_Part], stock: Stock) -> None:
        self._stock = stock
        kerf = stock.kerf
        outlines = [part.rings[0] for part in parts]
        self.is_left = np.ones(len(parts), bool)
        self._areas = np.array([signed_area(outline[0]) for outline in outlines])
        typical = np.median([abs(outline - outline.mean()).max() for outline in outlines])
        self._columns = int(np.clip(COLUMNS_A_PART * stock.width / (1.5 * typical), *COLUMNS))
        self._step = step = (stock.width + kerf + 2 * SNUG) / self._columns
        self._turns = np.concatenate([part.turns for part in parts])
        poses = [turn * part.rings[0] for part in parts for turn in part.turns]
        self._corners = np.array([complex(pose.real.min(), pose.imag.min()) for pose in poses])
        widths = np.array([np.ptp(pose.real) for pose in poses])
        starts = np.append(0, np.cumsum(np.ceil((widths + kerf) / step).astype(np.int64)))
        lows = np.full(starts[-1], np.inf)
        highs = np.full(starts[-1], -np.inf)
        for pose, corner, first, last in zip(
            poses, self._corners, starts, starts[1:], strict=False
        ):
            _add_profile(pose - corner, step, kerf, lows[first:last], highs[first:last])
        firsts = np.cumsum([0, *(len(part.turns) for part in parts)], dtype=np.int64)
        self._profiles = firsts, starts, lows, highs, _boxes(starts, lows, highs)

    def fill_sheet(self) -> list[tuple[int, complex, complex]]:
        ceiling = np.full(self._columns, self._stock.height + self._stock.kerf + 2 * SNUG)
        return self._filled(self.is_left, np.zeros(self._columns), ceiling, 0)

    def fill_opening(self, rings: Complex) -> list[tuple[int, complex, complex]]:
        may_fit = self.is_left & (self._areas < abs(signed_area(rings[0])))
        if not may_fit.any():
            return []
        corner = complex(rings.real.min(), rings.imag.min())
        return self._filled(may_fit, *_room(rings - corner, self._step, self._stock.kerf), corner)

    def _filled(
        self, may_fit: Flags, floor: Floats, ceiling: Floats, origin: complex
    ) -> list[tuple[int, complex, complex]]:
        parts = np.flatnonzero(may_fit).astype(np.int64)
        poses = np.full(len(parts), -1, np.int64)
        places = np.zeros((len(parts), 2))
        _fill(parts, *self._profiles, floor, ceiling, poses, places)
        is_in = poses >= 0
        parts, places, poses = parts[is_in], places[is_in], poses[is_in]
        self.is_left[parts] = False
        shifts = origin + places @ [self._step, 1j] - self._corners[poses]
        return list(zip(parts.tolist(), self._turns[poses], shifts, strict=True))


def _room(rings: Complex, step: float, kerf: float) -> tuple[Floats, Floats]:
    """In each column, the bottom and top of the tallest clear stretch inside all (faces, k) rings.

    Their sides are grown by a kerf as parts are.
    """
    sides = np.stack([rings, np.roll(rings, -1, axis=1)], axis=2).reshape(-1, 1, 2)
    columns = np.arange(int(rings.real.max() / step) + 1)
    lows = np.full((len(sides), len(columns)), np.inf)
    highs = np.full_like(lows, -np.inf)
    for side, low, high in zip(sides, lows, highs, strict=True):
        _add_profile(side, step, kerf, low, high)
    order = lows.argsort(axis=0)
    bottoms = np.maximum.accumulate(highs[order, columns])[:-1]
    tops = lows[order, columns][1:]
    crosses = np.not_equal(*(sides.real.T.reshape(2, -1, 1) < (columns + 0.5) * step))
    is_inside = np.isfinite(tops)
    for ring in range(len(rings)):
        is_own = order // rings.shape[1] == ring
        is_inside &= np.cumsum(crosses[order, columns] & is_own, axis=0)[:-1] % 2 == 1
    tallest = np.where(is_inside, tops - bottoms, 0).argmax(axis=0), columns
    is_open = is_inside[tallest]
    return np.where(is_open, bottoms[tallest], 0), np.where(is_open, tops[tallest], 0)


@kernel
def _add_profile(rings: Complex, step: float, kerf: float, lows: Floats, highs: Floats) -> None:
    """In each column, the extent of the part when it is grown by a kerf to the right and upward."""
    for ring in rings:
        for k in range(len(ring)):
            a, b = ring[k - 1], ring[k]
            if a.real > b.real:
                a, b = b, a
            slope = (b.imag - a.imag) / max(b.real - a.real, 1e-9)
            for column in range(
                int(a.real / step), min(int((b.real + kerf) / step) + 1, len(lows))
            ):
                left = a.imag + slope * max(column * step - kerf - a.real, 0.0)
                right = b.imag - slope * max(b.real - (column + 1) * step, 0.0)
                lows[column] = min(lows[column], left, right)
                highs[column] = max(highs[column], left + kerf, right + kerf)


@kernel
def _deepest(depths: Floats) -> Floats:
    """For each number of columns, the greatest depth that so many have side by side."""
    count = len(depths)
    deepest = np.full(count + 1, -np.inf)
    stack = np.empty(count, np.int64)
    size = 0
    for column in range(count + 1):
        while size and (column == count or depths[stack[size - 1]] >= depths[column]):
            size -= 1
            width = column - stack[size - 1] - 1 if size else column
            deepest[width] = max(deepest[width], depths[stack[size]])
        if column < count:
            stack[size] = column
            size += 1
    for width in range(count - 1, -1, -1):
        deepest[width] = max(deepest[width], deepest[width + 1])
    return deepest


@inline
def _box_width(width: int, box: int) -> int:
    return width - (width * box) // BOXES


@kernel
def _boxes(starts: Ints, lows: Floats, highs: Floats) -> Floats:
    """(poses, BOXES) the heights of boxes between each pose's underside and its highest point."""
    boxes = np.empty((len(starts) - 1, BOXES))
    for pose in range(len(boxes)):
        first, last = starts[pose], starts[pose + 1]
        deepest = _deepest(highs[first:last].max() - lows[first:last])
        for box in range(BOXES):
            boxes[pose, box] = deepest[_box_width(last - first, box)]
    return boxes


@inline
def _may_fit(boxes: Floats, pose: int, width: int, free: Floats) -> bool:
    """Whether each box has room somewhere. `free` is the `_deepest` over the skyline."""
    if width >= len(free):
        return False
    for box in range(BOXES):  # noqa: SIM110
        if boxes[pose, box] > free[_box_width(width, box)] + 1e-6:
            return False
    return True


@kernel
def _best_place(
    lows: Floats, highs: Floats, skyline: Floats, sums: Floats, ceiling: Floats, room: float,
    to_beat: float,
) -> tuple[float, int, float]:  # fmt: skip
    """The least cost of one pose, its column and its height. A column of -1 is no better place."""
    width = len(lows)
    headroom = room - highs.max()
    underside = lows.mean()
    found = (to_beat, -1, 0.0)
    last_contact = 0
    for column in range(len(skyline) - width + 1):
        floor = (sums[column + width] - sums[column]) / width
        # The cost is the gap, height + underside - floor, plus CLIMB times the floor.
        highest = min(headroom, found[0] - underside + (1 - CLIMB) * floor)
        height = max(0.0, skyline[column + last_contact] - lows[last_contact])
        for k in range(width):
            if height > highest:
                break
            if skyline[column + k] - lows[k] > height:
                height = skyline[column + k] - lows[k]
                last_contact = k
        if height <= highest:
            cost = height + underside - (1 - CLIMB) * floor
            if cost < found[0] - 1e-6:
                is_under = True
                for k in range(width):
                    is_under &= height + highs[k] <= ceiling[column + k] + 1e-9
                if is_under:
                    found = (cost, column, height)
    return found


@kernel
def _fill(
    parts: Ints, firsts: Ints, starts: Ints, lows: Floats, highs: Floats, boxes: Floats,
    skyline: Floats, ceiling: Floats, poses: Ints, places: Floats,
) -> None:  # fmt: skip
    """For those of the `parts` that find room, write the pose, and the column and height."""
    room = ceiling.max()
    is_waiting = np.ones(len(parts), np.bool_)
    sums = np.zeros(len(skyline) + 1)
    while True:
        sums[1:] = np.cumsum(skyline)
        free = _deepest(room - skyline)
        least = np.inf
        best = (-1, 0, 0, 0.0)
        weighed = 0
        for index, part in enumerate(parts):
            if not is_waiting[index]:
                continue
            for pose in range(firsts[part], firsts[part + 1]):
                first, last = starts[pose], starts[pose + 1]
                if not _may_fit(boxes, pose, last - first, free):
                    continue
                cost, column, height = _best_place(
                    lows[first:last], highs[first:last], skyline, sums, ceiling, room, least
                )
                if column >= 0:
                    least = cost
                    best = (index, pose, column, height)
            is_waiting[index] = best[0] >= 0
            weighed += best[0] >= 0
            if weighed == CHOICE:
                break
        index, pose, column, height = best
        if index < 0:
            return
        for k in range(starts[pose + 1] - starts[pose]):
            skyline[column + k] = height + highs[starts[pose] + k]
        is_waiting[index] = False
        poses[index], places[index, 0], places[index, 1] = pose, column, height
