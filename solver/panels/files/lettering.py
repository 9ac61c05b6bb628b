"""Numbers as single strokes, which any cutter can engrave without a font."""

import numpy as np

from ...arrays import Complex

GLYPHS = {
    "0": "10 30 41 45 36 16 05 01 10",
    "1": "15 26 20",
    "2": "05 16 36 45 44 00 40",
    "3": "05 16 36 45 44 33 23 33 42 41 30 10 01",
    "4": "42 02 36 30",
    "5": "46 06 04 34 43 41 30 10 01",
    "6": "36 26 04 01 10 30 41 42 33 03",
    "7": "06 46 10",
    "8": "13 04 05 16 36 45 44 33 13 02 01 10 30 41 42 33",
    "9": "10 20 42 45 36 16 05 04 13 43",
    "/": "10 36",
    "-": "13 33",
}
"""The x and y of each point, on a grid 4 wide and 6 high."""
HEIGHT = 6
ADVANCE = 5.2

_STROKES = {
    letter: np.array([complex(int(x) - 2, int(y) - 3) for x, y in map(tuple, points.split())])
    for letter, points in GLYPHS.items()
}


def strokes_of(text: str, middle: complex, height: float) -> list[Complex]:
    """One open polyline for each letter."""
    return [
        middle + height / HEIGHT * (_STROKES[letter] + ADVANCE * (place - (len(text) - 1) / 2))
        for place, letter in enumerate(text)
    ]
