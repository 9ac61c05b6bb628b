"""A pattern as one mesh."""

from typing import NamedTuple

import numpy as np

from .....solver import InputError
from .....solver.arrays import Complex, Ints
from ....common.jobs import naming
from .filling import filled
from .pattern import MOST_PIECES, Pattern
from .spacing import spaced

MOST_VERTICES = 200_000


class FlatMesh(NamedTuple):
    """The vertices of each piece are in one run, which starts with those of its outlines."""

    points: Complex
    """(n,) each in the plane of its own piece."""
    pieces: Ints
    """(n,) the number of each vertex's piece."""
    triangles: Ints
    stitches: Ints
    """(s, 2) vertices that are sewn together."""


def meshed(pattern: Pattern, size: float) -> FlatMesh:
    """Triangles with edges of about `size`."""
    _require_within_limits(pattern, size)
    outlines = [outline for piece in pattern.pieces for outline in piece.outlines]
    stations, stitches = spaced(outlines, pattern.seams, size)
    points, triangles, on_outlines, count = [], [], [], 0
    for piece in pattern.pieces:
        loops = [outline.at(stations[outline]) for outline in piece.outlines]
        with naming(f"Piece '{piece.name}'"):
            own_points, own_triangles = filled(loops, size)
        points.append(own_points)
        triangles.append(count + own_triangles)
        on_outlines.append(count + np.arange(sum(map(len, loops)), dtype=np.int64))
        count += len(own_points)
    return FlatMesh(
        np.concatenate(points),
        np.arange(len(points), dtype=np.int64).repeat([len(each) for each in points]),
        np.vstack(triangles),
        np.concatenate(on_outlines)[stitches],
    )


def _require_within_limits(pattern: Pattern, size: float) -> None:
    if len(pattern.pieces) > MOST_PIECES:
        raise InputError(f"There are more pieces than the limit of {MOST_PIECES:,}")
    if not 0 < size < np.inf:
        raise InputError("Edge Length must be above zero")
    count = 0.0
    for piece in pattern.pieces:
        outer = piece.outlines[0]
        if not outer.area > 1e-6 * outer.length**2:
            raise InputError(f"Piece '{piece.name}' has no area, or its outline crosses itself")
        for outline in piece.outlines:
            count += outline.area / (np.sqrt(3) / 2 * size**2) + outline.length / size
    if not count <= MOST_VERTICES:
        raise InputError(
            f"That would make about {count:,.0f} vertices, and the limit is {MOST_VERTICES:,}; "
            "raise Edge Length, or check the pattern's units"
        )
