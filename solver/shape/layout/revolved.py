"""Rings and meridians on a surface of revolution, which are exactly flat and of one type a ring."""

from itertools import pairwise

import numpy as np

from ...arrays import Flags, Floats, Ints, dots, lengths, units
from ...late import csgraph, sp
from ...mesh.closest import nearest_faces
from ...mesh.triangles import components
from ..surface.cutting import cut
from ..surface.surface import Surface
from ..surface.symmetry import Symmetry
from .convex import area_vector
from .draft import Draft, joined
from .grid.grid_map import LARGEST_FOLD

TAPER = 0.1
"""The least ratio of the innermost ring's radius to the outermost's. Nearer the axis, panels would
be needles."""


def can_revolve(surface: Surface, symmetry: Symmetry) -> bool:
    radii = abs(symmetry.plan(surface.points))
    return bool(
        symmetry.is_round
        and radii.min() >= TAPER * radii.max()
        and not meets_axis(surface, symmetry)
    )


def meets_axis(surface: Surface, symmetry: Symmetry) -> bool:
    """Whether the axis passes through a triangle."""
    spokes = symmetry.plan(surface.points)[surface.triangles]
    sides = (spokes * np.roll(spokes, 1, axis=1).conj()).imag
    return bool((abs(np.sign(sides).sum(axis=1)) == 3).any())


def revolved(surface: Surface, symmetry: Symmetry, sizes: tuple[float, float]) -> Draft:
    """`sizes` are along the rings and along the meridians."""
    plan = symmetry.plan(surface.points)
    # A meridian through a vertex lies on the true surface, and not on a facet.
    bearing = float(np.angle(plan[abs(plan).argmax()]))
    surface, heights = cut(surface, *symmetry.plane(bearing))
    is_on = (heights == 0) & ((symmetry.plan(surface.points) * np.exp(-1j * bearing)).real > 0)
    edges = surface.edges(np.flatnonzero(is_on[surface.starts] & is_on[surface.ends]))
    edges = np.unique(np.sort(edges), axis=0)
    labels = components(edges, len(heights))[edges[:, 0]]
    profiles = (_in_order(edges[labels == label], surface) for label in np.unique(labels))
    return joined([_turned(surface, profile, symmetry, sizes) for profile in profiles])


def _in_order(edges: Ints, surface: Surface) -> Ints:
    """The vertices of one line. If it is closed, the first is also the last."""
    count = len(surface.points)
    graph = sp.csr_matrix((np.ones(len(edges)), tuple(edges.T)), (count, count))
    valences = np.bincount(edges.ravel(), minlength=count)
    first = np.lexsort([surface.curve_valences == 0, valences != 1, valences == 0])[0]
    order = csgraph.depth_first_order(graph, first, directed=False)[0]
    return order if valences[first] == 1 else np.append(order, first)


def _turned(surface: Surface, line: Ints, symmetry: Symmetry, sizes: tuple[float, float]) -> Draft:
    profile, is_joint = _stations(surface.points[line], surface.curve_valences[line] > 0, sizes[1])
    radii = abs(symmetry.plan(profile))
    count = max(
        round(np.pi * (radii.min() + radii.max()) / sizes[0]), round(2 * np.pi / LARGEST_FOLD)
    )
    points = np.stack([symmetry.turned(profile, 2 * np.pi * k / count) for k in range(count)], 1)
    nodes = np.arange(len(profile) * count, dtype=np.int64).reshape(-1, count)
    if line[0] == line[-1]:
        nodes[-1] = nodes[0]
    onward = np.roll(nodes, -1, axis=1)
    quads = np.stack([nodes[:-1], onward[:-1], onward[1:], nodes[1:]], axis=2).reshape(-1, 4)
    points = points.reshape(-1, 3)
    under = nearest_faces(surface.points, surface.triangles, points[quads[:1]].mean(axis=1))[0][0]
    if area_vector(points[quads[0]]) @ surface.normals[under] < 0:
        quads = quads[:, ::-1]
    joints = np.stack([nodes, onward], axis=2)[is_joint].reshape(-1, 2)
    return Draft(points, quads.tolist(), joints, np.zeros(len(points), bool))


def _stations(line: Floats, on_curve: Flags, size: float) -> tuple[Floats, Flags]:
    """Points that divide a (k, 3) `line` evenly between its curves, and which are on those."""
    steps = np.diff(line, axis=0)
    along = np.append(0, np.cumsum(lengths(steps)))
    bends = np.arccos(np.clip(dots(units(steps[:-1]), units(steps[1:])), -1, 1))
    breaks = np.union1d(np.flatnonzero(on_curve), [0, len(line) - 1])
    places = [0.0]
    for a, b in pairwise(breaks):
        count = max(
            round((along[b] - along[a]) / size), round(bends[a : b - 1].sum() / LARGEST_FOLD), 1
        )
        places += np.linspace(along[a], along[b], count + 1)[1:].tolist()
    points = np.column_stack([np.interp(places, along, each) for each in line.T])
    return points, np.isin(places, along[on_curve])


def ring_count(draft: Draft, symmetry: Symmetry) -> int:
    """How many panels a ring of the first piece of a `revolved` draft has."""
    first, second = symmetry.plan(draft.points[:2])
    return round(2 * np.pi / abs(np.angle(second / first)))
