"""Which flat faces have one shape. A face has a front, so its mirror image is another shape.

A shape is (layers, k) complex corners, anticlockwise about their mean. A thick panel has two.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..arrays import Complex, Floats, Ints, units
from ..late import spatial

RADIUS = 0.499
"""In tolerances: just under a half, so that a type passes however its mean is rounded."""
COUNTS = 64
"""How many sizes of a type are tried."""
PARTS = 6
"""With how many of the types most like it a type is tried as one."""


def plane_axes(spokes: Floats) -> Complex:
    """(count, 3) x + i y of the planes of (count, k, 3) corners about their means."""
    normals = units(np.cross(spokes, np.roll(spokes, -1, axis=1)).sum(axis=1))
    right = units(np.cross(normals, np.eye(3)[abs(normals).argmin(axis=1)]))
    return np.asarray(right + 1j * np.cross(normals, right), complex)


def shapes_of(corners: Floats) -> tuple[Complex, Complex]:
    """The (count, 1, k) outlines of (count, k, 3) `corners`, and their planes' axes."""
    spokes = corners - corners.mean(axis=1, keepdims=True)
    axes = plane_axes(spokes)
    return np.einsum("fkc,fc->fk", spokes, axes)[:, None], axes


def best_turns(shapes: Complex, templates: Complex) -> Complex:
    """(count,) the unit numbers that turn (count, layers, k) `shapes` onto their `templates`."""
    return np.exp(1j * np.angle((templates * shapes.conj()).sum(axis=(-2, -1))))


def aligned(shapes: Complex, templates: Complex) -> tuple[Complex, Ints]:
    """The `shapes` laid on their `templates`, and the corner of each that now comes first."""
    size = shapes.shape[-1]
    rolled = shapes[:, :, (np.arange(size)[:, None] + np.arange(size)) % size].transpose(2, 0, 1, 3)
    firsts = abs((templates * rolled.conj()).sum(axis=(-2, -1))).argmax(axis=0)
    chosen = rolled[firsts, np.arange(len(shapes))]
    return chosen * best_turns(chosen, templates)[:, None, None], firsts


def types_of(shapes: Sequence[Complex], tolerance: float) -> Ints:
    """A type from 0 for each shape, the commonest first.

    Any two of a type can be laid on each other with no corners over `tolerance` apart.
    """
    by_size = defaultdict(list)
    for number, shape in enumerate(shapes):
        by_size[shape.shape].append(number)
    leaders = np.arange(len(shapes))
    for numbers in map(np.array, by_size.values()):
        alike = np.array([shapes[number] - shapes[number].mean() for number in numbers])
        leaders[numbers] = numbers[_leaders(alike, tolerance)]
    _, labels, counts = np.unique(leaders, return_inverse=True, return_counts=True)
    return np.argsort(np.argsort(-counts, kind="stable"))[labels]


def _leaders(shapes: Complex, tolerance: float) -> Ints:
    # However two shapes lie, their sorted radii differ by no more than their corners do.
    radii: Floats = np.sort(np.abs(shapes), axis=2).reshape(len(shapes), -1)
    tree = spatial.KDTree(radii)
    leaders = np.full(len(shapes), -1)
    for seed in range(len(shapes)):
        if leaders[seed] < 0:
            near = np.array(tree.query_ball_point(radii[seed], tolerance, p=np.inf))
            near = near[leaders[near] < 0]
            leaders[near[_company(shapes[near], shapes[seed], tolerance)]] = seed
            leaders[seed] = seed
    _join_parts(shapes, radii, leaders, tolerance)
    return leaders


def _join_parts(shapes: Complex, radii: Floats, leaders: Ints, tolerance: float) -> None:
    """A seed at the edge of its type takes only a part of it. Join such parts, in `leaders`."""
    seeds, counts = np.unique(leaders, return_counts=True)
    members = np.split(np.argsort(leaders, kind="stable"), np.cumsum(counts)[:-1])
    lows = np.array([radii[each].min(axis=0) for each in members])
    highs = np.array([radii[each].max(axis=0) for each in members])
    spans = np.hstack([lows, highs])
    nearest = spatial.KDTree(spans).query(spans, PARTS, distance_upper_bound=tolerance, p=np.inf)[1]
    for own, others in enumerate(nearest):
        for other in others[(others > own) & (others < len(seeds))]:
            widths = np.maximum(highs[own], highs[other]) - np.minimum(lows[own], lows[other])
            if widths.max() <= tolerance and len(members[own]) and len(members[other]):
                both = np.concatenate([members[own], members[other]])
                if _is_one_type(aligned(shapes[both], shapes[seeds[own]])[0], tolerance):
                    leaders[both] = seeds[own]
                    members[own] = both
                    members[other] = both[:0]


def _is_one_type(laid: Complex, tolerance: float) -> bool:
    middle = laid.mean(axis=0)
    turned = laid * best_turns(laid, middle)[:, None, None]
    return bool(abs(turned - middle).max() <= RADIUS * tolerance)


def _company(shapes: Complex, seed: Complex, tolerance: float) -> Ints:
    """The most of the `shapes` nearest the `seed` that lie within `RADIUS` of their mean."""
    if len(shapes) == 1:
        return np.zeros(1, np.int64)
    laid = aligned(shapes, seed)[0]
    away = abs(laid - seed).max(axis=(1, 2))
    order = np.argsort(away)[: np.count_nonzero(away <= tolerance)]
    laid = laid[order]
    counts = np.unique(np.geomspace(1, len(order), COUNTS).round().astype(np.int64))
    for count in np.union1d(counts, np.count_nonzero(away <= tolerance / 2))[::-1]:
        if _is_one_type(laid[:count], tolerance):
            return order[:count]
    return order[:1]
