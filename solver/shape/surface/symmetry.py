"""A surface's upright mirror planes, and its turns about an upright axis. In panel sizes."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Complex, Floats, Ints, dots, lengths
from ...mesh.closest import ClosestPoints
from .surface import Surface

MOST_TURNS = 32
MISFIT = (0.002, 0.03)
"""The least and the most by which an image may miss. In between, it is what facets explain."""
TRIED = 100
"""Points that are tried before all are."""


@dataclass(frozen=True)
class Symmetry:
    centre: complex = 0j
    """x + i y of the axis, or of a point on the only mirror."""
    order: int = 1
    """How many turns there are in a whole one."""
    mirror: float | None = None
    """The bearing of one mirror plane. With it there are as many mirrors as turns."""
    is_round: bool = False
    """It is a surface of revolution."""
    misfit: float = 0.0
    """By how much the images of its curves miss them."""

    @property
    def images(self) -> int:
        """How many there are of each point, itself included."""
        return self.order * (1 + (self.mirror is not None))

    def turned(self, points: Floats, angle: float) -> Floats:
        return self._with_plan(points, self.plan(points) * np.exp(1j * angle))

    def mirrored(self, points: Floats, bearing: float) -> Floats:
        return self._with_plan(points, self.plan(points).conj() * np.exp(2j * bearing))

    def plan(self, points: Floats) -> Complex:
        """(n,) x + i y from the centre."""
        return points[:, 0] + 1j * points[:, 1] - self.centre

    def plane(self, bearing: float) -> tuple[Floats, float]:
        """The normal, which points to higher bearings, and the offset of an upright plane."""
        normal = 1j * np.exp(1j * bearing)
        return np.array([normal.real, normal.imag, 0.0]), (normal.conjugate() * self.centre).real

    def _with_plan(self, points: Floats, plan: Complex) -> Floats:
        return np.column_stack([(plan + self.centre).real, (plan + self.centre).imag, points[:, 2]])


class _Figure:
    """Triangles or segments that an image has to lie on, to within their facets' `sags`."""

    def __init__(self, points: Floats, cells: Ints, sags: Floats) -> None:
        self.points = points[np.unique(cells)]
        self.closest = ClosestPoints(points, cells)
        self.allowed = min(MISFIT[0] + (np.percentile(sags, 99) if len(sags) else 0), MISFIT[1])


def find_symmetry(surface: Surface, lines: list[Floats]) -> Symmetry:
    """That of the surface, its curves, and each set of (k, 2, 3) `lines` together."""
    first = surface.pairs[0]
    smooth = surface.pairs[:, ~surface.on_curve[first]] // 3
    folds = np.arccos(np.clip(dots(*surface.normals[smooth]), -1, 1))
    spans = lengths(np.subtract(*surface.centres[smooth]))
    figures = [_Figure(surface.points, surface.triangles, folds * spans / 2)]
    if len(side := surface.curve_sides):
        bends = (surface.turns * ~surface.corners)[surface.edges(side)].min(axis=1)
        sags = bends * surface.side_lengths[side] / 6
        figures.append(_Figure(surface.points, surface.edges(side), sags))
    for each in filter(len, lines):
        cells = np.arange(2 * len(each), dtype=np.int64).reshape(-1, 2)
        figures.append(_Figure(each.reshape(-1, 3), cells, np.ones(1)))
    # The vertices give the axis exactly if they are symmetric too, and the area nearly if not.
    box = (surface.points.min(axis=0) + surface.points.max(axis=0)) / 2
    samples = (surface.points, np.ones(len(surface.points))), (surface.centres, surface.areas)
    centres = [*(np.average(points, axis=0, weights=weights) for points, weights in samples), box]
    found = [_about(complex(*centre[:2]), figures, samples) for centre in centres]
    return max(found, key=lambda each: each[0])[1]


def _about(
    centre: complex, figures: list[_Figure], samples: tuple[tuple[Floats, Floats], ...]
) -> tuple[tuple[float, float], Symmetry]:
    """The symmetry about one `centre`, after its rank: how many images, and how well they fit."""
    about = Symmetry(centre)

    def misfits(angle: float, *, is_mirror: bool = False) -> list[float]:
        """For each figure. It is empty if one does not fit."""
        move = about.mirrored if is_mirror else about.turned
        found = []
        for is_whole in (False, True):
            for figure in figures:
                images = move(
                    figure.points[:: 1 if is_whole else len(figure.points) // TRIED + 1], angle
                )
                found.append(float(lengths(figure.closest.nearest(images) - images).max()))
                if found[-1] > figure.allowed:
                    return []
        return found[len(figures) :]

    if (fit := misfits(1.0)) and misfits(np.sqrt(5)):
        return (np.inf, -sum(fit)), Symmetry(centre, 4, 0.0, True, max(fit[1:2], default=0.0))
    turns = ((order, misfits(2 * np.pi / order)) for order in range(MOST_TURNS, 1, -1))
    order, fit = next(((order, fit) for order, fit in turns if fit), (1, []))
    bearings = [0.0, np.pi / 2, *(b for each in samples for b in _bearings(about, order, *each))]
    mirrors = [(sum(own), b, own) for b in bearings if (own := misfits(b, is_mirror=True))]
    symmetry = replace(about, order=order, misfit=max(fit[1:2], default=0.0))
    if mirrors:
        _, bearing, own = min(mirrors)
        symmetry = replace(symmetry, mirror=bearing, misfit=max([symmetry.misfit, *own[1:2]]))
        fit = fit + own
    return (symmetry.images, -sum(fit)), symmetry


def _bearings(about: Symmetry, order: int, points: Floats, weights: Floats) -> Floats:
    """Where mirrors could be. About one, every harmonic of the shape round the axis is real."""
    plan = about.plan(points)
    plan = plan / (abs(plan).max() + 1e-300)
    heights = (points[:, 2] - points[:, 2].mean()) / (np.ptp(points[:, 2]) + 1e-9)
    counts = order * np.arange(1, 5)
    waves = np.exp(1j * np.outer(np.angle(plan), counts))
    harmonics = (weights * abs(plan) ** 2 * np.array([1 + 0 * heights, heights])) @ waves
    row, column = np.unravel_index(abs(harmonics).argmax(), harmonics.shape)
    return (np.angle(harmonics[row, column]) + np.pi * np.arange(column + 1)) / counts[column]
