"""A map of the surface whose level lines run in wanted directions, or straight.

Lengths are in the lines' wanted spacing. A slope is a complex number in its triangle's frame, so
its logarithm holds both the spacing and the heading of the lines.
"""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Complex, Floats
from ...late import sp
from ..gauss_newton import GaussNewton
from ..layout.grid.field import Field
from ..layout.grid.grid_map import DAMPING, STIFF
from ..layout.grid.rounding import curves_to_follow, rounded_rows
from ..layout.grid.seams import Seams
from ..layout.grid.steering import Steering
from ..surface.surface import Surface

STEPS = 12
GOOD_FALL = 0.98
"""Bending ends with a step that leaves over this share of the energy."""
STAGES = (0.01, 0.1, 1.0)
"""The shares of its weight at which straightness counts, in turn. All at once, it would jam."""
SHEAR_WEIGHT = 10.0
"""Of a radian by which lines cross too sharply. Weights are against a relative error in spacing."""
ALONG_RIM = 0.15
"""A rim that crosses under this share of a cell from corner to corner is made one of the lines."""


class Aims(NamedTuple):
    """For the two families: the lines of constant u, and those of constant v."""

    headings: Complex
    """(t, 2) the wanted slopes: across the lines, near 1 and i."""
    firmness: Floats
    """(t,) the weight of a radian away from those."""
    straightness: tuple[float, float] = (0.0, 0.0)
    """The weight of their geodesic curvature."""
    smallest_angle: float = 0.0


