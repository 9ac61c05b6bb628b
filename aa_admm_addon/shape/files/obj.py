"""Wavefront OBJ files."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np

from ....solver import InputError
from ....solver.arrays import Floats, Ints
from ....solver.shape import Mesh, require_size
from ...common.files import LINE_END, read_as_saved, replacing, write_text
from ...common.jobs import naming
from .axes import as_filed

MOST_BYTES = 500_000_000
MEMORY = "# aa-admm "
UNSOLVED = {"polylines": {"l"}, "NURBS curves or surfaces": {"curv", "surf"}}


@dataclass(frozen=True)
class ObjFile:
    """All the file's objects together."""

    name: str
    points: Floats
    corners: Ints
    starts: Ints
    """Face i has the vertices `corners[starts[i]:starts[i + 1]]`."""
    segments: Ints
    """(k, 2) of its polylines."""
    lines: list[str]
    line_end: str = "\n"
    up: str = "Z"
    """The up axis of the `lines`. The `points` have Z up."""

    @property
    def warnings(self) -> list[str]:
        """What a command that moves the vertices for the sake of the faces leaves out."""
        found = {words[0] for _, _, words in _statements(self.lines)}
        return [
            f"{self.name} has {what}, which are not solved for, and move only with shared vertices"
            for what, keywords in UNSOLVED.items()
            if found & keywords
        ]

    @cached_property
    def mesh(self) -> Mesh:
        with naming(self.name):
            return Mesh(self.points, self.corners, starts=self.starts)

    @property
    def memory(self) -> list[str]:
        """Our own comments. See `memory`."""
        return [line.removeprefix(MEMORY) for line in self.lines if line.startswith(MEMORY)]

    def write_moved(self, path: Path, positions: Floats, memory: Sequence[str] = ()) -> None:
        """Write the file again with other (n, 3) positions and `memory`. The rest stays."""
        rows = iter(as_filed(positions, self.up).tolist())
        lines = list(self.lines)
        for first, last, words in _statements(self.lines):
            if words[0] == "v":
                statement = " ".join(["v", *map(repr, next(rows)), *words[4:]])
                _, mark, comment = lines[last].partition("#")
                statement += f" #{comment}" if mark else ""
                lines[first : last + 1] = [statement] + [""] * (last - first)
        lines = [line for line in lines if not line.startswith(MEMORY)]
        if memory:
            lines[len(lines) - (lines[-1] == "") :] = [*(MEMORY + each for each in memory), ""]
        with replacing(path) as draft:
            draft.write_bytes(self.line_end.join(lines).encode("utf-8", "surrogateescape"))


def read_obj(path: str | Path) -> ObjFile:
    # Only names can be in a legacy code page, and their bytes are just handed on.
    text = read_as_saved(path, most_bytes=MOST_BYTES, errors="surrogateescape")
    lines = LINE_END.split(text)
    first_end = LINE_END.search(text)
    name = Path(path).name
    points: list[float] = []
    corners: list[int] = []
    starts = [0]
    segments: list[tuple[int, int]] = []
    highest = (-1, 0)
    """The highest vertex that is named, and where."""
    with naming(name):
        for first, _, words in _statements(lines):
            try:
                if words[0] == "v":
                    points += coordinates(words)
                elif words[0] in ("f", "l"):
                    indices = _indices(words, len(points) // 3)
                    highest = max(highest, (max(indices, default=-1), -first))
                    if words[0] == "l":
                        segments += pairwise(indices)
                    else:
                        corners += indices
                        starts.append(len(corners))
            except ValueError as error:
                raise InputError(f"{name}, line {first + 1}: {error}") from None
            require_size(len(points) // 3, len(corners))
        if highest[0] >= len(points) // 3:
            raise InputError(
                f"{name}, line {1 - highest[1]}: there is no vertex {highest[0] + 1}; "
                f"the file has {len(points) // 3:,}"
            )
        if not corners and not segments:
            is_nurbs = any(words[0] == "surf" for _, _, words in _statements(lines))
            raise InputError("there are no faces" + "; export the NURBS as a mesh" * is_nurbs)
    return ObjFile(
        name,
        np.reshape(points, (-1, 3)),
        np.array(corners, np.int64),
        np.array(starts),
        np.array(segments, np.int64).reshape(-1, 2),
        lines,
        first_end[0] if first_end else "\n",
    )


def obj_of(mesh: Mesh) -> ObjFile:
    lines = _lines(mesh.positions, mesh.faces)
    starts = np.cumsum([0, *map(len, mesh.faces)])
    no_segments = np.zeros((0, 2), np.int64)
    return ObjFile("", mesh.positions, mesh.corner_vertices, starts, no_segments, lines)


def write_obj(
    path: Path,
    points: Floats,
    faces: Iterable[Iterable[int]],
    up: str = "Z",
    memory: Sequence[str] = (),
    seams: Iterable[Iterable[int]] = (),
) -> None:
    lines = _lines(as_filed(points, up), faces)[:-1]
    lines += [f"l {' '.join(str(vertex + 1) for vertex in seam)}" for seam in seams]
    lines += [MEMORY + each for each in memory]
    write_text(path, "\n".join([*lines, ""]))


def _lines(points: Floats, faces: Iterable[Iterable[int]]) -> list[str]:
    lines = [f"v {x!r} {y!r} {z!r}" for x, y, z in points.tolist()]
    lines += [f"f {' '.join(str(vertex + 1) for vertex in face)}" for face in faces]
    return [*lines, ""]


def _statements(lines: list[str]) -> Iterator[tuple[int, int, list[str]]]:
    """Each statement's first line, last line and words. A backslash continues a line of numbers."""
    first = 0
    words = []
    for number, line in enumerate(lines):
        text = line.partition("#")[0].strip().lstrip("\ufeff")
        words += text.removesuffix("\\").split()
        if text.endswith("\\") and words[:1] in (["v"], ["f"], ["l"]) and number + 1 < len(lines):
            continue
        if words:
            yield first, number, [words[0].lower(), *words[1:]]
        first = number + 1
        words = []


def coordinates(words: list[str]) -> list[float]:
    """The three numbers that follow a keyword."""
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
    if len(words) < 4 and words[0] == "f":
        raise ValueError("a face needs three corners; is the file cut short?")
    try:
        numbers = [int(word.partition("/")[0]) for word in words[1:]]
    except ValueError:
        raise ValueError(f"{_quoted(words[1:])} are not vertex numbers") from None
    if 0 in numbers or min(numbers, default=0) < -vertices_so_far:
        raise ValueError(f"there is no vertex {0 if 0 in numbers else min(numbers)}")
    return [number - 1 if number > 0 else vertices_so_far + number for number in numbers]


def _quoted(words: list[str]) -> str:
    return ascii(" ".join(words)[:60])
