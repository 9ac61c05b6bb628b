"""PLY files, binary or text."""

import re
import struct
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ....solver import InputError
from ....solver.shape import Mesh, require_size
from ...common.files import read_bytes, read_text
from ...common.jobs import naming
from .obj import MOST_BYTES

CODES = {
    **dict(zip(("char", "uchar", "short", "ushort", "int", "uint"), "bBhHiI", strict=True)),
    **dict(zip(("int8", "uint8", "int16", "uint16", "int32", "uint32"), "bBhHiI", strict=True)),
    **dict(zip(("float", "double", "float32", "float64"), "fdfd", strict=True)),
}
"""Those of `struct`, by the names of PLY's types."""
LENGTHS = {"x": 1, "y": 1, "z": 1, "vertex_indices": 2, "vertex_index": 2}
"""How many codes the properties that are used must have."""

Take = Callable[[str, int], Any]
"""Gives the next so many numbers of one code."""


class _Element(NamedTuple):
    name: str
    rows: int
    properties: dict[str, list[str]]
    """One code for a number; for a list, that of its length and that of its items."""


def read_ply(path: Path) -> Mesh:
    with naming(path.name):
        header, take = _opened(path)
        tables = {}
        for element in _elements(header):
            require_size(element.rows * (element.name == "vertex"), element.rows)
            try:
                tables[element.name] = _columns(element, take)
            except (ValueError, struct.error):
                raise InputError(f"its {element.name} list is damaged or cut short") from None
        vertices = tables.get("vertex", {})
        faces = tables.get("face", {})
        if not vertices.keys() >= set("xyz"):
            raise InputError("there are no vertices with x, y and z")
        points = np.column_stack([vertices[axis] for axis in "xyz"])
        return Mesh(points, faces.get("vertex_indices") or faces.get("vertex_index") or [])


def _opened(path: Path) -> tuple[str, Take]:
    data = read_bytes(path, most_bytes=MOST_BYTES)
    binary = re.search(rb"format binary_(big|little)_endian.*?end_header\r?\n", data, re.DOTALL)
    if binary:
        order = ">" if binary[1] == b"big" else "<"
        return binary[0].decode("latin-1"), _binary_numbers(data, binary.end(), order)
    text = read_text(path, most_bytes=MOST_BYTES, errors="replace").lower()
    header, end, body = text.partition("end_header")
    if not end:
        raise InputError("this is not a PLY file: it has no end_header")
    return header, _text_numbers(body)


def _binary_numbers(data: bytes, place: int, order: str) -> Take:
    def take(code: str, count: int) -> Any:
        nonlocal place
        numbers = struct.unpack_from(f"{order}{count}{code}", data, place)
        place += count * struct.calcsize(order + code)
        return numbers

    return take


def _text_numbers(body: str) -> Take:
    words = iter(body.split())

    def take(code: str, count: int) -> Any:
        numbers = [float(word) if code in "fd" else int(word) for word in islice(words, count)]
        if len(numbers) < count:
            raise ValueError
        return numbers

    return take


def _elements(header: str) -> list[_Element]:
    elements: list[_Element] = []
    for words in map(str.split, header.splitlines()):
        try:
            if words[:1] == ["element"]:
                elements.append(_Element(words[1], int(words[2]), {}))
            elif words[:1] == ["property"]:
                types = words[2:4] if words[1] == "list" else words[1:2]
                codes = elements[-1].properties[words[-1]] = [CODES[each] for each in types]
                if len(codes) != LENGTHS.get(words[-1], len(codes)):
                    raise ValueError
        except (LookupError, ValueError):
            raise InputError(f"cannot read {' '.join(words)[:60]!a} in its header") from None
    return elements


def _columns(element: _Element, take: Take) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = {name: [] for name in element.properties}
    for _ in range(element.rows):
        for name, (code, *items) in element.properties.items():
            (number,) = take(code, 1)
            columns[name].append(take(items[0], int(number)) if items else number)
    return columns
