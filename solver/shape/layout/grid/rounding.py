"""The numbers of a map that have to be whole, and the curves that may as well be its lines."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....arrays import Flags, Floats, Ints
from ....late import sp, spatial
from ....mesh.triangles import components
from ...surface.surface import Surface, following
from .field import Field
from .seams import Seams
from .steering import Steering

RIM_SLANT = 0.1
CREASE_SLANT = 0.25
"""The mean sine of its angle to the map's lines under which a curve becomes one of them."""
STEEPEST = 0.55
"""The same for its worst edge."""
SHORTEST_CURVE = 1.5
CLEARANCE = 0.6
"""In panel sizes. Two curves that run closer would be rounded onto one line."""
SMALL_OPENING = 4.0
"""The rim's length under which an opening is best placed where four panels meet."""
WORTH = 2.0
"""The most energy spent on that."""
CONFLICT = 2000.0
"""A rounding that costs more works against a seam or an earlier one, and is left out."""


class Curves(NamedTuple):
    """The rims and creases that are to lie on lines of the map."""

    steps: sp.csr_matrix
    """Rows that are zero if they do run along lines."""
    levels: sp.csr_matrix
    """A row for each curve, which has to be a whole number plus a half."""
    vertices: Ints
    diagonals: sp.csr_matrix
    """A row for each rim that runs from node to node across panels, which has to be whole."""


def curves_to_follow(
    surface: Surface, seams: Seams, field: Field, coordinates: Floats | None
) -> Curves:
    """Those that have to, and with `coordinates` those that nearly follow the map's lines already.

    Each is taken from corner to corner.
    """
    side = surface.curve_sides
    edges = surface.edges(side)
    runs = surface.runs
    rows = seams.rows(np.column_stack([following(side), side]), np.array([1.0 + 0j, -1.0]))
    along = abs(np.column_stack([field.sides[side].real, field.sides[side].imag]))
    steps = along if coordinates is None else abs(rows @ coordinates).reshape(-1, 2)
    steps = np.where(field.followed[:, None], along, steps)
    slants = steps.min(axis=1) / (np.hypot(*steps.T) + 1e-300)
    spans = surface.side_lengths[side]
    totals = np.bincount(runs, spans)
    limits = np.where(surface.twins[side] < 0, RIM_SLANT, CREASE_SLANT)
    follows = (np.bincount(runs, spans * (slants - limits)) < 0) & (totals > SHORTEST_CURVE)
    follows &= np.bincount(runs, slants > STEEPEST) == 0
    follows &= coordinates is not None
    is_asked = np.bincount(runs, field.followed - 0.5) > 0
    follows |= is_asked
    follows &= is_asked | (
        np.bincount(runs, spans * _is_crowded(surface, runs, follows)) < totals / 2
    )
    held = np.flatnonzero(follows[runs])
    fixed = 2 * np.arange(len(side)) + steps.argmin(axis=1)
    firsts = held[np.unique(runs[held], return_index=True)[1]]
    points = seams.rows(side[:, None], np.ones(1, complex))
    # A rim that crosses the lines at 45 degrees leaves whole triangles, if it meets their nodes.
    skews = abs(np.subtract(*steps.T)) / (np.hypot(*steps.T) + 1e-300)
    is_diagonal = (np.bincount(runs, spans * (skews - 2 * RIM_SLANT)) < 0) & (totals > 4)
    is_diagonal &= (np.bincount(runs, skews > STEEPEST) == 0) & (coordinates is not None)
    slanted = np.flatnonzero(is_diagonal[runs] & ~follows[runs] & (surface.twins[side] < 0))
    signed = (rows @ (np.zeros(seams.size) if coordinates is None else coordinates)).reshape(-1, 2)
    signs = sp.diags(np.sign(signed[slanted].prod(axis=1)))
    across, at = (each[2 * slanted] - signs @ each[2 * slanted + 1] for each in (rows, points))
    return Curves(
        sp.vstack([rows[fixed[held]], across], "csr"),
        points[fixed[firsts]],
        np.unique(edges[held]),
        sp.csr_matrix(at)[np.unique(runs[slanted], return_index=True)[1]],
    )


