"""STL files, binary or text."""

import re
from pathlib import Path

import numpy as np

from ....solver import InputError
from ....solver.arrays import Floats
from ....solver.shape import Mesh
from ...common.files import read_bytes, read_text
from ...common.jobs import naming
from .obj import MOST_BYTES, coordinates

HEADER = 84
FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])


def read_stl(path: Path) -> Mesh:
    """Corners at one place become one vertex."""
    with naming(path.name):
        corners = _corners(path)
        points, numbers = np.unique(corners + 0.0, axis=0, return_inverse=True)
        return Mesh(points, numbers.reshape(-1, 3))


def _corners(path: Path) -> Floats:
    data = read_bytes(path, most_bytes=MOST_BYTES)
    # A binary file may start with "solid" too, so its size decides. Text would count too many.
    count = int.from_bytes(data[HEADER - 4 : HEADER], "little")
    if count and len(data) >= HEADER + count * FACET.itemsize:
        return np.frombuffer(data, FACET, count, HEADER)["corners"].reshape(-1, 3).astype(float)
    text = read_text(path, most_bytes=MOST_BYTES, errors="replace").lower()
    points = []
    for number, line in enumerate(text.split("\n"), 1):
        if (words := line.split())[:1] == ["vertex"]:
            try:
                points.append(coordinates(words))
            except ValueError as error:
                raise InputError(f"{path.name}, line {number}: {error}") from None
    if len(points) % 3 or not re.search(r"endfacet\s*end\s*solid", text[text.rfind("endloop") :]):
        raise InputError("this is not a whole STL file; is it cut short?")
    return np.reshape(points, (-1, 3))