class LathMap:
    """Least squares, by Gauss-Newton steps. The geodesic curvature of a level line is the
    divergence of its unit normal (Pottmann et al. 2010, "Geodesic patterns")."""

    def __init__(self, surface: Surface, field: Field, aims: Aims) -> None:
        self._surface, self._field, self._aims = surface, field, aims
        self._seams = seams = Seams(surface, field)
        areas = np.maximum(surface.areas, 1e-4 * surface.areas.mean())
        gradients = 1j * field.sides.reshape(-1, 3)[:, [1, 2, 0]] / (2 * areas[:, None])
        gradients[gradients == 0] = 1e-9
        count = len(areas)
        owners = np.arange(count).repeat(3)
        by_fan = sp.csr_matrix((gradients.ravel(), (owners, seams.fans)), (count, seams.size // 2))
        self._slopes = sp.kron(by_fan, sp.identity(2), "csr")
        self._roots = np.sqrt(areas)
        around = np.bincount(surface.starts, areas[owners] / 3, len(surface.points)) + 1e-300
        scales = (surface.curve_valences == 0) / np.sqrt(around)
        fluxes = gradients.conj().ravel() * areas[owners] * scales[surface.starts]
        divergence = sp.csr_matrix((fluxes, (surface.starts, owners)), (len(around), count))
        self._divergence = sp.kron(divergence, sp.diags(aims.straightness), "csr")
        self._share = 1.0
        self._linear = sp.vstack([seams.smoothness(gradients), STIFF * seams.continuity()], "csr")
        self._targets = np.zeros(self._linear.shape[0])
        self._method = GaussNewton(2)
        weighted = sp.diags(areas.repeat(2)) @ self._slopes.conj()
        self._method.factorise((weighted.T @ self._slopes).real + self._held())
        self._map = self._method.solve((weighted.T @ aims.headings.ravel()).real[:, None])[:, 0]

    @property
    def slopes(self) -> Complex:
        """(t, 2) of u and of v."""
        return (self._slopes @ self._map).reshape(-1, 2)

    @property
    def corners(self) -> Floats:
        """(3 t, 2) each corner's u and v."""
        return self._seams.closed(np.ascontiguousarray(self._map))

    @property
    def crookedness(self) -> float:
        """The root mean square of the lines' geodesic curvature, times its weight."""
        turns = (self._divergence @ np.exp(1j * np.angle(self.slopes.ravel()))).real
        return float(np.linalg.norm(turns) / np.linalg.norm(self._roots))

    def fit(self) -> Generator[None, None, None]:
        for self._share in STAGES if any(self._aims.straightness) else STAGES[-1:]:  # noqa: B020
            yield from self._bend()

    def close(self) -> Generator[None, None, None]:
        """Make the lines meet across the map's seams, and fall on any rim that runs along them."""
        surface = self._surface
        side, runs = surface.curve_sides, surface.runs
        corners = self._map.reshape(-1, 2)[self._seams.fans].reshape(-1, 3, 2)
        steps = abs(np.roll(corners, -1, axis=1) - corners).reshape(-1, 2)[side]
        is_along = np.bincount(runs, steps.min(axis=1)) < ALONG_RIM
        is_along &= np.bincount(runs, steps.max(axis=1)) > 2
        field = replace(self._field, followed=is_along[runs])
        curves = curves_to_follow(surface, self._seams, field, None)
        rows, targets = rounded_rows(
            surface, self._seams, curves, self._map, self._covariance, Steering()
        )
        if len(targets):
            self._linear = sp.vstack([self._linear, STIFF * rows, STIFF * curves.steps], "csr")
            self._targets = np.r_[self._targets, STIFF * targets, np.zeros(curves.steps.shape[0])]
            yield from self._bend()

    def _held(self) -> sp.csr_matrix:
        return self._linear.T @ self._linear + DAMPING * sp.identity(self._seams.size)

    def _bend(self) -> Generator[None, None, None]:
        held = self._held()
        for _ in range(STEPS):
            jacobian = self._jacobian()
            gradient = jacobian.T @ self._residuals(self._map)
            gradient += self._linear.T @ (self._linear @ self._map - self._targets)
            step = self._method.step(
                self._map, jacobian.T @ jacobian + held, gradient, self._energy
            )
            self._map = step.unknowns
            yield
            if not step.energy < GOOD_FALL * step.before:
                return

    def _covariance(self, rows: sp.csr_matrix) -> Floats:
        answers = np.zeros((rows.shape[0],) * 2)
        for k in range(rows.shape[0]):
            answers[k] = rows @ self._method.solve(rows[k].toarray().T)[:, 0]
        return answers

    def _logarithms(self, of_map: Floats) -> tuple[Complex, Floats]:
        """(t, 2) of the slopes over their aims, and (t,) the radians of shear beyond the limit."""
        logs = np.log((self._slopes @ of_map).reshape(-1, 2) / self._aims.headings + 1e-9)
        shears = logs[:, 1].imag - logs[:, 0].imag
        limit = np.pi / 2 - self._aims.smallest_angle if self._aims.smallest_angle else np.inf
        return logs, shears - np.clip(shears, -limit, limit)

    def _residuals(self, of_map: Floats) -> Floats:
        logs, excess = self._logarithms(of_map)
        normals = np.exp(1j * (np.angle(self._aims.headings) + logs.imag))
        parts = (
            self._roots[:, None] * logs.real,
            (self._roots * self._aims.firmness)[:, None] * logs.imag,
            self._roots * SHEAR_WEIGHT * excess,
            self._share * (self._divergence @ normals.ravel()).real,
        )
        return np.concatenate([part.ravel() for part in parts])

    def _jacobian(self) -> sp.csr_matrix:
        excess = self._logarithms(self._map)[1]
        slopes = self.slopes.ravel() + 1e-9
        by_map = sp.csr_matrix(sp.diags(1 / slopes) @ self._slopes)
        turns = by_map.imag
        blocks = [
            sp.diags(self._roots.repeat(2)) @ by_map.real,
            sp.diags((self._roots * self._aims.firmness).repeat(2)) @ turns,
            sp.diags(self._roots * SHEAR_WEIGHT * (excess != 0)) @ (turns[1::2] - turns[::2]),
            self._share * (self._divergence @ sp.diags(1j * slopes / abs(slopes))).real @ turns,
        ]
        return sp.vstack(blocks, "csr")

    def _energy(self, of_map: Floats) -> float:
        linear = self._linear @ of_map - self._targets
        return float((self._residuals(of_map) ** 2).sum() + linear @ linear)
