"""Curved pieces of a mesh, laid flat with the least change in their lengths."""

from typing import NamedTuple

import numpy as np

from ..arrays import Complex, Floats, Ints, lengths, pair_keys
from ..late import sp, sparse_linalg
from ..mesh.mesh import Mesh
from ..mesh.triangles import components, wrongly_wound

OUTLINE_WEIGHT = 100.0
"""How much more a strain counts along an outline, which has to match its neighbour's."""
STEPS = 30
SETTLED = 1e-6
"""The relative fall in the energy at which flattening ends."""


class Cut(NamedTuple):
    mesh: Mesh
    """The same faces, wound alike, with a vertex for each side of a seam."""
    sources: Ints
    """Each vertex's place in the whole mesh."""
    flipped: Ints
    """The faces that were wound against their neighbours."""


def cut_open(whole: Mesh, seams: Ints, *, inside_out: bool) -> Cut:
    """Along the (k, 2) `seams`."""
    sides = whole._topology.hinges[1]
    clashes = np.equal(*whole.corner_vertices[sides])
    is_flipped = wrongly_wound(whole.corner_faces[sides].T, clashes, lengths(whole.area_vectors()))
    turned = zip(whole.faces, is_flipped != inside_out, strict=True)
    mesh = Mesh._unchecked(whole.positions, [f[:: -1 if t else 1].tolist() for f, t in turned])
    topology = mesh._topology
    edges, sides = topology.hinges
    marked = pair_keys(*np.sort(whole._leaders[seams]).T)
    is_joined = ~np.isin(pair_keys(*mesh.edges[edges].T), marked)
    sides = sides[:, is_joined & np.not_equal(*topology.corners[sides])]
    links = np.column_stack([sides.ravel(), topology.following[sides[::-1]].ravel()])
    fans = components(links, len(topology.corners))
    firsts, corners = np.unique(fans, return_index=True, return_inverse=True)[1:]
    sources = topology.corners[firsts]
    faces = [face.tolist() for face in np.split(corners, topology.starts[1:-1])]
    return Cut(
        Mesh._unchecked(whole.positions[sources], faces), sources, np.flatnonzero(is_flipped)
    )


def unrolled(points: Floats, triangles: Ints) -> tuple[Complex, float]:
    """One open piece's (n,) flat places, with its length along x, and its largest strain."""
    sides = np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2))
    edges, counts = np.unique(sides, axis=0, return_counts=True)
    rests = lengths(points[edges[:, 0]] - points[edges[:, 1]])
    # The strain of a very short edge is mostly rounding.
    scales = np.maximum(rests, rests.mean() / 10)
    weights = np.where(counts == 1, OUTLINE_WEIGHT, 1) / scales
    rows = sp.csr_matrix(
        (np.tile([-1.0, 1.0], len(edges)), edges.ravel(), 2 * np.arange(len(edges) + 1)),
        (len(edges), len(points)),
    )
    places = _conformal(points, triangles)
    places *= rests.sum() / abs(rows @ places).sum()

    def errors(tried: Complex) -> Floats:
        return weights * (abs(rows @ tried) - rests)

    # Lengths alone leave the piece free to shift and turn.
    damping = rows.T @ sp.diags(weights**2) @ rows
    damping = 1e-9 * damping + 1e-12 * sp.diags(damping.diagonal())
    for _ in range(STEPS):
        headings = weights * np.exp(1j * np.angle(rows @ places))
        slopes = sp.hstack([sp.diags(each) @ rows for each in (headings.real, headings.imag)])
        matrix = slopes.T @ slopes + sp.block_diag([damping] * 2)
        before = errors(places)
        step = [1, 1j] @ sparse_linalg.spsolve(matrix.tocsc(), slopes.T @ before).reshape(2, -1)
        trials = [places - share * step for share in (0, *0.5 ** np.arange(8))]
        energies = [(errors(each) ** 2).sum() for each in trials]
        places = trials[int(np.argmin(energies))]
        if min(energies) > (1 - SETTLED) * energies[0] - 1e-18:
            break
    # The sides' middles give the area's own axes, however it is divided.
    corners = places[triangles]
    middles = (corners + np.roll(corners, 1, axis=1)) / 2
    areas = abs((corners.conj() * middles).imag.sum(axis=1)) + 1e-300
    centre = areas @ middles.mean(axis=1) / areas.sum()
    moment = areas @ ((middles - centre) ** 2).sum(axis=1)
    places = (places - centre) * np.exp(-0.5j * np.angle(moment))
    return places, float((abs(abs(rows @ places) - rests) / scales).max())


def _conformal(points: Floats, triangles: Ints) -> Complex:
    """(n,) the least-squares conformal map (Lévy et al. 2002), at any scale."""
    a, b, c = points[triangles].transpose(1, 0, 2)
    base = lengths(b - a) + 1e-300
    apex = (((c - a) * (b - a)).sum(axis=1) + 1j * lengths(np.cross(b - a, c - a))) / base
    areas = np.maximum(base * apex.imag, 1e-6 * base.mean() ** 2)
    entries = np.column_stack([apex - base, -apex, base]) / np.sqrt(areas)[:, None]
    rows = sp.csc_matrix(
        (entries.ravel(), (np.arange(len(triangles)).repeat(3), triangles.ravel())),
        (len(triangles), len(points)),
    )
    # Two ends that are far apart in space could be neighbours when flat, but not the reverse.
    first = lengths(points - points[0]).argmax()
    last = lengths(points - points[first]).argmax()
    places = np.zeros(len(points), complex)
    places[last] = 1
    free = np.setdiff1d(np.arange(len(points)), [first, last])
    adjoint = rows[:, free].conj().T
    matrix = adjoint @ rows[:, free] + 1e-14 * sp.identity(len(free))
    places[free] = -sparse_linalg.spsolve(matrix.tocsc(), adjoint @ (rows @ places))
    return places
