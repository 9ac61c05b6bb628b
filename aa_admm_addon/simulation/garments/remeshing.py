"""A garment's pattern read back from its mesh, and meshed at another size."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....solver import InputError
from ....solver.arrays import Complex, Floats, Ints, lengths
from ....solver.mesh.triangles import area_vectors
from ...common.meshes import (
    read_loose_edges,
    read_positions,
    read_triangles,
    transformed,
    world_matrix,
)
from . import record
from .border import Border
from .carrying import Carrier
from .flat.meshing import meshed
from .flat.outlines import Outline, stations_along
from .flat.pattern import Pattern, Piece, Seam, Span
from .making import write_geometry

OFF_OUTLINE = 0.25
"""In its edges: how far a border may be from its cut line, since Sew slides vertices."""
UNEVEN = 0.25
"""In edges: where a seam is further than this from an even gather, it is two seams."""


def flat_areas(flat: Complex, triangles: Ints) -> Floats:
    """(t,) positive for those that are anticlockwise."""
    a, b, c = flat[triangles].T
    return np.asarray(((b - a).conj() * (c - a)).imag / 2)


def true_flat(obj: Any, border: Border) -> tuple[Complex, Floats]:
    """(n,) the flat pattern at the size that each piece has in the world, and that scale."""
    flat, owners = record.read_flat(obj), border.pieces[border.triangles[:, 0]]
    count = border.pieces.max(initial=0) + 1
    drawn = np.bincount(owners, abs(flat_areas(flat, border.triangles)), count)
    actual = np.bincount(owners, lengths(area_vectors(border.points, border.triangles)), count)
    if not (drawn * actual > 0).all():
        raise InputError(f"{obj.name} has parts that are not from a pattern; separate them first")
    scales = np.sqrt(actual / drawn)
    # Rounding, or the chords of a piece that is bent round a limb, do not make it another size.
    scales = np.where(abs(scales - 1) < 0.02, 1, scales)[border.pieces]
    return scales * flat, scales


@dataclass(frozen=True)
class _Loop:
    """A closed run of the border."""

    vertices: Ints
    outline: Outline
    stations: Floats
    """Of the `vertices`."""


def remesh(obj: Any, size: float) -> None:
    """Give a garment even triangles again, where its pieces now are."""
    mesh, local = obj.data, read_positions(obj.data)
    triangles = read_triangles(mesh).reshape(-1, 3)
    is_over = flat_areas(record.read_flat(obj), triangles) < 0
    upright = np.where(is_over[:, None], triangles[:, ::-1], triangles)
    border = Border(transformed(world_matrix(obj), local), upright, read_loose_edges(mesh))
    flat, scales = true_flat(obj, border)

    cut_lines = [Outline(each) for each in record.read_outlines(mesh)]
    loops = [_loop(obj, run, flat, scales[run[0, 0]], cut_lines) for run in border.runs()]
    pieces = list(_pieces(obj, border, loops))
    seams = [seam for pairs in border.seams for seam in _seams(pairs, loops, size)]
    cut = meshed(Pattern(pieces, seams), size)

    carrier = Carrier(obj, flat, border, cut)
    tacks = np.array([pairs[0] for pairs in border.seams if len(pairs) == 1], np.int64)
    stitches = np.vstack([cut.stitches, carrier.nearest_new(tacks.ravel()).reshape(-1, 2)])
    over = is_over[carrier.under_faces, None]
    new_triangles = np.where(over, cut.triangles[:, ::-1], cut.triangles)
    positions = carrier.continued(local[triangles])
    piece_scales = np.zeros(len(pieces))
    piece_scales[border.pieces] = scales
    record.free_motion(obj)
    with carrier.carrying(new_triangles):
        write_geometry(mesh, positions, new_triangles, stitches)
    record.write_flat(mesh, cut.points / piece_scales[cut.pieces])


def _loop(obj: Any, run: Ints, flat: Complex, scale: float, cut_lines: list[Outline]) -> _Loop:
    """On the line that it was cut along, or on its own edges if it has been edited since."""
    if run[0, 0] != run[-1, 1]:
        raise InputError(f"{obj.name} has faces that meet only at vertex {run[-1, 1]}; join them")
    vertices = run[:, 0]
    own = flat[vertices]
    steps = abs(np.roll(own, -1) - own)
    for line in cut_lines:
        if line.nearest(own[:1] / scale)[1][0] * scale < OFF_OUTLINE * steps.mean():
            outline = Outline(scale * line.points)
            stations, distances = outline.nearest(own)
            arcs = (np.roll(stations, -1) - stations) % outline.length
            if distances.max() < OFF_OUTLINE * steps.mean() and (arcs < steps + steps.mean()).all():
                return _Loop(vertices, outline, stations)
    return _Loop(vertices, Outline(own), stations_along(own))


def _pieces(obj: Any, border: Border, loops: list[_Loop]) -> Iterator[Piece]:
    for number in range(border.pieces.max() + 1):
        own = [loop for loop in loops if border.pieces[loop.vertices[0]] == number]
        own.sort(key=lambda loop: -loop.outline.area)
        if not own or any(loop.outline.area > 0 for loop in own[1:]):
            raise InputError(f"{obj.name} has pieces that were merged, so they have no pattern")
        groups = obj.data.vertices[own[0].vertices[0]].groups
        name = obj.vertex_groups[groups[0].group].name if groups else str(number + 1)
        yield Piece(name, [loop.outline for loop in own])


def _seams(pairs: Ints, loops: list[_Loop], size: float) -> Iterator[Seam]:
    """Of the (k, 2) `pairs`, one for each stretch that is gathered evenly."""
    if len(pairs) < 2:
        return
    outlines, stations = [], []
    for side in pairs.T:
        loop = next(loop for loop in loops if side[0] in loop.vertices)
        order = np.argsort(loop.vertices)
        own = loop.stations[order[np.searchsorted(loop.vertices, side, sorter=order)]]
        outlines.append(loop.outline)
        stations.append(np.unwrap(own, period=loop.outline.length))
    stretches = [np.array(stations)]
    while stretches:
        first, second = stretch = stretches.pop()
        spans = stretch[:, -1] - stretch[:, 0]
        ahead = abs((first - first[0]) * spans[1] - (second - second[0]) * spans[0])
        if ahead.max() > UNEVEN * size * abs(spans).max():
            stretches += stretch[:, : ahead.argmax() + 1], stretch[:, ahead.argmax() :]
        else:
            yield Span(outlines[0], *first[[0, -1]]), Span(outlines[1], *second[[0, -1]])
