"""Panels with a thickness: their mitres, their closed meshes, and which of them overlap.

Lengths are in millimetres. Each joint is cut along the plane that halves its fold. Unless a node is
conical, those planes do not meet in a line, and the corners across it may then be chamfered.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..arrays import Complex, Flags, Floats, Ints, dots, lengths, units
from ..kernels.jit import inline, kernel
from ..kernels.points import cross, dot, row
from ..late import spatial
from ..mesh.polygons import triangulate
from .sides import Sides

STEEPEST_BEVEL = np.radians(80)
SHORTEST_SIDE = 0.025
"""In thicknesses. Every side is kept on both faces, so that the two outlines match."""
CLEARANCE = 0.5
"""In gaps. Corners that come nearer each other are chamfered."""
TOUCH = 1e-3
"""In thicknesses. Solids that reach into each other by less only touch."""
CHAMFERINGS = 8


class Planes(NamedTuple):
    """Where the panels lie."""

    centres: Floats
    axes: Floats
    """(f, 3, 3) x, y and the normal."""
    owners: Ints
    """Each ring's panel."""

    def vectors(self, rings: Ints, flat: Complex) -> Floats:
        axes = self.axes[self.owners[rings]]
        return flat.real[:, None] * axes[:, 0] + flat.imag[:, None] * axes[:, 1]


class Solids:
    """The panels behind their `planes`, less those that are `left_out`."""

    def __init__(self, planes: Planes, sides: Sides, thickness: float, left_out: Flags) -> None:
        self.planes = planes
        self.sides = sides
        self.thickness = thickness
        self.panels = planes.owners[sides.rings]
        """Each side's."""
        self.too_small = np.bincount(self.panels, sides.spans.min(axis=1) <= 0) > 0
        """(f,) the panels that their mitres would use up."""
        self.is_built = ~left_out & ~self.too_small
        normals = planes.axes[self.panels, 2]
        front, back = (planes.vectors(sides.rings, each) for each in sides.corners.T)
        self.points = np.stack([front, back - thickness * normals], axis=1)
        """(s, 2, 3) each side's start on the front and on the back."""
        self.points += planes.centres[self.panels, None]

    def faces(self) -> tuple[list[list[int]], Ints]:
        """Outward faces on the flattened `points`, panel after panel, and each one's panel."""
        sides = self.sides
        rings: list[list[Ints]] = [[] for _ in self.is_built]
        numbers = np.split(np.arange(len(self.panels)), sides.starts[1:-1])
        for owner, ring in zip(self.planes.owners, numbers, strict=True):
            rings[owner].append(ring)
        own = 2 * np.arange(len(self.panels))
        walls = np.column_stack([own, own + 1, 2 * sides.following + 1, 2 * sides.following])
        faces: list[list[int]] = []
        panels: list[int] = []
        for panel in np.flatnonzero(self.is_built).tolist():
            caps = 2 * cap(sides.corners[:, 0], rings[panel])
            faces += caps.tolist() + (caps[:, ::-1] + 1).tolist()
            faces += walls[np.concatenate(rings[panel])].tolist()
            panels += [panel] * (len(faces) - len(panels))
        return faces, np.array(panels, np.int64)

    def overlaps(self, clearance: float = 0.0) -> Ints:
        """(k, 2) the panels that cut each other, or whose sides come within the `clearance`."""
        growth = clearance / 2 - TOUCH * self.thickness
        grown = Solids(self.planes, self.sides.moved(growth), self.thickness, ~self.is_built)
        faces, panels = grown.faces()
        if not faces:
            return np.zeros((0, 2), np.int64)
        points = grown.points.reshape(-1, 3)
        sizes = np.array([len(face) for face in faces])
        triangles = triangulate(points, np.concatenate(faces), np.append(0, np.cumsum(sizes)))
        bounds = np.searchsorted(panels.repeat(sizes - 2), np.arange(len(self.is_built) + 1))
        pairs = grown._near_pairs()
        is_cut = np.zeros(len(pairs), bool)
        _find_cuts(points, triangles, bounds, pairs, is_cut)
        return pairs[is_cut]

    def _near_pairs(self) -> Ints:
        built = np.flatnonzero(self.is_built)
        centres = self.planes.centres
        away = np.linalg.norm(self.points - centres[self.panels, None], axis=2).max(axis=1)
        radii = np.zeros(len(centres))
        np.maximum.at(radii, self.panels, away)
        near = spatial.KDTree(centres[built]).query_ball_point(centres[built], 2 * radii[built])
        a, b = built.repeat([len(each) for each in near]), built[np.concatenate(near)]
        is_near = (a != b) & (lengths(centres[a] - centres[b]) < radii[a] + radii[b])
        return np.ascontiguousarray(np.unique(np.sort(np.column_stack([a, b])[is_near]), axis=0))


