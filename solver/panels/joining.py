"""From a mesh's faces to the rings that a cutter follows.

File formats and Booleans cut a panel into several faces: STL into triangles, and Blender into two
round each hole. Those are joined again. Other programs keep one face, which runs in to each hole
and back along one line. That line is no cut.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints, dots, lengths, pair_keys
from ..mesh.mesh import SEAM, Mesh
from ..mesh.triangles import components, wrongly_wound

COPLANAR = np.radians(1)
"""Faces that fold by more are not parts of one panel, whatever the tolerance."""
STRAIGHT = np.radians(20)
"""An outline that turns by less goes straight on, as it does past the joint between two panels."""
FRAME_CORNER = np.radians(50)
"""A frame's corners turn by more, as a hexagon's do. A rounder ring is panels round an opening."""
DIAGONAL = 1.05
"""A quad's diagonal is this many times as long as the other sides of both its triangles."""
MOSTLY = 0.8
"""Triangles are joined only if this share of them can be. Otherwise they are the design."""

Ring = list[int]


class Rings(NamedTuple):
    mesh: Mesh
    """Its faces are each panel's outline, and then the holes, which run clockwise."""
    owners: Ints
    """Each ring's panel."""
    faces: Ints
    """Each panel's first face."""
    of_faces: Ints
    """Each face's panel."""
    flipped: Ints
    """The faces that were wound against their neighbours."""


def rings_of(given: Mesh, allowed_warps: Floats, *, join: bool, inside_out: bool) -> Rings:
    mesh = _without_collapsed_sides(given)
    sides = mesh._topology.hinges[1]
    clashes = np.equal(*mesh.corner_vertices[sides])
    is_flipped = wrongly_wound(mesh.corner_faces[sides].T, clashes, lengths(mesh.area_vectors()))
    faces = [face.tolist() for face in mesh.faces]
    for number in np.flatnonzero(is_flipped != inside_out):
        faces[number][1:] = faces[number][:0:-1]
    panels = {number: _without_bridges(mesh.positions, face) for number, face in enumerate(faces)}
    firsts = np.arange(len(faces), dtype=np.int64)
    if join:
        for group in _groups(Mesh._unchecked(mesh.positions, faces), allowed_warps):
            rings = _borders(mesh.positions, [ring for k in group for ring in panels[k]])
            if rings and _warp(mesh.positions, rings) <= allowed_warps[group].min():
                panels[group[0]] = rings
                firsts[group] = group[0]
                for number in group[1:]:
                    del panels[number]
    outlines = [rings[0] for rings in panels.values()]
    holes = [hole for rings in panels.values() for hole in rings[1:]]
    every = np.arange(len(panels))
    owners = np.append(every, every.repeat([len(rings) - 1 for rings in panels.values()]))
    whole = Mesh._unchecked(mesh.positions, outlines + holes)
    whole._leaders = mesh._leaders
    kept, of_faces = np.unique(firsts, return_inverse=True)
    return Rings(whole, owners, kept, of_faces, np.flatnonzero(is_flipped))


def _without_collapsed_sides(mesh: Mesh) -> Mesh:
    """A face that would have under three corners left keeps them all."""
    spans = mesh.edge_lengths()
    groups = components(mesh.edges[spans < SEAM * spans.mean()], len(mesh.positions))
    leaders = np.unique(groups, return_index=True)[1][groups]
    topology = mesh._topology
    corners = leaders[topology.corners]
    is_kept = corners != corners[topology.following]
    is_kept |= (np.bincount(topology.face_of, is_kept) < 3)[topology.face_of]
    faces = np.split(corners[is_kept], np.cumsum(is_kept)[topology.starts[1:-1] - 1])
    tidy = Mesh._unchecked(mesh.positions, [face.tolist() for face in faces])
    tidy._leaders = leaders[mesh._leaders]
    return tidy


def _without_bridges(positions: Floats, face: Ring) -> list[Ring]:
    """A face's outline and its holes, less the lines along which it runs there and back."""
    if len(set(face)) == len(face):
        return [face]
    rings = _borders(positions, [_through_own_corners(positions, face)])
    if not rings or min(map(len, rings)) < 3:
        return [face]
    normal = _area_vector(positions[rings[0]])
    holes = [r[::-1] if _area_vector(positions[r]) @ normal > 0 else r for r in rings[1:]]
    for hole in holes:
        spokes = positions[rings[0]] - positions[hole].mean(axis=0)
        onward = np.roll(spokes, -1, axis=0)
        sines = np.cross(spokes, onward) @ normal
        if np.arctan2(sines, dots(spokes, onward) * np.linalg.norm(normal)).sum() < np.pi:
            return [face]  # It lies beside the outline, so this is two panels on a thread.
    return [rings[0], *holes]


def _through_own_corners(positions: Floats, face: Ring) -> Ring:
    """With each side divided at the corners that lie on it, so that a way back matches."""
    corners = np.unique(face)
    ring = []
    for a, b in zip(face, face[1:] + face[:1], strict=True):
        side = positions[b] - positions[a]
        offsets = (positions[corners] - positions[a]) / (side @ side + 1e-300)
        shares = offsets @ side
        is_on = (lengths(np.cross(offsets, side)) < SEAM) & (abs(shares - 0.5) < 0.5 - SEAM)
        ring += [a, *corners[is_on][np.argsort(shares[is_on])].tolist()]
    return ring


