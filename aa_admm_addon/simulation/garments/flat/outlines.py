"""Closed lines in the plane."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from .....solver.arrays import Complex, Flags, Floats

CURVE_STEPS = 64
"""The straight steps that stand for one curve."""


class Outline:
    """A closed polyline. A station is a distance along it, and may lie in any lap."""

    def __init__(self, points: Complex) -> None:
        self.points = points[points != np.roll(points, -1)] if np.ptp(points) else points[:1]
        self._lap = np.append(self.points, self.points[0])
        self.stations = stations_along(self._lap)
        """Of each point, and of the first again."""
        self.length = float(self.stations[-1])
        self.area = signed_area(self.points)
        """Positive if it runs anticlockwise."""

    def at(self, stations: Floats) -> Complex:
        return np.asarray(np.interp(stations % self.length, self.stations, self._lap), complex)

    def nearest(self, points: Complex) -> tuple[Floats, Floats]:
        """The station nearest to each of the `points`, and how far away it is."""
        steps = np.diff(self._lap)
        stations, distances = np.empty((2, len(points)))
        for index, point in enumerate(points):
            shares = np.clip(((point - self.points) / steps).real, 0, 1)
            gaps = abs(self.points + shares * steps - point)
            best = gaps.argmin()
            stations[index] = self.stations[best] + shares[best] * abs(steps[best])
            distances[index] = gaps[best]
        return stations, distances

    def wound(self, sign: int) -> "Outline":
        """Anticlockwise for a `sign` of 1, and clockwise for -1."""
        return self if self.area * sign > 0 else Outline(self.points[::-1])


def stations_along(path: Complex) -> Floats:
    return np.append(0.0, abs(np.diff(path)).cumsum())


def signed_area(points: Complex) -> float:
    offsets = points - points[0]
    return float((offsets.conj() * np.roll(offsets, -1)).imag.sum() / 2)


def as_rows(points: Complex) -> Floats:
    return np.stack([points.real, points.imag], axis=-1)


def middle_of(points: Complex) -> complex:
    """The centre of their bounding box."""
    rows = as_rows(points)
    return complex(*(rows.min(axis=0) + rows.max(axis=0)) / 2)


def crossings(loops: Sequence[Complex], y: float) -> Floats:
    """The sorted x at which the `loops` cross the level `y`."""
    found = []
    for loop in loops:
        below = loop.imag <= y
        ends = np.flatnonzero(below != np.roll(below, 1))
        start, step = loop[ends - 1], loop[ends] - loop[ends - 1]
        found.append(start.real + step.real * (y - start.imag) / step.imag)
    return np.sort(np.concatenate(found))


def is_inside(points: Complex, loops: Sequence[Complex]) -> Flags:
    """By the even-odd rule."""
    return np.array([(crossings(loops, p.imag) < p.real).sum() % 2 for p in points], bool)


def encloses(outer: Outline, inner: Outline) -> bool:
    """Whether `inner` is the smaller, and eight points spread along it all lie inside."""
    if abs(inner.area) >= 0.999 * abs(outer.area):
        return False
    probes = inner.at(np.arange(8) * inner.length / 8)
    return all(is_inside(probe, [outer.points])[0] for probe in probes[:, None])


def nested(outlines: Sequence[Outline]) -> list[list[Outline]]:
    """Each outer outline, anticlockwise, and its holes, clockwise. In a hole is a new piece."""
    pieces: dict[Outline, list[Outline]] = {}
    by_area = sorted(outlines, key=lambda outline: -abs(outline.area))
    for index, outline in enumerate(by_area):
        around = next((each for each in by_area[:index][::-1] if encloses(each, outline)), None)
        if around in pieces:
            pieces[around].append(outline.wound(-1))
        else:
            pieces[outline] = [outline.wound(1)]
    return [pieces[outline] for outline in outlines if outline in pieces]


def chained(paths: Sequence[NDArray[Any]], tolerance: float) -> tuple[list[NDArray[Any]], int]:
    """The loops that `paths` form end to end, and the number of chains that stay open.

    A path is (k, 2) or (k, 3), and may have to be reversed.
    """
    if not paths:
        return [], 0
    ends = KDTree(np.concatenate([path[[0, -1]] for path in paths]))
    unused = set(range(len(paths)))

    def extended(chain: list[NDArray[Any]]) -> bool:
        while (len(chain) == 1 and len(chain[0]) < 3) or gap(chain) > tolerance:
            distances, near = ends.query(chain[-1][-1], 8, distance_upper_bound=tolerance)
            end = next((end for end in near[np.isfinite(distances)] if end // 2 in unused), None)
            if end is None:
                return False
            unused.remove(end // 2)
            chain.append(paths[end // 2][:: -1 if end % 2 else 1][1:])
        return True

    def gap(chain: list[NDArray[Any]]) -> float:
        return float(np.linalg.norm(chain[0][0] - chain[-1][-1]))

    loops, left_open = [], 0
    for index, path in enumerate(paths):
        if index in unused and np.ptp(path, axis=0).max() > tolerance:
            unused.remove(index)
            chain = [path]
            if extended(chain):
                loops.append(np.concatenate(chain)[:-1])
            else:
                extended([np.concatenate(chain)[::-1]])
                left_open += 1
    return loops, left_open


def bezier(controls: Sequence[complex]) -> Complex:
    """Points along a Bézier curve of any degree, ends included."""
    shares = np.linspace(0, 1, CURVE_STEPS + 1)
    points = np.array(controls, complex)[:, None]
    while len(points) > 1:
        points = points[:-1] * (1 - shares) + points[1:] * shares
    return np.asarray(points[0])


def arc(start: complex, end: complex, angle: float) -> Complex:
    """Points along a circular arc that turns anticlockwise by `angle` radians, ends included."""
    if abs(angle) < 1e-6:
        return np.array([start, end], complex)
    turned = np.expm1(1j * np.linspace(0, angle, 2 * CURVE_STEPS + 1))
    return np.append(start + (end - start) * turned[:-1] / turned[-1], end)
