"""The directions in which panel joints are to run: a cross on each triangle.

A tangent vector is a complex number in its triangle's frame, and a cross is its fourth power.
Lengths are in panel sizes.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ....arrays import Complex, Flags, Floats, Ints, dots, inverses, lengths, units
from ....errors import InputError
from ....late import csgraph, sp, sparse_linalg, spatial
from ....mesh.triangles import components
from ...surface.surface import Surface
from .irregular import with_singularities
from .steering import Steering

AVERAGINGS = 14
"""Steps that spread the curvature's fit over a little more than one edge each way."""
TWIST_WEIGHT = 120.0
"""How much a panel's twist counts, against its corners being square, in radians."""
SHEAR_EASE = 2.0
"""Where both curvatures have one sign, lines may also become conjugate by shearing."""
STRONGEST_PULL = 3.0
"""Of the curvature, against smoothness. More would make singularities of small bumps."""
RIM_PULL = 0.02
"""Only enough to decide where the surface is flat or round."""
LEVEL_PULL = 3.0
"""How much more a level rim pulls, so that rows follow the eaves."""
GUIDE_PULL = 30.0
"""Enough to overrule smoothness."""
SEAM_PULL = 100.0
"""Enough to overrule a guide."""
ASKEW = 1.5
"""A seam's twist over its bend, above which no flat quads can stand on it. It is only cut along."""
MISMATCH = np.radians(10)
"""Lines go on across a crease if the fields of its two sides differ by less."""
NORMALISINGS = 60
INERTIA = 0.3
"""Holds each solve near the last unit field. It sets how far apart singularities settle."""


@dataclass(frozen=True, eq=False)
class Field:
    """A frame on each triangle whose x runs along one arm of its cross."""

    axes: Floats
    """(t, 2, 3) unit x and y."""
    sides: Complex
    """(3 t,) the surface's sides in those frames."""
    curvature: Floats
    """(t, 2, 2) the shape operator in them."""
    turns: Ints
    """For each of the surface's `pairs`, quarter turns from the first frame to the second."""
    tree: NDArray[np.bool_]
    """The `pairs` of a spanning forest, on which there are no turns."""
    first_family: Floats
    """(t,) 1 where x is the first family, -1 where y is, and in between near singularities."""
    guided: Floats
    """(t,) 1 under a guide, falling to 0 beside it."""
    followed: Flags
    """For each of the surface's `curve_sides`, whether it has to be a line of the grid."""


def parted(surface: Surface, scale: float, steering: Steering) -> Surface:
    """The surface cut along each crease whose two sides want different lines, as at a hip."""
    is_kept = surface.on_curve[surface.pairs[0]]
    if not is_kept.any():
        return surface
    crosses = (
        _unit(
            direction_field(
                surface.opened(is_kept), scale, replace(steering, irregular=steering.irregular[:0])
            ).sides
        )
        ** 4
    )
    side = surface.curve_sides
    mismatches = abs(np.angle(crosses[side] / crosses[surface.twins[side]])) / 4
    excess = np.bincount(surface.runs, surface.side_lengths[side] * (mismatches - MISMATCH))
    return surface.opened(np.isin(surface.pairs[1], side[excess[surface.runs] > 0]))