def _area_vector(corners: Floats) -> Floats:
    spokes = corners - corners[0]
    return np.cross(spokes[:-1], spokes[1:]).sum(axis=0) / 2


def _groups(mesh: Mesh, allowed_warps: Floats) -> list[Ints]:
    """The faces that seem to be parts of one panel."""
    topology = mesh._topology
    edges, sides = topology.hinges
    folds = mesh.folds()[edges]
    # A quad that folds at its diagonal is warped by about an eighth of that times the fold.
    warps = folds * mesh.edge_lengths()[edges] / 8
    is_flat = (folds < COPLANAR) & (warps <= allowed_warps[topology.face_of[sides]].min(axis=0))
    sides = sides[:, is_flat & np.not_equal(*topology.face_of[sides])]
    count = len(topology.sizes)
    labels = np.arange(count)
    if (topology.sizes == 3).all():
        joined = components(topology.face_of[sides[:, _is_cut_across(mesh, sides)]].T, count)
        if np.mean(np.bincount(joined)[joined] > 1) >= MOSTLY:
            labels = joined
    else:
        labels = components(_round_insets(mesh, sides), count)
        while len(links := _round_holes(mesh, sides, labels)):
            labels = components(links, count)[labels]
    order = np.argsort(labels, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
    return [group for group in groups if len(group) > 1]


def _angles_within(mesh: Mesh, labels: Ints) -> Floats:
    """(c,) the sum of the corners at each one's vertex, over the faces that have its label."""
    keys = pair_keys(labels[mesh.corner_faces], mesh.corner_vertices)
    places = np.unique(keys, return_inverse=True)[1]
    return np.bincount(places, mesh._corner_angles()).astype(float)[places]


def _is_cut_across(mesh: Mesh, sides: Ints) -> Flags:
    """Which (2, h) `sides` of coplanar triangles cross a panel, and are no joint of a grid."""
    topology = mesh._topology
    regions = components(topology.face_of[sides].T, len(topology.sizes))
    angles = _angles_within(mesh, regions)[sides]
    is_joint = (angles > 2 * np.pi - COPLANAR).any(axis=0)
    is_joint |= (abs(angles - np.pi) < STRAIGHT).all(axis=0)
    spans = lengths(mesh._corner_sides()[1])
    is_longest = spans > DIAGONAL * np.median(spans.reshape(-1, 3), axis=1).repeat(3)
    return ~is_joint | is_longest[sides].all(axis=0)


def _round_insets(mesh: Mesh, sides: Ints) -> Ints:
    """(k, 2) neighbours in a closed ring of faces, each joint of which runs from a corner of the
    ring to a corner of its hole. Inset Faces makes those."""
    topology = mesh._topology
    ends = np.array([sides, topology.following[sides[::-1]]])
    turns = mesh._corner_angles()[ends].sum(axis=0) - np.pi
    is_on_hole = (turns > FRAME_CORNER) & ~topology.inner[topology.corners[sides]]
    links = topology.face_of[sides[:, (is_on_hole & (turns[::-1] < -FRAME_CORNER)).any(axis=0)]].T
    rings = components(links, len(topology.sizes))
    is_open = np.bincount(links.ravel(), minlength=len(rings)) != 2
    return links[np.bincount(rings, is_open)[rings[links[:, 0]]] == 0]


def _round_holes(mesh: Mesh, sides: Ints, labels: Ints) -> Ints:
    """(k, 2) labels of faces that meet in two places, so that a hole lies between them.

    Two panels with a hole on their joint do that too, but their outline goes straight past it.
    """
    topology = mesh._topology
    angles = _angles_within(mesh, labels)
    shared = defaultdict(list)
    for a, b in sides.T.tolist():
        pair = sorted(labels[topology.face_of[[a, b]]].tolist())
        if pair[0] != pair[1]:
            shared[tuple(pair)].append((a, b))
    links = []
    for key, meetings in shared.items():
        if len(meetings) > 1:
            own = np.array(meetings)
            places = len(np.unique(topology.corners[own])) - len(own)
            narrowest = (angles[own] + angles[topology.following[own[:, ::-1]]]).min()
            if places > 1 and narrowest < np.pi - STRAIGHT:
                links.append(key)
    return np.array(links, np.int64)


def _borders(positions: Floats, faces: list[Ring]) -> list[Ring]:
    """The outline of the `faces` and then their holes, or nothing if those touch."""
    sides = dict.fromkeys(
        side for face in faces for side in zip(face, face[1:] + face[:1], strict=True)
    )
    border = [(a, b) for a, b in sides if (b, a) not in sides]
    onward = dict(border)
    if len(onward) < len(border) or onward.keys() != set(onward.values()):
        return []
    rings = []
    while onward:
        ring = [next(iter(onward))]
        while (vertex := onward.pop(ring[-1])) != ring[0]:
            ring.append(vertex)
        rings.append(ring)
    return sorted(rings, key=lambda ring: -np.linalg.norm(np.ptp(positions[ring], axis=0)))


def _warp(positions: Floats, rings: list[Ring]) -> float:
    corners = positions[[vertex for ring in rings for vertex in ring]]
    spokes = corners - corners.mean(axis=0)
    return float(abs(spokes @ np.linalg.svd(spokes, full_matrices=False)[2][2]).max())
