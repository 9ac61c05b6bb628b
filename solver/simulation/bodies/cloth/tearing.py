"""Where cloth tears next: along the edges of its mesh, by one edge a step at each running tear."""

from dataclasses import replace

import numpy as np

from ....arrays import Flags, Floats, Ints, dots, pair_keys, units
from ....mesh.triangles import components, edge_keys, paired_sides, sides
from ..tears import STRENGTH, Tears, vertex_arrays
from .membrane import Sheet
from .options import Cloth
from .pattern import Pattern

NOTCH = 1.25 * np.pi
"""The angle of cloth round a vertex of an open edge, above which the pull gathers at it."""
ASKEW = 0.4
"""An edge parts only if it opens by this share of the tear strain. One at 45 degrees has half."""


class Tearing:
    """Of a cloth whose triangles at those `rows` are the `pattern`'s.

    The first of the `sheets` is judged, and all get their strengths. `weakening` (t,) are factors
    on the tear strain. A face that is all `pins` does not tear, since that would not relieve it.
    """

    def __init__(
        self, cloth: Cloth, pattern: Pattern, rows: Ints, sheets: list[Sheet], weakening: Floats,
        pins: Flags,
    ) -> None:  # fmt: skip
        assert cloth.faces is not None
        self._pattern, self._faces, self._sheet = pattern, cloth.faces[rows], sheets[0]
        strains = cloth.tear_strain * weakening
        for sheet in sheets:
            sheet.strengths = STRENGTH * strains * self._sheet.stiffness
        self._strains = np.where(pins[pattern.triangles].all(axis=1), np.inf, strains)

    def further(self, tears: Tears, values: Floats) -> Tears | None:
        """The `tears` after the sheet has had these `values`, if they run or any start."""
        strains = (self._sheet.stretches(values) - 1) / self._strains[:, None]
        if strains.max() <= 1:
            return None
        directions = self._sheet.stretch_directions(values)
        cuts = _next_cuts(self._pattern, self._faces, directions, strains)
        new = _cut(tears, self._pattern.vertex_count, cuts) if len(cuts) else tears
        return new if len(new.parents) > len(tears.parents) else None


def _next_cuts(pattern: Pattern, faces: Ints, directions: Floats, strains: Floats) -> Ints:
    """(k, 2) the edges that tear now. None lies inside one of the (t,) `faces`.

    Each triangle has (t, 2) `strains`, as shares of its tear strain, along (t, 2, 3) `directions`.
    The tip of a notch bears the worst strain round it, and any other vertex the mean. A new tear
    starts only at the vertex that bears the most in its piece, or a sheet would fall into confetti.
    """
    triangles, count = pattern.triangles, pattern.vertex_count
    hinges = paired_sides(triangles)
    is_open = np.zeros(count, bool)
    is_open[np.delete(sides(triangles), hinges.ravel(), axis=0)] = True
    spans = np.roll(pattern.corners, -1, axis=1) - pattern.corners
    along = units(spans.reshape(-1, 3))
    angles = np.arccos(
        -dots(along, np.roll(along.reshape(-1, 3, 3), 1, 1).reshape(-1, 3)).clip(-1, 1)
    )
    around = np.bincount(triangles.ravel(), angles, count)
    is_tip = is_open & (around > NOTCH)

    worst = strains.max(axis=1).repeat(3)
    loads = np.bincount(triangles.ravel(), angles * worst, count) / (around + 1e-300)
    np.maximum.at(loads, triangles.ravel(), worst * is_tip[triangles.ravel()])

    cosines = np.einsum("tkc,trc->tkr", along.reshape(-1, 3, 3), directions)
    across = ((1 - cosines**2) * np.maximum(strains, 0)[:, None]).sum(axis=2).ravel()
    hinges = hinges[faces[hinges[:, 0] // 3] != faces[hinges[:, 1] // 3]]
    edges, openings = sides(triangles)[hinges[:, 0]], across[hinges].mean(axis=1)
    widest = np.zeros(count)
    np.maximum.at(widest, edges.ravel(), openings.repeat(2))
    loads = np.minimum(loads, widest / ASKEW)

    cuts = [np.zeros((0, 2), np.int64)]
    for vertex in np.flatnonzero(_yielding(triangles, loads, is_tip)):
        own = np.flatnonzero((edges == vertex).any(axis=1))
        first = own[openings[own].argmax()]
        cuts.append(edges[[first]])
        if not is_open[vertex]:  # It takes a second edge to part it, the straighter the better.
            away = along[hinges[own, 0]] * np.where(edges[own, :1] == vertex, 1, -1)
            straightness = 1 - away @ away[own == first][0]
            cuts.append(edges[[own[(straightness * (openings[own] + 1e-9)).argmax()]]])
    return np.vstack(cuts)


def _yielding(triangles: Ints, loads: Floats, is_tip: Flags) -> Flags:
    """(n,) the overloaded that are the worst of their piece, or the worst tip within two edges."""
    ends = sides(triangles)
    ends = np.vstack([ends, ends[:, ::-1]])
    ranks = np.argsort(np.argsort(loads))
    nearby = ranks * is_tip
    for _ in range(2):
        np.maximum.at(nearby, ends[:, 0], nearby[ends[:, 1]])
    pieces = components(ends, len(loads))
    highest = np.zeros(len(loads), np.int64)
    np.maximum.at(highest, pieces, ranks)
    return (loads > 1) & ((is_tip & (ranks == nearby)) | (ranks == highest[pieces]))


def _cut(tears: Tears, count: int, cuts: Ints) -> Tears:
    """The `tears` of `count` vertices and copies, with the faces parted along the (k, 2) `cuts`."""
    corners = tears.corners.ravel()
    hinges = paired_sides(tears.corners)
    is_cut = np.isin(edge_keys(tears.corners), pair_keys(cuts.min(axis=1), cuts.max(axis=1)))
    hinges = hinges[~is_cut[hinges[:, 0]]]
    ends = np.stack([hinges, hinges - hinges % 3 + (hinges + 1) % 3], axis=2)
    one, other = ends[:, 0].repeat(2, axis=1).ravel(), np.tile(ends[:, 1], 2).ravel()
    fans = components(np.column_stack([one, other])[corners[one] == corners[other]], len(corners))

    firsts = np.unique(fans, return_index=True)[1]
    vertices = corners[firsts]
    is_copy = np.isin(vertices, cuts)
    is_copy[np.unique(vertices, return_index=True)[1]] = False
    parents = vertices[is_copy]
    vertices[is_copy] = count + np.arange(len(parents))
    return Tears(vertices[fans].reshape(-1, 3), np.append(tears.parents, parents))


def torn_cloth(whole: Cloth, tears: Tears, ripped: Ints, was_closed: bool) -> Cloth:
    """With these `tears`, and without the (k, 2) `ripped` stitches. What was closed has burst."""
    assert whole.seams is not None
    if not (len(tears.parents) or len(ripped)):
        return whole
    return replace(
        whole,
        triangles=tears.corners,
        seams=whole.seams[~np.isin(pair_keys(*whole.seams.T), pair_keys(*ripped.T))],
        sealed=False,
        pressure=0.0 if was_closed else whole.pressure,
        **vertex_arrays(whole, tears.origins(len(whole.positions))),
    )
