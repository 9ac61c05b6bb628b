"""Symmetric layouts: one sector is laid and mirrored, and the solve keeps the images together."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Ints, lengths
from ...late import spatial
from ...mesh.mesh import Mesh
from ...mesh.triangles import components
from ...settings import Choice
from ...terms.term import stencil_operator
from ..constraint import Batch, Constraint, Projection, Site
from ..surface.cutting import ON_PLANE, before
from ..surface.surface import Surface
from ..surface.symmetry import Symmetry
from .draft import Draft, joined
from .grid.field import Field
from .revolved import meets_axis

NARROWEST = 0.5
"""In panel sizes, of a sector where it is nearest the axis."""
AT_AXIS = (1, 2, 3, 5)
"""The orders that a sector may have which reaches the axis. Twice as many joints meet there."""
SECTORS = 61
"""How many are tried. It is prime, so that they differ whatever the order."""
PARTNER = 0.25
"""A node's image is this near its partner, in mean edges."""


def sector_symmetry(surface: Surface, field: Field, symmetry: Symmetry) -> Symmetry:
    """The most mirrors that can be joints; of two such sets, that which the `field` follows."""
    assert symmetry.mirror is not None
    plan = symmetry.plan(surface.centres)
    inner = 0 if meets_axis(surface, symmetry) else abs(symmetry.plan(surface.points)).min()
    order = max(
        order
        for order in range(1, symmetry.order + 1)
        if symmetry.order % order == 0 and (order in AT_AXIS or np.pi * inner / order > NARROWEST)
    )

    def fit(bearing: float) -> float:
        normal = symmetry.plane(bearing)[0]
        is_near = abs((plan * np.exp(-1j * bearing)).imag) < surface.side_lengths.mean()
        arms = field.axes[is_near] @ normal @ [1, 1j]
        return float((arms**4).real @ surface.areas[is_near]) / (is_near.sum() + 1)

    bearings = symmetry.mirror + np.pi / symmetry.order * np.arange(1 + (order < symmetry.order))
    # On a sphere the field is anyhow, and the first mirror is as good.
    best = bearings[0] if symmetry.is_round else max(bearings, key=fit)
    return replace(symmetry, order=order, mirror=float(best))


def planes_of(symmetry: Symmetry) -> list[tuple[Floats, float]]:
    """The mirrors that bound the sector, with their normals into it. A half has one twice."""
    if symmetry.mirror is None:
        return []
    last = symmetry.mirror + np.pi / symmetry.order + np.pi
    return [symmetry.plane(symmetry.mirror), symmetry.plane(last)]


def sector(surface: Surface, symmetry: Symmetry) -> Surface:
    for plane in planes_of(symmetry):
        surface = before(surface, *plane)
    return surface


def without_mirrors(draft: Draft, symmetry: Symmetry, whole: Surface) -> Draft:
    """A mirror is no joint that has to be kept, unless it is a curve of the `whole` surface too."""
    is_own = np.ones(len(draft.joints), bool)
    for normal, offset in planes_of(symmetry):
        is_own &= (abs(draft.points[draft.joints] @ normal - offset) > ON_PLANE).any(axis=1)
    ends = draft.points[draft.joints[~is_own]]
    is_own[~is_own] = (
        whole.nearest_curves(ends.mean(axis=1))[1] < lengths(ends[:, 0] - ends[:, 1]) / 5
    )
    return replace(draft, joints=draft.joints[is_own])


def mirrored(draft: Draft, symmetry: Symmetry) -> Draft:
    """The sector's panels and all their images."""
    assert symmetry.mirror is not None
    image = replace(
        draft,
        points=symmetry.mirrored(draft.points, symmetry.mirror),
        rings=[ring[::-1] for ring in draft.rings],
    )
    angles = 2 * np.pi * np.arange(symmetry.order) / symmetry.order
    copies = joined(
        [
            replace(each, points=symmetry.turned(each.points, a))
            for a in angles
            for each in (draft, image)
        ]
    )
    pairs = spatial.KDTree(copies.points).query_pairs(3 * ON_PLANE, output_type="ndarray")
    groups = components(pairs, len(copies.points))
    return copies.renumbered(np.unique(groups, return_index=True)[1][groups])


