"""Stitching two runs of a mesh's edges together, vertex to vertex.

Where one has a vertex, the other is given one at the same share of its length, by sliding a near
one along or by splitting an edge. So the longer run is gathered evenly, and nothing gapes.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import bmesh
import numpy as np
from bpy.types import Object

from ....solver import InputError
from ....solver.arrays import Floats, Ints, lengths
from . import record
from .border import Border, run_along
from .runs import aligned, shares_along


def sew(obj: Object, border: Border, first: Ints, second: Ints, flip: bool) -> float:
    """Replace any seam between the two runs. Returns the longer's length over the shorter's."""
    if {frozenset(edge) for edge in first.tolist()} & {frozenset(e) for e in second.tolist()}:
        raise InputError("The two runs share an edge, which cannot be sewn to itself")
    replaced = [
        seam
        for seam in border.seams
        if len(seam) > 1
        and any(np.isin(a, first).all() and np.isin(b, second).all() for a, b in _both_ways(seam))
    ]
    border = _without(border, replaced)
    runs = aligned(border, first, second, flip)
    with _edited(obj) as builder:
        _unpick(builder, replaced)
        _stitch(builder, border, runs)
    spans = [lengths(np.subtract(*border.points[run.T])).sum() for run in runs]
    return float(max(spans) / min(spans))


def flip(obj: Object, border: Border, seams: Sequence[Ints]) -> None:
    """Sew each of the `seams` the other way round."""
    with _edited(obj) as builder:
        _unpick(builder, seams)
        rest = _without(border, seams)
        for seam in seams:
            _stitch(builder, rest, (run_along(seam[:, 0]), run_along(seam[::-1, 1])))


def unpick(obj: Object, seams: Sequence[Ints]) -> None:
    with _edited(obj) as builder:
        _unpick(builder, seams)


def _both_ways(seam: Ints) -> tuple[Ints, Ints]:
    return seam.T, seam.T[::-1]


def _without(border: Border, seams: Sequence[Ints]) -> Border:
    gone = {frozenset(pair) for seam in seams for pair in seam.tolist()}
    kept = np.array([frozenset(pair) not in gone for pair in border.stitches.tolist()], bool)
    return Border(border.points, border.triangles, border.stitches[kept])


@contextmanager
def _edited(obj: Any) -> Iterator[Any]:
    record.free_motion(obj)
    builder = bmesh.new()
    try:
        builder.from_mesh(obj.data)
        builder.verts.ensure_lookup_table()
        yield builder
        builder.to_mesh(obj.data)
        obj.data.update()
    finally:
        builder.free()


def _unpick(builder: Any, seams: Sequence[Ints]) -> None:
    for a, b in {tuple(sorted(pair)) for seam in seams for pair in seam.tolist()}:
        if a != b:
            builder.edges.remove(builder.edges.get((builder.verts[a], builder.verts[b])))


def _stitch(builder: Any, border: Border, runs: tuple[Ints, Ints]) -> None:
    builder.verts.ensure_lookup_table()
    coarse, fine = (_Side(builder, border, run) for run in sorted(runs, key=len))
    nearest = abs(coarse.shares[:, None] - fine.shares).argmin(axis=1)
    back = abs(fine.shares[:, None] - coarse.shares).argmin(axis=1)
    last = len(coarse.shares) - 1, len(fine.shares) - 1
    inner = [(i, j) for i, j in enumerate(nearest) if back[j] == i and 0 < i < last[0]]
    matches = np.array([(0, 0), *((i, j) for i, j in inner if 0 < j < last[1]), last])
    coarse.slide(matches[:, 0], fine.shares[matches[:, 1]])
    fine.slide(matches[:, 1], coarse.shares[matches[:, 0]])
    ours, theirs = coarse.shares[matches[:, 0]], fine.shares[matches[:, 1]]
    for_coarse = np.interp(np.delete(fine.shares, matches[:, 1]), theirs, ours)
    for_fine = np.interp(np.delete(coarse.shares, matches[:, 0]), ours, theirs)
    faces = coarse.split(for_coarse) | fine.split(for_fine)
    bmesh.ops.triangulate(builder, faces=sorted(faces, key=lambda face: face.index))
    for here, there in zip(coarse.stops(), fine.stops(), strict=True):
        for pair in ((a, b) for a in here for b in there if a != b):
            if not builder.edges.get(pair):
                builder.edges.new(pair)


class _Side:
    """One run of a seam, as it is edited. A stop is where one of its edges meets the next."""

    def __init__(self, builder: Any, border: Border, run: Ints) -> None:
        self._builder = builder
        self._edges = [(builder.verts[a], builder.verts[b]) for a, b in run.tolist()]
        self.shares = shares_along(border.points, run)
        inner = run[1:, 0]
        fixed = border.corners[inner] | np.isin(inner, border.stitches)
        self._may_slide = np.concatenate([[False], ~fixed, [False]])

    def stops(self) -> list[list[Any]]:
        """The vertex at each, or the two where the run jumps a seam."""
        ends = [self._edges[0][0], *(v for edge in self._edges for v in edge), self._edges[-1][1]]
        return [list(dict.fromkeys(ends[k : k + 2])) for k in range(0, len(ends), 2)]

    def slide(self, stops: Ints, shares: Floats) -> None:
        """Move those of the `stops` that are neither corners nor sewn along to the `shares`."""
        moving = self._may_slide[stops] & (abs(shares - self.shares[stops]) > 1e-6)
        changes = []
        for stop, share in zip(stops[moving], shares[moving], strict=True):
            way = 1 if share > self.shares[stop] else -1
            vertex, towards = self._edges[stop if way > 0 else stop - 1][::way]
            part = (share - self.shares[stop]) / (self.shares[stop + way] - self.shares[stop])
            changes += self._changes(vertex, towards, float(part))
        for vector, change in changes:
            vector += change
        self.shares[stops[moving]] = shares[moving]

    def _changes(self, vertex: Any, towards: Any, part: float) -> list[tuple[Any, Any]]:
        """Each vector that says where `vertex` is, and what takes it `part` of the way."""
        layers = self._builder.verts.layers
        places = [*layers.shape.values(), *filter(None, [layers.float_vector.get(record.FLAT)])]
        changes = [(vertex.co, part * (towards.co - vertex.co))]
        changes += [(vertex[each], part * (towards[each] - vertex[each])) for each in places]
        face = self._builder.edges.get((vertex, towards)).link_faces[0]
        corners = {corner.vert: corner for corner in face.loops}
        for layer in self._builder.loops.layers.uv.values():
            change = part * (corners[towards][layer].uv - corners[vertex][layer].uv)
            changes += [(corner[layer].uv, change) for corner in vertex.link_loops]
        return changes

    def split(self, shares: Floats) -> set[Any]:
        """Add a stop at each of the rising `shares`. Returns the faces that gained a corner."""
        faces = set()
        for share in shares:
            index = min(int(np.searchsorted(self.shares, share, "right")), len(self._edges)) - 1
            start, end = self._edges[index]
            low, high = self.shares[index : index + 2]
            edge = self._builder.edges.get((start, end))
            faces.update(edge.link_faces)
            _, middle = bmesh.utils.edge_split(edge, start, (share - low) / max(high - low, 1e-12))
            self._edges[index : index + 1] = (start, middle), (middle, end)
            self.shares = np.insert(self.shares, index + 1, share)
        return faces
