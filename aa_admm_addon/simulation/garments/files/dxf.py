"""The lines and the texts of a DXF file, block by block."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from .....solver import InputError
from .....solver.arrays import Complex
from ..flat.outlines import CURVE_STEPS, arc

Tags = list[tuple[int, str, int]]
"""Of one entity: each group code with its value and the value's line in the file."""
LARGEST_NUMBER = 1e9


@dataclass
class Block:
    name: str
    texts: dict[str, str] = field(default_factory=dict)
    """Those of the form "Key: value", by their key in lower case."""
    entities: dict[str, list[Tags]] = field(default_factory=lambda: defaultdict(list))
    """By layer. A polyline has the tags of its vertices too."""

    def paths(self, layer: str) -> list[Complex]:
        """The lines on `layer`. One that is closed ends where it starts."""
        found = (_path(tags) for tags in self.entities[layer])
        return [path for path in found if len(path) > 1]


def read_blocks(text: str) -> tuple[Block, list[Block]]:
    """What is outside any block, with the header's variables among its texts, and the blocks."""
    block = outside = Block("Piece")
    blocks: list[Block] = []
    polyline: Tags = []
    for tags in _entities(text):
        kind, values = tags[0][1], {code: value for code, value, _ in tags}
        if kind == "EOF":
            return outside, blocks
        if kind == "SECTION":
            outside.texts |= {a[1].lower(): b[1] for a, b in pairwise(tags) if a[0] == 9}
        elif kind == "BLOCK":
            blocks.append(block := Block(values.get(2, "Piece")))
        elif kind == "ENDBLK":
            block = outside
        elif kind in ("TEXT", "MTEXT") and ":" in values.get(1, ""):
            key, value = values[1].split(":", 1)
            block.texts.setdefault(key.strip().lower(), value.strip())
        elif kind == "VERTEX":
            polyline += [tag for tag in tags if tag[0] in (10, 20, 42)]
        elif kind in ("POLYLINE", "LWPOLYLINE", "LINE", "ARC", "CIRCLE"):
            # A POLYLINE's own point only gives its height.
            polyline = [tag for tag in tags if kind != "POLYLINE" or tag[0] not in (10, 20)]
            block.entities[values.get(8, "0")].append(polyline)
    raise InputError(f"it is cut short, in or after the block '{(blocks or [block])[-1].name}'")


def _entities(text: str) -> Iterator[Tags]:
    if text.startswith("AutoCAD Binary DXF"):
        raise InputError("it is a binary DXF; save it as ASCII")
    lines = text.rstrip("\x1a\0 \t\n").split("\n")
    first = next((number for number, line in enumerate(lines) if line.strip()), 0)
    tags: Tags = []
    for number in range(first, len(lines) - 1, 2):
        try:
            code = int(lines[number])
        except ValueError:
            raise InputError(f"line {number + 1} should be a DXF group code") from None
        if code == 0 and tags:
            yield tags
            tags = []
        if tags or code == 0:
            tags.append((code, lines[number + 1].strip(), number + 2))
    if tags:
        yield tags


def _number(value: str, line: int) -> float:
    try:
        number = float(value.replace(",", "."))
    except ValueError:
        number = math.nan
    if not abs(number) < LARGEST_NUMBER:
        raise InputError(f"line {line} should be a finite number, but is '{value[:20]}'")
    return number


def _path(tags: Tags) -> Complex:
    kind = tags[0][1]
    points: list[complex] = []
    bulges: list[float] = []
    others = {40: 0.0, 50: 0.0, 51: 360.0, 70: 0.0}
    for code, value, line in tags:
        if code in (10, 11):
            points.append(_number(value, line))
            bulges.append(0.0)
        elif code in (20, 21) and points:
            points[-1] += 1j * _number(value, line)
        elif code == 42 and points:
            bulges[-1] = _number(value, line)
        elif code in others:
            others[code] = _number(value, line)
    if points and kind in ("ARC", "CIRCLE"):
        sweep = (others[51] - others[50]) % 360 or 360
        angles = np.radians(others[50] + np.linspace(0, sweep, 4 * CURVE_STEPS + 1))
        return np.asarray(points[0] + others[40] * np.exp(1j * angles))
    if int(others[70]) & 1:
        points += points[:1]
    steps = [
        arc(start, end, 4 * math.atan(bulge))[1:]
        for (start, end), bulge in zip(pairwise(points), bulges, strict=False)
    ]
    return np.concatenate([np.array(points[:1], complex), *steps])