def repeated(draft: Draft, symmetry: Symmetry) -> Draft:
    """The panels of one sector all round the axis, if some sector's two sides match.

    The whole grid has the symmetry but for its rounding, which may trim the images differently.
    """
    mesh = Mesh._unchecked(draft.points, draft.rings)
    step = 2 * np.pi / symmetry.order
    bearings = np.angle(symmetry.plan(mesh.face_centres()))
    edges, sides = mesh._topology.hinges
    reach = PARTNER * mesh.edge_lengths().mean()
    for first in np.linspace(0, 2 * np.pi, SECTORS * (symmetry.order > 1), endpoint=False):
        is_in = (bearings - first) % (2 * np.pi) < step
        border = mesh.edges[edges[np.not_equal(*is_in[mesh.corner_faces[sides]])]]
        nodes = np.unique(border)
        if not len(nodes):
            continue
        points = draft.points[nodes]
        away, partners = spatial.KDTree(points).query(symmetry.turned(points, step))
        is_first = away < reach
        if symmetry.order == 2:  # Each side is the other's image.
            is_first &= partners[partners] == np.arange(len(nodes))
        if len(np.union1d(np.flatnonzero(is_first), partners[is_first])) < len(nodes):
            continue
        part = replace(draft, rings=[draft.rings[k] for k in np.flatnonzero(is_in)])
        turns = np.arange(symmetry.order)
        copies = joined(
            [replace(part, points=symmetry.turned(part.points, k * step)) for k in turns]
        )
        ends = np.column_stack([nodes[is_first], nodes[partners[is_first]]])
        links = ends + len(draft.points) * np.column_stack([np.roll(turns, -1), turns])[:, None]
        groups = components(links.reshape(-1, 2), len(copies.points))
        means = np.column_stack([np.bincount(groups, each) for each in copies.points.T])
        copies = replace(copies, points=(means / np.bincount(groups)[:, None])[groups])
        whole = copies.renumbered(np.unique(groups, return_index=True)[1][groups])
        if _euler(whole) == _euler(draft):
            return whole
    return draft


def _euler(draft: Draft) -> int:
    edges = Mesh._unchecked(draft.points, draft.rings).edges
    return len(draft.points) - len(edges) + len(draft.rings)


@dataclass(frozen=True, kw_only=True, eq=False)
class Images(Constraint):
    """Node `partners[i]` is the image of node i under the (3, 3) `turn` about the `centre`."""

    kind = Choice("IMAGES", "Symmetry", "The panels have the surface's symmetry", -2)
    state = "Symmetric to"

    partners: Ints
    turn: Floats
    centre: Floats

    def _allowed(self, tolerance: float, edge: float) -> float:
        """So closely that panels which are images are of one type."""
        return min(tolerance, edge / 1000) / 4

    def _batches(self, site: Site) -> list[Batch]:
        ids = np.arange(len(self.partners), dtype=np.int64)
        if np.linalg.det(self.turn) < 0:
            ids = ids[ids <= self.partners]
        pairs = np.column_stack([ids, self.partners[ids]])
        return [(ids, _Pair(pairs, site.vertex_count, self.turn, self.centre - site.origin))]


class _Pair(Projection):
    name = "symmetry"

    def __init__(self, pairs: Ints, vertex_count: int, turn: Floats, centre: Floats) -> None:
        super().__init__(stencil_operator(pairs, np.eye(2), vertex_count), 2)
        self._turn = turn
        self._centre = centre

    def project(self, target: Floats, out: Floats) -> None:
        gaps = (target[:, 1] - self._centre - (target[:, 0] - self._centre) @ self._turn) / 2
        out[:, 0] = target[:, 0] + gaps @ self._turn.T
        out[:, 1] = target[:, 1] - gaps


def images(
    mesh: Mesh, symmetry: Symmetry, origin: Floats, unit: float
) -> tuple[Symmetry, list[Images]]:
    """As much of the `symmetry` as the mesh has, and the constraints that make it exact.

    The symmetry's lengths are in that `unit`, from that `origin`.
    """
    centre = origin + unit * np.array([symmetry.centre.real, symmetry.centre.imag, 0])
    tree = spatial.KDTree(mesh.positions)
    reach = PARTNER * mesh.edge_lengths().mean()
    keys = np.sort(mesh.edges @ [len(mesh.positions), 1])

    def under(turn: Floats) -> Images | None:
        away, partners = tree.query((mesh.positions - centre) @ turn + centre)
        turned = np.sort(np.sort(partners[mesh.edges]).astype(np.int64) @ [len(partners), 1])
        is_same = away.max() < reach and np.array_equal(turned, keys)
        return Images(partners=partners, turn=turn, centre=centre) if is_same else None

    about, whole = Symmetry(), symmetry.order
    orders = [order for order in range(whole, 1, -1) if whole % order == 0]
    turns = ((k, under(about.turned(np.eye(3), 2 * np.pi / k))) for k in orders)
    order, turn = next(((k, each) for k, each in turns if each), (1, None))
    bearings = [(symmetry.mirror or 0) + np.pi * k / whole for k in range(whole)]
    bearings *= symmetry.mirror is not None
    mirrors = ((b, under(about.mirrored(np.eye(3), b))) for b in bearings)
    bearing, mirror = next(((b, each) for b, each in mirrors if each), (None, None))
    found = replace(symmetry, order=order, mirror=bearing, is_round=False)
    return found, [each for each in (turn, mirror) if each]