def mitred(
    planes: Planes, sides: Sides, meetings: Ints, thickness: float, gap: float, left_out: Flags
) -> Solids:
    """`meetings` are the (m, 2) sides that share a joint, each pair in both orders."""
    own, other = meetings.T
    panels = planes.owners[sides.rings]
    outward = planes.vectors(sides.rings, sides.outward)
    across = outward[own] - outward[other]
    leans = np.arctan2(dots(across, planes.axes[panels[own], 2]), dots(across, outward[own]))
    leans = np.clip(leans, -STEEPEST_BEVEL, STEEPEST_BEVEL)[:, None]
    offsets = np.zeros_like(sides.offsets)
    offsets[own] = np.inf
    np.minimum.at(offsets, own, (np.sin(leans) * [0, thickness] - gap / 2) / np.cos(leans))
    sides = sides.moved(offsets)
    neighbours = set(map(tuple, panels[meetings].tolist()))
    for attempt in range(CHAMFERINGS + 1):
        sides = sides.mended(SHORTEST_SIDE * thickness)
        solids = Solids(planes, sides, thickness, left_out)
        clashes = [
            p for p in solids.overlaps(CLEARANCE * gap).tolist() if tuple(p) not in neighbours
        ]
        if attempt == CHAMFERINGS or not (cuts := _chamfers(solids, clashes, gap)):
            break
        outlines, distances = zip(*cuts.values(), strict=True)
        sides = sides.chamfered(np.array(list(cuts)), np.array(outlines), np.array(distances))
    return solids


def _chamfers(
    solids: Solids, clashes: list[list[int]], gap: float
) -> dict[int, tuple[complex, Floats]]:
    """By the side that starts at a corner, the normal and the offsets of the side that cuts it."""
    sides = solids.sides
    along = solids.planes.vectors(sides.rings, 1j * sides.outward)
    cuts = {}
    for a, b in clashes:
        first, second = (np.arange(*sides.starts[panel : panel + 2]) for panel in (a, b))
        apart = np.linalg.norm(solids.points[first, None] - solids.points[second], axis=3)
        i, j = np.unravel_index(apart.min(axis=2).argmin(), apart.shape[:2])
        i, j = first[i], second[j]
        if i in cuts or j in cuts:
            continue
        front, back = solids.points[[i, j]].mean(axis=0)
        arms = np.array([-along[i], along[sides.previous[i]], along[j], -along[sides.previous[j]]])
        normal = _parting(arms, units((front - back)[None])[0])
        if normal is not None:
            for corner, towards in ((i, normal), (j, -normal)):
                cuts[int(corner)] = _line_of(
                    solids, int(corner), towards, front - towards * gap / 2
                )
    return cuts


def _parting(arms: Floats, axis: Floats) -> Floats | None:
    """The unit vector across `axis` that is nearest to all (4, 3) `arms`, if they lean one way."""
    flat = units(arms - np.outer(arms @ axis, axis))
    middles = units(np.array([a + b for a, b in combinations(flat, 2)]))
    worst = (middles @ flat.T).min(axis=1)
    is_sound = worst.max() > 0.02 and (middles[worst.argmax()] @ arms.T).min() > 0.02
    return middles[worst.argmax()] if is_sound else None


