"""Wavefront OBJ files."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ....solver import InputError
from ....solver.arrays import Floats
from ....solver.shape import Mesh, require_size
from ...common.files import read_text, replacing, write_text
from ...common.jobs import naming

MOST_BYTES = 500_000_000


@dataclass(frozen=True)
class ObjFile:
    mesh: Mesh
    """All the file's objects together."""
    lines: list[str]

    def write_moved(self, path: Path, positions: Floats) -> None:
        """Write the file again with other (n, 3) positions. Everything else stays as it was."""
        rows = iter(positions.tolist())
        lines = list(self.lines)
        for first, last, words in _statements(self.lines):
            if words[0] == "v":
                statement = " ".join(["v", *map(repr, next(rows)), *words[4:]])
                lines[first : last + 1] = [statement] + [""] * (last - first)
        with replacing(path) as draft:
            draft.write_bytes("\n".join(lines).encode("utf-8", "surrogateescape"))


def read_obj(path: str | Path) -> ObjFile:
    # Only names can be in a legacy code page, and their bytes are just handed on.
    lines = read_text(path, most_bytes=MOST_BYTES, errors="surrogateescape").split("\n")
    name = Path(path).name
    points: list[float] = []
    corners: list[int] = []
    starts = [0]
    face_lines = []
    with naming(name):
        for first, _, words in _statements(lines):
            try:
                if words[0] == "v":
                    points += _coordinates(words)
                elif words[0] == "f":
                    corners += _indices(words, len(points) // 3)
                    starts.append(len(corners))
                    face_lines.append(first + 1)
            except ValueError as error:
                raise InputError(f"{name}, line {first + 1}: {error}") from None
            require_size(len(points) // 3, len(corners))
        if corners and max(corners) >= len(points) // 3:
            face = np.searchsorted(starts, corners.index(max(corners)), side="right") - 1
            raise InputError(
                f"{name}, line {face_lines[face]}: there is no vertex {max(corners) + 1}; "
                f"the file has {len(points) // 3:,}"
            )
        return ObjFile(Mesh(np.reshape(points, (-1, 3)), corners, starts=starts), lines)


def write_obj(path: Path, mesh: Mesh) -> None:
    lines = [f"v {x!r} {y!r} {z!r}\n" for x, y, z in mesh.positions.tolist()]
    lines += [f"f {' '.join(map(str, face + 1))}\n" for face in mesh.faces]
    write_text(path, "".join(lines))


def _statements(lines: list[str]) -> Iterator[tuple[int, int, list[str]]]:
    """Each statement's first line, last line and words. A backslash continues a line of numbers."""
    first = 0
    words = []
    for number, line in enumerate(lines):
        text = line.partition("#")[0].strip().lstrip("\ufeff")
        words += text.removesuffix("\\").split()
        if text.endswith("\\") and words[:1] in (["v"], ["f"]) and number + 1 < len(lines):
            continue
        if words:
            yield first, number, [words[0].lower(), *words[1:]]
        first = number + 1
        words = []


def _coordinates(words: list[str]) -> list[float]:
    if len(words) < 4:
        raise ValueError("a vertex needs three coordinates; is the file cut short?")
    try:
        point = [float(word) for word in words[1:4]]
    except ValueError:
        raise ValueError(f"{_quoted(words[1:4])} are not numbers such as -1.5") from None
    if not all(map(math.isfinite, point)):
        raise ValueError("a coordinate is NaN or infinite")
    return point


def _indices(words: list[str], vertices_so_far: int) -> list[int]:
    if len(words) < 4:
        raise ValueError("a face needs three corners; is the file cut short?")
    try:
        numbers = [int(word.partition("/")[0]) for word in words[1:]]
    except ValueError:
        raise ValueError(f"{_quoted(words[1:])} are not vertex numbers") from None
    if 0 in numbers or min(numbers) < -vertices_so_far:
        raise ValueError(f"there is no vertex {0 if 0 in numbers else min(numbers)}")
    return [number - 1 if number > 0 else vertices_so_far + number for number in numbers]


def _quoted(words: list[str]) -> str:
    return ascii(" ".join(words)[:60])
