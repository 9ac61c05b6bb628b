"""A map of the surface whose level lines are conjugate, so that the panels between are flat.

It is fitted to the field, bent by Gauss-Newton steps, rounded so that its lines meet across the
seams, and bent again. Lengths are in panel sizes.
"""

from __future__ import annotations

from collections.abc import Generator

import numpy as np

from ....arrays import Floats
from ....late import sp
from ...gauss_newton import GaussNewton
from ...surface.surface import Surface
from .field import TWIST_WEIGHT, Field
from .rounding import curves_to_follow, rounded_rows
from .seams import Seams
from .steering import Steering

SMOOTHNESS = 1.0
"""This and the other weights are against an edge's relative error in length, before squaring."""
LIMIT_WEIGHT = 10.0
"""Of the limits that follow."""
LIMITS = (0.55, 1.45, np.radians(57))
"""The shortest and the longest edge, in wanted lengths, and the sharpest corner."""
BETWEEN_FLOORS = (0.4, 2.2, np.radians(45))
"""Flat quads on a twisted tower's floors have to widen on its flats, and narrow at its corners."""
LARGEST_FOLD = np.radians(24)
LEAST_DENSITY = 0.3
"""Of panels, against that wanted. A triangle's map flips at 0."""
SHARP_CURVATURE = 0.2
"""Above this, the twist's weight stops growing: no layout is conjugate at such a scale."""
GUIDE_WEIGHT = 20.0
BESIDE_GUIDE_WEIGHT = 3.0
"""Keep the first family along the field: under the guide, and on the rest of its piece."""
MIRROR_WEIGHT = 5.0
"""Lines that did not meet a mirror squarely would kink there."""
STIFF = 3e3
"""Of what has to hold: seams, and rounded numbers."""
DAMPING = 2e-5
"""Fixes where the whole map lies."""
ROUNDING = 1e-13
"""The damping is at least this share of the diagonal, or a sliver's rounding would drown it."""
STEPS = 8
GOOD_FALL = 0.98
"""Bending ends with a step that leaves over this share of the energy."""