def _line_of(solids: Solids, side: int, normal: Floats, point: Floats) -> tuple[complex, Floats]:
    """Where a plane meets the two faces of a side's panel, as a normal and offsets."""
    panel = solids.panels[side]
    x, y, z = solids.planes.axes[panel] @ normal
    anchor = solids.sides.anchors[side]
    height = (point - solids.planes.centres[panel]) @ normal - x * anchor.real - y * anchor.imag
    size = np.hypot(x, y)
    return complex(x, y) / size, np.array([height, height + z * solids.thickness]) / size


def cap(corners: Complex, rings: list[Ints]) -> Ints:
    """A face as one polygon, or with holes as triangles, since a polygon can have none."""
    outline, *holes = rings
    if not holes:
        return outline[None]
    tails = corners[np.concatenate(rings)]
    heads = corners[np.concatenate([np.roll(ring, -1) for ring in rings])]
    for hole in sorted(holes, key=lambda ring: -corners[ring].real.max()):
        hole = np.roll(hole, -corners[hole].real.argmax())
        start = corners[hole[0]]
        bridges = (corners[outline] - start)[:, None]
        straddles = ((tails - start) * bridges.conj()).imag * (
            (heads - start) * bridges.conj()
        ).imag
        spans = (heads - tails).conj()
        reaches = ((start - tails) * spans).imag * ((start + bridges - tails) * spans).imag
        is_blocked = ((straddles < -1e-6) & (reaches < -1e-6)).any(axis=1)
        # Where the outline passes a corner twice, only one of the two opens towards the hole.
        ahead = corners[np.roll(outline, -1)] - corners[outline]
        behind = corners[np.roll(outline, 1)] - corners[outline]
        bearings = np.angle(np.array([-bridges[:, 0], behind]) * ahead.conj()) % (2 * np.pi)
        is_blocked |= (bearings[0] > bearings[1]) | (bridges[:, 0].real < 0)
        at = np.where(is_blocked, np.inf, abs(bridges[:, 0])).argmin()
        tails = np.append(tails, start)
        heads = np.append(heads, corners[outline[at]])
        outline = np.concatenate([outline[: at + 1], hole, hole[:1], outline[at:]])
    used, ring = np.unique(outline, return_inverse=True)
    points = np.column_stack([corners[used].real, corners[used].imag, np.zeros(len(used))])
    return used[triangulate(points, ring, np.array([0, len(ring)]))]


@inline
def _pierces(points: Floats, triangles: Ints, own: int, other: int) -> bool:
    """Whether a side of one triangle passes through the other."""
    a, b = row(points, triangles[other, 0]), row(points, triangles[other, 1])
    c = row(points, triangles[other, 2])
    normal = cross(b - a, c - a)
    for k in range(3):
        p, q = row(points, triangles[own, k]), row(points, triangles[own, (k + 1) % 3])
        above, below = dot(p - a, normal), dot(q - a, normal)
        if above * below < -1e-12 * dot(normal, normal):
            x = p + (q - p) * (above / (above - below))
            inside = min(dot(cross(b - a, x - a), normal), dot(cross(c - b, x - b), normal))
            if min(inside, dot(cross(a - c, x - c), normal)) >= 0:
                return True
    return False


@kernel
def _find_cuts(points: Floats, triangles: Ints, bounds: Ints, pairs: Ints, is_cut: Flags) -> None:
    for pair in range(len(pairs)):
        a, b = pairs[pair, 0], pairs[pair, 1]
        for i in range(bounds[a], bounds[a + 1]):
            for j in range(bounds[b], bounds[b + 1]):
                if _pierces(points, triangles, i, j) or _pierces(points, triangles, j, i):
                    is_cut[pair] = True
