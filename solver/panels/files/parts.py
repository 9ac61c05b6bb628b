"""Each panel and beam by itself, in place: what a model for another program is made of."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ..members import Members
from ..panels import Panels
from ..solids import cap
from .revisions import Earlier
from .schedules import Row, member_rows, panel_rows


class Part(NamedTuple):
    kind: Literal["panel", "beam"]
    number: int
    type: int
    key: str
    """What tells it from the other parts of its object, through revisions."""
    points: Floats
    """(k, 3) millimetres."""
    faces: list[list[int]]
    is_solid: bool
    figures: Row
    """Its row of the schedule."""


def parts_of(members: Members, earlier: Earlier | None = None) -> Iterator[Part]:
    """The panels of the `members` that can be built, and then any beams."""
    panels = members._panels
    assert panels
    rows = list(panel_rows([panels], None, 0))
    if earlier:
        rows = earlier.marked(rows, panels._type_tolerance)
    for index, points, faces in _solids(panels) if panels.thickness else _sheets(panels):
        number, kind = int(panels.numbers[index]), int(panels.types[index]) + 1
        is_solid = bool(panels.thickness)
        yield Part("panel", number, kind, f"panel {number}", points, faces, is_solid, rows[index])
    boxes, quads = members.beams()
    rows = list(member_rows(members)) if len(boxes) else []
    built = np.delete(np.arange(len(members.cut_lengths)), members.too_short).tolist()
    for index, box in zip(built, members._millimetres * boxes.reshape(-1, 8, 3), strict=True):
        key = f"beam {sorted(members.node_numbers[members.edges[index]].tolist())}"
        number, kind = int(members.numbers[index]), int(members.types[index]) + 1
        yield Part("beam", number, kind, key, box, quads[:6].tolist(), True, rows[index])


def _solids(panels: Panels) -> Iterator[tuple[int, Floats, list[list[int]]]]:
    points, faces, owners = panels.solids()
    indices, firsts, counts = np.unique(owners, return_index=True, return_counts=True)
    for index, first, count in zip(indices, firsts, counts, strict=True):
        own = faces[first : first + count]
        used = np.unique(np.concatenate(own))
        renumbered = [np.searchsorted(used, face).tolist() for face in own]
        yield index, panels._millimetres * points[used], renumbered


def _sheets(panels: Panels) -> Iterator[tuple[int, Floats, list[list[int]]]]:
    """Panels with no thickness, through their nodes."""
    nodes: list[list[Ints]] = [[] for _ in panels.numbers]
    for owner, ring in zip(panels._owners, panels._mesh.faces, strict=True):
        nodes[owner].append(ring)
    for index, rings in enumerate(nodes):
        corners = np.concatenate([ring[:, 0] for ring in panels._rings[index]])
        places = np.split(
            np.arange(len(corners)), np.cumsum([len(ring) for ring in rings[:-1]], dtype=np.int64)
        )
        points = panels._millimetres * panels._mesh.positions[np.concatenate(rings)]
        yield index, points, cap(corners, places).tolist()
