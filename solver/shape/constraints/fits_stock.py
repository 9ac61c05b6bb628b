"""Panels that can be cut from a rectangle of stock."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints
from ...mesh.congruent import plane_axes
from ...settings import Choice, Setting
from ...terms.constraint import Range
from ...terms.term import stencil_operator
from ..constraint import Batch, Constraint, Site

HALVINGS = 22
"""Of the search for the best turn, which then is exact to 1e-7 radians."""


@dataclass(frozen=True, kw_only=True, eq=False)
class FitsStock(Constraint):
    """Each face, turned as suits it, fits in `stock_length` by `stock_width`."""

    kind = Choice("FITS_STOCK", "Fits Stock", "Every panel can be cut from one rectangle", 9)
    state = "Panels fit the stock to"
    domain = "FACE"

    stock_length: float = Setting(
        "Length", "One side of the stock", 3.21, (1e-9, 1e9), "LENGTH", digits=3
    ).field()
    stock_width: float = Setting(
        "Width", "The other side of the stock", 2.25, (1e-9, 1e9), "LENGTH", digits=3
    ).field()

    def _batches(self, site: Site) -> list[Batch]:
        groups = site.mesh._topology.by_size(site.faces, least=3)
        return [
            (ids, InRectangle(faces, site.vertex_count, self.stock_length, self.stock_width))
            for ids, faces in groups
        ]


class InRectangle(Range):
    """The rows are the corners of the (count, k) `faces`, about their mean.

    What is limited is by how much both sides of the rectangle would have to grow.
    """

    name = "stock size"

    def __init__(self, faces: Ints, vertex_count: int, length: float, width: float) -> None:
        size = faces.shape[1]
        operator = stencil_operator(faces, np.eye(size) - 1 / size, vertex_count)
        super().__init__(operator, size, -np.inf, 0.0)
        self._sides = np.array([length, width])

    def measure(self, values: Floats) -> Floats:
        def overhang(outlines: Floats) -> Floats:
            return (np.ptp(outlines, axis=0) - self._sides[:, None]).max(axis=0)

        return overhang(_best_turn(values, overhang)[0])

    def project(self, target: Floats, out: Floats) -> None:
        halves = (self._sides[:, None] + self.high) / 2

        def beyond(outlines: Floats) -> Floats:
            """(k, 2, count) the corners' ways out of the rectangle, placed to make them least."""
            middles = (outlines.max(axis=0) + outlines.min(axis=0)) / 2
            for _ in range(3):
                outside = outlines - np.clip(outlines, middles - halves, middles + halves)
                middles = middles + outside.sum(axis=0) / np.maximum((outside != 0).sum(axis=0), 1)
            return outlines - np.clip(outlines, middles - halves, middles + halves)

        outlines, axes = _best_turn(target, lambda each: (beyond(each) ** 2).sum(axis=(0, 1)))
        np.subtract(target, np.einsum("kaf,afc->fkc", beyond(outlines), axes), out=out)


def _best_turn(corners: Floats, cost: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
    """(k, 2, count) outlines and their (2, count, 3) axes, turned in plane to least `cost`."""
    frames = plane_axes(corners)
    flat = np.einsum("fkc,fc->kf", corners, frames)

    def turned(angles: Floats) -> Floats:
        points = flat * np.exp(-1j * angles)
        return np.stack([points.real, points.imag], axis=1)

    along = np.angle(np.roll(flat, 1, axis=0) - flat)
    starts = np.vstack([along, along + np.pi / 2, along[0] + np.pi / 8 * np.c_[[1, 2, 3, 5, 6, 7]]])
    costs = np.array([cost(turned(angles)) for angles in starts])
    best = starts[costs.argmin(axis=0), np.arange(len(corners))]
    least = costs.min(axis=0)
    for step in np.pi / 8 * 0.5 ** np.arange(1, HALVINGS + 1):
        for angles in (best - step, best + step):
            tried = cost(turned(angles))
            best = np.where(tried < least, angles, best)
            least = np.minimum(tried, least)
    axes = frames * np.exp(-1j * best)[:, None]
    return turned(best), np.array([axes.real, axes.imag])