def _is_crowded(surface: Surface, runs: Ints, follows: Flags) -> Flags:
    """Which edges have an earlier curve running close beside them, on their own piece."""
    side = surface.curve_sides
    middles = surface.points[surface.edges(side)].mean(axis=1)
    reach = np.hypot(CLEARANCE, np.median(surface.side_lengths) / 2)
    a, b = spatial.KDTree(middles).query_pairs(reach, output_type="ndarray").T
    directions = surface.vectors[side] / (surface.side_lengths[side, None] + 1e-300)
    is_beside = abs((directions[a] * directions[b]).sum(axis=1)) > 0.8
    is_beside &= (runs[a] != runs[b]) & follows[runs[a]] & follows[runs[b]]
    is_beside &= surface.pieces[side[a] // 3] == surface.pieces[side[b] // 3]
    return np.isin(np.arange(len(side)), np.where(runs[a] > runs[b], a, b)[is_beside])


def rounded_rows(
    surface: Surface,
    seams: Seams,
    curves: Curves,
    coordinates: Floats,
    covariance_of: Callable[[sp.csr_matrix], Floats],
    steering: Steering,
) -> tuple[sp.csr_matrix, Floats]:
    """Rows of the map, and the values that they are to have.

    They are rounded one by one, the most firmly held first, and the rest follow as the energy
    wants. A singularity goes to the middle of a panel, unless it lies on a followed curve.
    """
    singular = seams.singularities()
    on_line = np.isin(surface.starts[singular], curves.vertices)
    one = np.ones(1, complex)
    # Round a tube, each turn of its symmetry takes as many panels. A brick is two cells.
    period = np.lcm(steering.turns, 1 + steering.is_hexagons)
    axis = _on_axis(surface, seams, steering.centre)
    groups = [
        (
            seams.shifts()[: None if period > 1 else 0] / period,
            0.0,
            np.inf if steering.is_hexagons else CONFLICT,
        ),
        (axis[::2], 0.5, CONFLICT),
        (axis[1::2], 0.0 if steering.is_hexagons else 0.5, CONFLICT),
        (curves.levels, 0.5, CONFLICT),
        (seams.rows(singular[on_line, None], one), 0.5, CONFLICT),
        (seams.rows(singular[~on_line, None], one), 0.0, CONFLICT),
        (seams.shifts(), 0.0, CONFLICT),
        (curves.diagonals, 0.0, CONFLICT),
        (_small_openings(surface, seams), 0.5, WORTH),
    ]
    rows = sp.vstack([group for group, _, _ in groups], "csr")
    values = rows @ coordinates
    covariance = covariance_of(rows)
    targets = np.full(len(values), np.nan)
    taken: Floats = np.zeros_like(covariance)
    """The columns of a Cholesky factor of the covariance, in the order of rounding."""
    variances = covariance.diagonal().copy()
    first = done = 0
    for group, offset, most in groups:
        waiting = list(range(first, first + group.shape[0]))
        first += group.shape[0]
        while waiting:
            k = waiting.pop(int(variances[waiting].argmin()))
            target = np.round(values[k] - offset) + offset
            variance = max(variances[k], 1e-6)
            if (target - values[k]) ** 2 > most * variance:
                continue
            targets[k] = target
            if variances[k] > 1e-6:
                column = covariance[k] - taken[:done, k] @ taken[:done]
                values += column * (target - values[k]) / variance
                taken[done] = column / np.sqrt(variance)
                variances -= taken[done] ** 2
                done += 1
    chosen = np.flatnonzero(np.isfinite(targets))
    return rows[chosen], targets[chosen]


def _small_openings(surface: Surface, seams: Seams) -> sp.csr_matrix:
    """The u and v of each one's middle, as far as that is clear of the seams."""
    rim = np.flatnonzero(surface.twins < 0)
    loops = components(surface.edges(rim), len(surface.points))[surface.starts[rim]]
    totals = np.bincount(loops, surface.side_lengths[rim])
    rows = [sp.csr_matrix((0, seams.size))]
    for loop in np.flatnonzero((totals > 0) & (totals < SMALL_OPENING)):
        side = rim[loops == loop]
        fans = seams.fans[np.column_stack([side, following(side)])]
        arcs = components(np.searchsorted(np.unique(fans), fans), fans.size)
        arcs = arcs[np.searchsorted(np.unique(fans), fans[:, 0])]
        side = side[arcs == np.bincount(arcs).argmax()]
        shares = np.tile(surface.side_lengths[side], 2)
        corners = np.concatenate([side, following(side)])
        rows.append(seams.rows(corners[None], shares / shares.sum() + 0j))
    return sp.vstack(rows, "csr")


def _on_axis(surface: Surface, seams: Seams, centre: complex | None) -> sp.csr_matrix:
    """The u and v of the point about which a layout is to be symmetric, if the surface has one."""
    spokes = (surface.points @ [1, 1j, 0] - (centre or 0))[surface.triangles]
    areas = (spokes[:, [1, 2, 0]].conj() * spokes[:, [2, 0, 1]]).imag
    is_over = (areas * areas.sum(axis=1, keepdims=True) >= 0).all(axis=1) & (centre is not None)
    is_over &= abs(areas.sum(axis=1)) > surface.areas / 10
    chosen = np.flatnonzero(is_over)[:1]
    shares = areas[chosen] / areas[chosen].sum(axis=1, keepdims=True)
    return seams.rows(3 * chosen[:, None] + np.arange(3), shares + 0j)