def direction_field(surface: Surface, scale: float, steering: Steering) -> Field:
    """Along seams and mirrors, and a guide on the pieces that it passes, or else the curvature.

    `scale` is the size, 1 or more, below which the surface's detail is ignored.
    """
    along = units(surface.vectors[::3])
    axes = np.stack([along, np.cross(surface.normals, along)], axis=1)
    sides = _in_frames(axes.repeat(3, axis=0), surface.vectors)
    first, second = surface.pairs
    transport = _unit(-sides[second] * sides[first].conj())
    curvature = _curvature(surface, axes)
    for normal, offset in steering.mirrors:
        # Near a mirror the fit has seen only one side.
        across = units(axes @ normal)
        flips = np.eye(2) - 2 * across[:, :, None] * across[:, None]
        nearness = np.exp(-(((surface.centres @ normal - offset) / scale) ** 2))
        curvature += nearness[:, None, None] * (flips @ curvature @ flips - curvature) / 2
    guided, courses = _guidance(surface, steering.guide)
    tangents = _unit(_in_frames(axes, courses))
    has_guide = (np.bincount(surface.pieces, guided) > 0)[surface.pieces]
    pulls = _curvature_pulls(scale * curvature) * ~has_guide + GUIDE_PULL * guided * tangents**4
    pulls *= surface.areas / scale**2
    shares = (
        RIM_PULL * surface.on_curve * (1 + LEVEL_PULL * (abs(units(surface.vectors)[:, 2]) < 0.05))
    )
    shares *= ~(has_guide.repeat(3) & (surface.twins < 0))
    followed = _followed(surface, steering, sides, scale * curvature)
    held = surface.curve_sides[followed]
    shares[held] = shares[np.where(surface.twins[held] < 0, held, surface.twins[held])] = SEAM_PULL
    pulls += (shares * abs(sides) / scale * _unit(sides) ** 4).reshape(-1, 3).sum(axis=1)
    crosses = _smoothest(surface, transport**4, pulls, INERTIA / scale**2)
    if len(steering.irregular):
        crosses = with_singularities(surface, crosses, transport**4, pulls, steering.irregular)
    arms = crosses**0.25
    arms, turns, tree = _combed(surface, arms, transport)
    if steering.is_hexagons:
        if turns.any():
            arms = _without_singularities(surface, transport, pulls, INERTIA / scale**2)
            arms, turns, tree = _combed(surface, arms, transport)
        # Rows run along the guide, or else where the surface bends least.
        (xx, xy), (_, yy) = curvature.transpose(1, 2, 0)
        least = (
            -((xx - yy) + 2j * xy) * np.sign(xx + yy)
            + 1e-6 * _in_frames(axes, np.eye(3)[0] + 0 * along) ** 2
        )
        votes = (np.where(has_guide, guided * tangents**2, least) / arms**2).real * surface.areas
        arms = arms * np.where(np.bincount(surface.pieces, votes) < 0, 1j, 1)[surface.pieces]
    rotations = np.array([[arms.real, arms.imag], [-arms.imag, arms.real]]).transpose(2, 0, 1)
    # With no guide, the first family is the one that runs more nearly level, or else along X.
    level = abs(_in_frames(rotations @ axes, np.tile([0.0, 0.0, 1.0], (len(arms), 1)))) ** 2
    preference = -level * _unit((rotations @ axes)[:, :, 2] @ [1, 1j]) ** 2
    preference += 0.1 * ((rotations @ axes)[:, :, 0] @ [1, 1j]) ** 2
    preference = np.where(has_guide, GUIDE_PULL * guided * (tangents / arms) ** 2, preference)
    return Field(
        rotations @ axes,
        sides / arms.repeat(3),
        rotations @ curvature @ rotations.transpose(0, 2, 1),
        turns,
        tree,
        np.ones(len(arms))
        if steering.is_hexagons
        else _first_family(surface, turns, preference.real * surface.areas),
        guided,
        followed,
    )


def field_near(surface: Surface, pulls_of: Callable[[Floats, Floats], Complex], arms: int) -> Field:
    """The smoothest field of vectors (1 arm) or of crosses (4) that gives way to some pulls.

    `pulls_of` takes the triangles' (t, 2, 3) axes and their curvature. It gives (t,) wanted
    directions to the power of `arms`, each times its weight.
    """
    along = units(surface.vectors[::3])
    axes = np.stack([along, np.cross(surface.normals, along)], axis=1)
    sides = _in_frames(axes.repeat(3, axis=0), surface.vectors)
    transport = _unit(-sides[surface.pairs[1]] * sides[surface.pairs[0]].conj())
    curvature = _curvature(surface, axes)
    powers = _smoothest(surface, transport**arms, pulls_of(axes, curvature), INERTIA)
    first, turns, tree = _combed(surface, powers ** (1 / arms), transport)
    rotations = np.array([[first.real, first.imag], [-first.imag, first.real]]).transpose(2, 0, 1)
    return Field(
        rotations @ axes,
        sides / first.repeat(3),
        rotations @ curvature @ rotations.transpose(0, 2, 1),
        turns,
        tree,
        np.ones(len(first)),
        np.zeros(len(first)),
        np.zeros(len(surface.curve_sides), bool),
    )


