"""A net's cells, of which those at the rim are cut short by it. Lengths are in bars."""

from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats, lengths
from ...mesh.mesh import Mesh
from ...mesh.triangles import components

RIM_ERROR = 0.02
"""How far the cells' straight sides may stray from the rim."""
BULGE = 0.1
"""The same as a share of a side, so that a small opening stays open."""
SHORTEST = 0.02
"""A lath that would go on by less ends at its last crossing."""


class Cells(NamedTuple):
    points: Floats
    rings: list[list[int]]
    on_rim: Flags
    """(n,) the nodes that lie on the surface's rim."""


def tidied(cells: Cells) -> Cells:
    """With no more of the rim's points than its shape needs, and no edges of next to no length."""
    points, rings, on_rim = cells
    is_bend = on_rim & (np.bincount(list(chain(*rings)), minlength=len(points)) == 1)
    # A ring that no lath meets is an opening inside one cell.
    rings = [_simplified(points, ring, is_bend) for ring in rings if not is_bend[ring].all()]
    if not rings:
        return Cells(points, rings, on_rim)
    edges = Mesh._unchecked(points, rings).edges
    is_short = lengths(points[edges[:, 0]] - points[edges[:, 1]]) < SHORTEST
    groups = components(edges[is_short & on_rim[edges].any(axis=1)], len(points))
    order = np.lexsort([is_bend, on_rim])
    leaders = order[np.unique(groups[order], return_index=True)[1]][groups]
    merged = (leaders[ring].tolist() for ring in rings)
    rings = [[a for a, b in pairwise([*ring, ring[0]]) if a != b] for ring in merged]
    is_on = np.bincount(groups, on_rim)[groups] > 0
    return Cells(points, [ring for ring in rings if len(set(ring)) > 2], is_on)


def _simplified(points: Floats, ring: list[int], is_bend: Flags) -> list[int]:
    ends = np.flatnonzero(~is_bend[ring]).tolist()
    if len(ends) == len(ring):
        return ring
    runs = ((ring + ring)[a : b + 1] for a, b in pairwise([*ends, ends[0] + len(ring)]))
    return [node for run in runs for node in _kept(points, run)]


def _kept(points: Floats, run: list[int]) -> list[int]:
    """Those of a polyline's points that Douglas and Peucker's method keeps, without the last."""
    spokes = points[run] - points[run[0]]
    chord = float(np.linalg.norm(spokes[-1]))
    shares = np.clip(spokes @ spokes[-1] / (chord**2 + 1e-300), 0, 1)
    offsets = lengths(spokes - shares[:, None] * spokes[-1])
    far = int(offsets.argmax())
    if offsets[far] <= min(RIM_ERROR, BULGE * chord) + 1e-9:
        return run[:1]
    return _kept(points, run[: far + 1]) + _kept(points, run[far:])
