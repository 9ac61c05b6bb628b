"""Fitting panels on sheets of stock, in millimetres.

A sheet is filled from the bottom. Its skyline, and each part's underside and top, are kept by
narrow columns and rounded outwards, so parts that clear each other there clear each other truly.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Complex, Floats, Ints, require_range
from ..kernels.jit import kernel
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
                outline = rings[0][:, : 1 + bool(panels.thickness)].T.copy()
                if len(turns := _turns(outline, panels.axes[k], stock)):
                    parts[m, k] = outline, turns
                    areas[m, k] = sum(signed_area(ring[:, 0]) for ring in rings)
                else:
                    self.too_large[m].append(k)
        order = sorted(parts, key=lambda key: -areas[key])
        placed = _placed([parts[key] for key in order], stock) if order else []
        self.placements = dict(zip(order, placed, strict=True))
        """By the index of the mesh and that of the panel."""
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


def _placed(parts: list[tuple[Complex, Complex]], stock: Stock) -> list[Placement]:
    """Each of the `parts`, the largest first, is an outline and its turns."""
    kerf = stock.kerf
    typical = np.median([abs(outline - outline.mean()).max() for outline, _ in parts])
    columns = int(np.clip(COLUMNS_A_PART * stock.width / (1.5 * typical), *COLUMNS))
    step = (stock.width + kerf + 2 * SNUG) / columns
    poses = [turn * outline for outline, turns in parts for turn in turns]
    corners = np.array([complex(pose.real.min(), pose.imag.min()) for pose in poses])
    widths = np.array([np.ptp(pose.real) for pose in poses])
    starts = np.append(0, np.cumsum(np.ceil((widths + kerf) / step).astype(np.int64)))
    lows = np.full(starts[-1], np.inf)
    highs = np.full(starts[-1], -np.inf)
    for pose, corner, first, last in zip(poses, corners, starts, starts[1:], strict=False):
        _add_profile(pose - corner, step, kerf, lows[first:last], highs[first:last])
    firsts = np.cumsum([0, *(len(turns) for _, turns in parts)])
    chosen = np.full((len(parts), 3), -1)
    heights = np.zeros(len(parts))
    room = stock.height + kerf + 2 * SNUG
    _fill(firsts, starts, lows, highs, room, np.zeros(columns), chosen, heights)
    turns = np.concatenate([turns for _, turns in parts])
    return [
        Placement(sheet, turns[pose], complex(column * step, height) - corners[pose])
        for (sheet, pose, column), height in zip(chosen.tolist(), heights, strict=True)
    ]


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
def _best_place(
    lows: Floats, highs: Floats, skyline: Floats, sums: Floats, room: float, to_beat: float
) -> tuple[float, int, float]:
    """The least cost of one pose, its column and its height. A column of -1 is no better place."""
    width = len(lows)
    ceiling = room - highs.max()
    underside = lows.mean()
    found = (to_beat, -1, 0.0)
    last_contact = 0
    for column in range(len(skyline) - width + 1):
        floor = (sums[column + width] - sums[column]) / width
        # The cost is the gap, height + underside - floor, plus CLIMB times the floor.
        highest = min(ceiling, found[0] - underside + (1 - CLIMB) * floor)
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
                found = (cost, column, height)
    return found


@kernel
def _fill(
    firsts: Ints, starts: Ints, lows: Floats, highs: Floats, room: float, skyline: Floats,
    chosen: Ints, heights: Floats,
) -> None:  # fmt: skip
    """Write each part's sheet, pose and column to `chosen`, and its height to `heights`."""
    sheet = 0
    left = len(chosen)
    too_large_on = np.full(len(chosen), -1)
    sums = np.zeros(len(skyline) + 1)
    while left:
        sums[1:] = np.cumsum(skyline)
        least = np.inf
        best = (-1, 0, 0, 0.0)
        weighed = 0
        for part in range(len(chosen)):
            if chosen[part, 0] >= 0 or too_large_on[part] == sheet:
                continue
            for pose in range(firsts[part], firsts[part + 1]):
                first, last = starts[pose], starts[pose + 1]
                cost, column, height = _best_place(
                    lows[first:last], highs[first:last], skyline, sums, room, least
                )
                if column >= 0:
                    least = cost
                    best = (part, pose, column, height)
            if best[0] < 0:
                too_large_on[part] = sheet
            weighed += best[0] >= 0
            if weighed == CHOICE:
                break
        part, pose, column, height = best
        if part < 0:
            sheet += 1
            skyline[:] = 0.0
            continue
        for k in range(starts[pose + 1] - starts[pose]):
            skyline[column + k] = height + highs[starts[pose] + k]
        chosen[part, 0], chosen[part, 1], chosen[part, 2] = sheet, pose, column
        heights[part] = height
        left -= 1