def _followed(surface: Surface, steering: Steering, sides: Complex, curvature: Floats) -> Flags:
    """For each of the `curve_sides`: mirrors, and the seams that flat quads can stand on."""
    side = surface.curve_sides
    (xx, xy), (_, yy) = curvature[side // 3].transpose(1, 2, 0)
    turned = ((xx - yy) / 2 + 1j * xy) / _unit(sides[side]) ** 2
    excess = abs(turned.imag) - ASKEW * abs((xx + yy) / 2 + turned.real) - 1 / TWIST_WEIGHT
    is_usable = (np.bincount(surface.runs, excess * abs(sides[side])) < 0)[surface.runs]
    return steering.on_mirror(surface) | (steering.on_seam(surface) & is_usable)


def _without_singularities(
    surface: Surface, transport: Complex, pulls: Complex, inertia: float
) -> Complex:
    """(t,) unit vectors, since rows of hexagons cannot turn a corner as crosses can."""
    if (
        len(np.unique(surface.pieces[np.flatnonzero(surface.twins < 0) // 3]))
        <= surface.pieces.max()
    ):
        raise InputError("hexagons alone cannot cover a closed surface; cut an opening in it")
    arms = _smoothest(surface, transport, 0 * pulls, inertia)
    votes = pulls / arms**4
    sums = np.bincount(surface.pieces, votes.real) + 1j * np.bincount(surface.pieces, votes.imag)
    return arms * _unit(sums)[surface.pieces] ** 0.25


def _combed(
    surface: Surface, arms: Complex, transport: Complex
) -> tuple[Complex, Ints, NDArray[np.bool_]]:
    """The arms that agree along a spanning forest, and a `Field`'s turns and tree."""
    a, b = surface.pairs // 3
    turns = np.rint(np.angle(arms[b] / arms[a] / transport) * 2 / np.pi).astype(np.int64)
    combing, tree = _comb(surface, turns)
    return arms / 1j**combing, (turns - combing[b] + combing[a]) % 4, tree


def _in_frames(axes: Floats, vectors: Floats) -> Complex:
    return np.einsum("tac,tc->ta", axes, vectors) @ np.array([1, 1j])


def _unit(numbers: Complex) -> Complex:
    return np.exp(1j * np.angle(numbers))


def _curvature(surface: Surface, axes: Floats) -> Floats:
    """(t, 2, 2) by a weighted fit of how the normals vary nearby, but not across a crease."""
    count = len(axes)
    a, b = surface.pairs[:, ~surface.on_curve[surface.pairs[0]]] // 3
    links = sp.csr_matrix((np.full(len(a), 0.25), (a, b)), (count, count))
    links += links.T
    average = links + sp.diags(1 - links @ np.ones(count))
    places = np.column_stack([surface.centres, np.ones(count)])
    known = np.hstack([places, surface.normals])
    moments = (surface.areas[:, None, None] * known[:, :, None] * places[:, None]).reshape(
        count, -1
    )
    for _ in range(AVERAGINGS):
        moments = average @ moments
    means = moments.reshape(count, 7, 4) / (moments[:, 15, None, None] + 1e-300)
    covariance = means[:, :, :3] - means[:, :, 3:] * means[:, 3:4, :3]
    across = axes.transpose(0, 2, 1)
    spread = axes @ covariance[:, :3] @ across + 1e-3 * surface.areas.mean() * np.eye(2)
    fitted = axes @ covariance[:, 4:] @ across @ inverses(spread)
    return (fitted + fitted.transpose(0, 2, 1)) / 2


def _curvature_pulls(curvature: Floats) -> Complex:
    """(t,) the principal cross, times what it costs to turn away from it."""
    (xx, xy), (_, yy) = curvature.transpose(1, 2, 0)
    difference = (xx - yy) + 2j * xy
    costs = abs(difference) ** 2 / (TWIST_WEIGHT**-2 + SHEAR_EASE * ((xx + yy) / 2) ** 2)
    return np.minimum(costs, STRONGEST_PULL) * _unit(difference) ** 2


def _guidance(surface: Surface, guide: Floats) -> tuple[Floats, Floats]:
    """How much each triangle lies under the guide, and the guide's (t, 3) direction there."""
    if not len(guide):
        return np.zeros(len(surface.areas)), surface.vectors[::3]
    width = float(surface.side_lengths.mean())
    spans = guide[:, 1] - guide[:, 0]
    counts = np.clip(np.ceil(3 * lengths(spans) / width), 0, 10_000).astype(np.int64)
    segment = np.arange(len(guide)).repeat(counts)
    shares = (np.arange(len(segment)) - (np.cumsum(counts) - counts)[segment] + 0.5) / counts[
        segment
    ]
    samples = guide[segment, 0] + shares[:, None] * spans[segment]
    under = spatial.KDTree(surface.centres).query(samples)[1]
    # What lies beyond the rim, or stands upright on the surface, says nothing about it.
    offsets = np.cross(samples - surface.centres[under], surface.normals[under])
    is_over = lengths(offsets) < width + 0.5 * lengths(samples - surface.centres[under])
    is_over &= abs(dots(units(spans[segment]), surface.normals[under])) < 0.95
    if not is_over.any():
        return np.zeros(len(surface.areas)), surface.vectors[::3]
    away, nearest = spatial.KDTree(surface.centres[under[is_over]]).query(surface.centres)
    return np.maximum(1 - away / width, 0), spans[segment[is_over][nearest]]


def _laplacian(surface: Surface, transport: NDArray[np.number]) -> sp.csc_matrix:
    """Of values on triangles, which `transport` takes from the first of each pair to the second."""
    a, b = surface.pairs // 3
    roots = np.full(len(a), 3**0.25)  # an edge is root 3 times the way between two centres
    entries = np.concatenate([roots, -roots * transport])
    rows = np.tile(np.arange(len(a)), 2)
    shape = (len(a), len(surface.areas))
    differences = sp.csr_matrix((entries, (rows, np.concatenate([b, a]))), shape)
    return sp.csc_matrix(differences.conj().T @ differences)


def _factor(matrix: sp.spmatrix) -> sparse_linalg.SuperLU:
    return sparse_linalg.splu(
        matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )


def _smoothest(surface: Surface, transport: Complex, pulls: Complex, inertia: float) -> Complex:
    """(t,) unit numbers that are smooth, and near the `pulls` where those are large."""
    matrix = _laplacian(surface, transport) + sp.diags(abs(pulls))
    masses = surface.areas + 1e-6 * surface.areas.mean()
    # Inverse iteration also finds the smoothest field where nothing pulls, as on a sphere.
    loose = _factor(matrix + sp.diags(1e-3 * masses / masses.sum()))
    field = np.exp(2j * np.pi * np.random.default_rng(0).random(len(pulls)))
    for _ in range(4):
        field = _unit(loose.solve(pulls + 1e-3 * masses / masses.sum() * field))
    held = _factor(matrix + sp.diags(inertia * masses))
    for _ in range(NORMALISINGS):
        field = _unit(held.solve(pulls + inertia * masses * field))
    return field


def _comb(surface: Surface, turns: Ints) -> tuple[Ints, NDArray[np.bool_]]:
    """(t,) quarter turns that undo the pairs' `turns` on a spanning forest, and its pairs."""
    count = len(surface.areas)
    a, b = surface.pairs // 3
    roots = np.unique(components(np.column_stack([a, b]), count), return_index=True)[1]
    tails = np.concatenate([a, np.full(len(roots), count)])
    graph = sp.csr_matrix((np.ones(len(tails)), (tails, np.append(b, roots))), (count + 1,) * 2)
    order, parents = csgraph.breadth_first_order(graph, count, directed=False)
    steps = np.zeros(count + 1, np.int64)
    steps[b[parents[b] == a]] = turns[parents[b] == a]
    steps[a[parents[a] == b]] = -turns[parents[a] == b]
    totals = steps.tolist()
    for child, parent in zip(order[1:].tolist(), parents[order[1:]].tolist(), strict=True):
        totals[child] += totals[parent]
    combing = np.array(totals[:count]) % 4
    is_combed = (turns - combing[b] + combing[a]) % 4 == 0
    return combing, ((parents[b] == a) | (parents[a] == b)) & is_combed


def _first_family(surface: Surface, turns: Ints, preference: Floats) -> Floats:
    """The smoothest choice of arm. The families trade places round a singularity."""
    masses = surface.areas + 1e-6 * surface.areas.mean()
    matrix = _laplacian(surface, 1.0 - 2 * (turns % 2))
    factor = _factor(matrix + sp.diags(0.1 * masses / masses.sum()))
    choice = preference + 1e-9 * masses
    for _ in range(4):
        choice = factor.solve(choice)
        sizes = np.bincount(surface.pieces, abs(choice)) / np.bincount(surface.pieces)
        choice = masses * np.clip(3 * choice / (sizes[surface.pieces] + 1e-300), -1, 1)
    return choice / masses
