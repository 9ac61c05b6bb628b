"""Dividing faces into convex ones along diagonals. A face is a list of vertices."""

import numpy as np

from ...arrays import Complex, Floats

Ring = list[int]

ROUNDING = 1e-6
"""Radians or panel sizes that count as none."""
AMPLE = 0.15
"""In panel areas. A diagonal is marked down for cutting off less."""


def area_vector(corners: Floats) -> Floats:
    """The normal of the polygon on (k, 3) `corners`, times its area."""
    spokes = corners - corners[0]
    products = spokes[:-1].T @ spokes[1:]
    return (products - products.T)[[1, 2, 0], [2, 0, 1]] / 2


def in_plane(points: Floats, normal: Floats) -> Complex:
    """(k, 3) `points` as seen from where the `normal` points."""
    right = np.cross(normal, np.eye(3)[abs(normal).argmin()])
    up = np.cross(normal, right)
    return points @ (
        right / (np.linalg.norm(right) + 1e-300) + 1j * up / (np.linalg.norm(up) + 1e-300)
    )


def _corner_angles(outline: Complex) -> Floats:
    """From 0 to 2 pi. The tip of a slit has 2 pi."""
    back, ahead = np.roll(outline, 1) - outline, np.roll(outline, -1) - outline
    return (np.angle(back * ahead.conj()) - ROUNDING) % (2 * np.pi)


def widest_corner(corners: Floats) -> float:
    return float(_corner_angles(in_plane(corners, area_vector(corners))).max())


def divided(
    points: Floats, ring: Ring, edges: set[tuple[int, int]], widest: float, largest: float
) -> list[Ring]:
    """Faces of at most the `widest` corner and the `largest` area, if diagonals can make them.

    The ring may run along a slit and back. New diagonals avoid the mesh's `edges`, and join them.
    """
    normal = area_vector(points[ring])
    outline = in_plane(points[ring] - points[ring[0]], normal)
    angles = _corner_angles(outline)
    dents = np.flatnonzero(angles > widest)
    if len(ring) == 3 or (not len(dents) and np.linalg.norm(normal) <= largest):
        return [ring]
    for first in dents[np.argsort(-angles[dents])] if len(dents) else np.argsort(-angles):
        scores = _diagonal_scores(np.roll(outline, -first), np.roll(angles, -first), widest)
        turned = ring[first:] + ring[:first]
        for far in np.argsort(-scores)[: np.isfinite(scores).sum()]:
            edge = min(turned[0], turned[far]), max(turned[0], turned[far])
            if edge not in edges:
                edges.add(edge)
                parts = turned[: far + 1], turned[far:] + turned[:1]
                return [
                    face for part in parts for face in divided(points, part, edges, widest, largest)
                ]
    return [ring]


def _diagonal_scores(outline: Complex, angles: Floats, widest: float) -> Floats:
    """For the diagonal from corner 0 to each other one; minus infinity if it leaves the face."""
    spokes = outline - outline[0]
    sides = np.roll(outline, -1) - outline
    here = np.angle(spokes * sides[0].conj()) % (2 * np.pi)
    there = np.angle(-spokes * sides.conj()) % (2 * np.pi)
    parts = np.array([here, angles[0] - here, there, angles - there])
    across = (spokes * spokes[:, None].conj()).imag
    start = (-spokes * sides.conj()).imag
    end = ((spokes[:, None] - spokes) * sides.conj()).imag
    crosses = (across * np.roll(across, -1, axis=1) < -(ROUNDING**2)) & (
        start * end < -(ROUNDING**2)
    )
    is_inside = (parts.min(axis=0) > 1e-4) & ~crosses.any(axis=1) & (abs(spokes) > ROUNDING)
    is_inside[[0, 1, -1]] = False
    areas = np.cumsum((np.roll(spokes, 1).conj() * spokes).imag) / 2
    smaller = np.minimum(areas, areas[-1] - areas)
    scores = np.minimum(parts.min(axis=0), 1) + 2 * np.minimum(smaller / AMPLE, 1) + smaller / 4
    scores += (angles > widest) - 1.5 * (parts > widest).sum(axis=0)
    return np.where(is_inside, scores, -np.inf)