def grid_map(
    surface: Surface, field: Field, scale: float, sizes: tuple[float, float], steering: Steering
) -> Generator[None, None, Floats]:
    """(3 t, 2) each corner's u and v. The edges of the two families are to have those `sizes`."""
    seams = Seams(surface, field)
    limits = BETWEEN_FLOORS if steering.has_floors else LIMITS
    fit = _Fit(surface, field, seams, scale, sizes, limits)
    fit.squareness[surface.curve_sides[steering.on_mirror(surface)] // 3] = MIRROR_WEIGHT
    fit.hold(sp.vstack([seams.continuity(), curves_to_follow(surface, seams, field, None).steps]))
    fit.follow_field()
    yield from fit.bend()
    curves = curves_to_follow(surface, seams, field, fit.coordinates)
    if curves.steps.shape[0]:
        fit.hold(curves.steps)
        yield from fit.bend()
    fit.hold(*rounded_rows(surface, seams, curves, fit.coordinates, fit.covariance, steering))
    yield from fit.bend()
    return seams.closed(fit.coordinates)


class _Fit:
    """Least squares: residuals of each triangle's (du/dx, du/dy, dv/dx, dv/dy), and linear rows."""

    def __init__(
        self,
        surface: Surface,
        field: Field,
        seams: Seams,
        scale: float,
        sizes: tuple[float, float],
        limits: tuple[float, float, float],
    ) -> None:
        self._limits = limits
        self.squareness = np.ones(len(surface.areas))
        """(t,) the weight of right angles."""
        areas = np.maximum(surface.areas, 1e-4 * surface.areas.mean())
        gradients = 1j * field.sides.reshape(-1, 3)[:, [1, 2, 0]] / (2 * areas[:, None])
        gradients[gradients == 0] = 1e-9
        self._roots = np.sqrt(areas)
        self._curvature = field.curvature[:, [0, 0, 1], [0, 1, 1]].T
        sharpness = scale * np.linalg.norm(field.curvature, axis=(1, 2))
        self._twist = TWIST_WEIGHT * scale / np.hypot(1, sharpness / SHARP_CURVATURE)
        shares = np.array([1 + field.first_family, 1 - field.first_family]) / 2
        self._sizes = sizes[0] ** shares * sizes[1] ** (1 - shares)
        has_guide = (np.bincount(surface.pieces, field.guided) > 0)[surface.pieces]
        self._steering = shares**2 * (GUIDE_WEIGHT * field.guided + BESIDE_GUIDE_WEIGHT * has_guide)
        count = len(areas)
        columns = 2 * seams.fans.reshape(-1, 1, 3) + np.array([0, 0, 1, 1])[:, None]
        entries = np.stack([gradients.real, gradients.imag] * 2, axis=1)
        self._slopes = sp.csr_matrix(
            (entries.ravel(), columns.ravel(), 3 * np.arange(4 * count + 1)),
            (4 * count, seams.size),
        )
        # A sliver's slope is mostly rounding, and lines may bend where they cross a crease.
        a, b = surface.pairs
        evenness = (
            np.minimum(areas[a // 3], areas[b // 3]) / surface.side_lengths[a].clip(1e-9) ** 2
        )
        weights = SMOOTHNESS * scale * np.minimum(4 * evenness, 1) * (1 - 0.7 * surface.on_curve[a])
        self._linear = sp.diags(weights.repeat(2)) @ seams.smoothness(gradients)
        self._targets = np.zeros(self._linear.shape[0])
        places = np.zeros((seams.size // 2, 3))
        places[seams.fans] = surface.points[surface.starts]
        self.coordinates = np.zeros(seams.size)
        self._method = GaussNewton(2, places)

    def hold(self, rows: sp.csr_matrix, targets: Floats | float = 0.0) -> None:
        """Make `rows` of the map have these values, and move the map so that they do."""
        self._linear = sp.vstack([self._linear, STIFF * rows], "csr")
        self._targets = np.append(self._targets, np.full(rows.shape[0], STIFF) * targets)
        self._normal = sp.csr_matrix(self._linear.T @ self._linear)
        self._normal += DAMPING * sp.identity(len(self.coordinates))
        if self.coordinates.any():
            self._solve(*self._linearised())

    def follow_field(self) -> None:
        wanted = np.zeros((len(self._roots), 4))
        wanted[:, [0, 3]] = 1 / self._sizes.T
        squares = self._roots**2
        self._solve(squares[:, None, None] * np.eye(4), -squares[:, None] * wanted)

    def bend(self) -> Generator[None, None, None]:
        for _ in range(STEPS):
            matrix, slope = self._assembled(*self._linearised())
            step = self._method.step(self.coordinates, matrix, slope, self._energy)
            self.coordinates = step.unknowns
            yield
            if not step.energy < GOOD_FALL * step.before:
                return

    def covariance(self, rows: sp.csr_matrix) -> Floats:
        """How `rows` of the map answer to forces on them, as at the last step."""
        columns = [
            rows @ self._method.solve(rows[first : first + 4].toarray().T)
            for first in range(0, rows.shape[0], 4)
        ]
        return np.hstack([np.zeros((rows.shape[0], 0)), *columns])

    def _solve(self, blocks: Floats, gradients: Floats) -> None:
        matrix, slope = self._assembled(blocks, gradients)
        self._method.factorise(matrix)
        self.coordinates -= self._method.solve(slope[:, None])[:, 0]

    def _residuals(self, slopes: Floats) -> Floats:
        """(r, t) from the (4, t) slopes."""
        ux, uy, vx, vy = slopes
        density = (ux * vy - uy * vx) * self._sizes.prod(axis=0)
        # A panel's side along x keeps v fixed, and the other keeps u.
        spacings = np.sqrt([vx * vx + vy * vy, ux * ux + uy * uy]) + 1e-9
        ax, ay = vy / spacings[0], -vx / spacings[0]
        bx, by = -uy / spacings[1], ux / spacings[1]
        edges = spacings * self._sizes[::-1] / np.maximum(density, LEAST_DENSITY / 2)
        xx, xy, yy = self._curvature
        twist = xx * ax * bx + xy * (ax * by + ay * bx) + yy * ay * by
        bends = [xx * x * x + 2 * xy * x * y + yy * y * y for x, y in ((ax, ay), (bx, by))]
        cosine = ax * bx + ay * by
        shortest, longest, sharpest = self._limits
        # No fold asks for an edge under its limit.
        folds = np.minimum(np.abs(bends) * self._sizes, LARGEST_FOLD / shortest) * edges
        excesses = [
            *(edges - longest),
            *(shortest - edges),
            *(folds - LARGEST_FOLD),
            abs(cosine) - np.cos(sharpest),
            LEAST_DENSITY - density,
        ]
        aims = [
            self._twist * twist,
            self.squareness * cosine,
            *(1 - 1 / edges),
            *(self._steering * [ay, bx]),
        ]
        return self._roots * np.vstack([aims, LIMIT_WEIGHT * np.maximum(excesses, 0)])

    def _slopes_at(self, coordinates: Floats) -> Floats:
        return (self._slopes @ coordinates).reshape(-1, 4).T.copy()

    def _energy(self, coordinates: Floats) -> float:
        linear = self._linear @ coordinates - self._targets
        return float((self._residuals(self._slopes_at(coordinates)) ** 2).sum() + linear @ linear)

    def _linearised(self) -> tuple[Floats, Floats]:
        """Each triangle's (4, 4) Gauss-Newton matrix and its gradient, by its slopes."""
        slopes = self._slopes_at(self.coordinates)
        residuals = self._residuals(slopes)
        nudges = 1e-6 * np.eye(4)[:, :, None]
        jacobian = (
            np.array([self._residuals(slopes + nudge) - residuals for nudge in nudges]) / 1e-6
        )
        by_triangle = np.ascontiguousarray(jacobian.transpose(2, 0, 1))
        blocks = np.matmul(by_triangle, by_triangle.transpose(0, 2, 1))
        return blocks, np.einsum("srt,rt->ts", jacobian, residuals)

    def _assembled(self, blocks: Floats, gradients: Floats) -> tuple[sp.coo_matrix, Floats]:
        count = len(blocks)
        local = sp.bsr_matrix((blocks, np.arange(count), np.arange(count + 1))).tocsr()
        matrix = sp.coo_matrix(self._slopes.T.tocsr() @ (local @ self._slopes) + self._normal)
        diagonal = matrix.row == matrix.col
        matrix.data[diagonal] += np.maximum(ROUNDING * matrix.data[diagonal] - DAMPING, 0)
        linear = self._linear @ self.coordinates - self._targets
        return matrix, self._slopes.T @ gradients.ravel() + self._linear.T @ linear
