"""A bounding-box tree over any primitives, built once and refitted as they move.

Nodes are in depth-first order and each knows where its subtree ends, so a query needs no stack:

    node = 0
    while node < len(tree.items):
        if misses(node): node = tree.skips[node]
        else: visit tree.items[node] if it is not negative; node += 1
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .jit import inline, kernel
from .lanes import Lanes, any_lane, load4, maximum, minimum, store
from .points import closest_on_triangle, dot, origin, row


class Tree(NamedTuple):
    items: Ints
    """(nodes,) the primitive of a leaf, -1 for an inner node."""
    skips: Ints
    """(nodes,) the node that follows each subtree."""
    boxes: Floats
    """(nodes, 8) lower and upper corner, each padded with a zero."""


def build_tree(points: Floats, elements: Ints) -> Tree:
    """A tree over the (k, corners) `elements` of (n, 3) `points`, fitted to them."""
    nodes = max(2 * len(elements) - 1, 0)
    tree = Tree(np.full(nodes, -1), np.zeros(nodes, np.int64), np.zeros((nodes, 8)))
    if nodes:
        _split(points[elements].mean(axis=1), np.arange(len(elements)), tree.items, tree.skips)
        refit(tree, elements, points, points)
    return tree


@kernel
def _split(centres: Floats, order: Ints, items: Ints, skips: Ints) -> None:
    """Halve each node's box of centres along its longest side."""
    firsts = np.full(len(items), 0)
    skips[0] = len(items)
    for node in range(len(items)):
        first = firsts[node]
        count = (skips[node] - node + 1) // 2
        if count == 1:
            items[node] = order[first]
            continue
        axis = 0
        middle = 0.0
        longest = -1.0
        for candidate in range(3):
            low, high = np.inf, -np.inf
            for index in range(first, first + count):
                value = centres[order[index], candidate]
                low, high = min(low, value), max(high, value)
            if high - low > longest:
                axis = candidate
                middle = 0.5 * (low + high)
                longest = high - low
        left = 0
        for index in range(first, first + count):
            if centres[order[index], axis] < middle:
                order[index], order[first + left] = order[first + left], order[index]
                left += 1
        if left == 0 or left == count:
            left = count // 2
        firsts[node + 1] = first
        skips[node + 1] = node + 2 * left
        firsts[node + 2 * left] = first + left
        skips[node + 2 * left] = skips[node]


@kernel
def refit(tree: Tree, elements: Ints, lows: Floats, highs: Floats) -> None:
    """Fit the tree around its elements, each vertex being the box from `lows` to `highs`."""
    boxes = tree.boxes
    for node in range(len(tree.items) - 1, -1, -1):
        item = tree.items[node]
        if item >= 0:
            low, high = row(lows, elements[item, 0]), row(highs, elements[item, 0])
            for corner in range(1, elements.shape[1]):
                low = minimum(low, row(lows, elements[item, corner]))
                high = maximum(high, row(highs, elements[item, corner]))
        else:
            left, right = 8 * (node + 1), 8 * tree.skips[node + 1]
            low = minimum(load4(boxes, left), load4(boxes, right))
            high = maximum(load4(boxes, left + 4), load4(boxes, right + 4))
        store(boxes, 8 * node, low)
        store(boxes, 8 * node + 4, high)


@inline
def misses(boxes: Floats, node: int, low: Lanes, high: Lanes) -> bool:
    """Whether a node's box is clear of the box from `low` to `high`."""
    return any_lane(maximum(load4(boxes, 8 * node) - high, low - load4(boxes, 8 * node + 4)) > 0.0)


@inline
def box_distance_squared(boxes: Floats, node: int, p: Lanes) -> float:
    outside = maximum(maximum(load4(boxes, 8 * node) - p, p - load4(boxes, 8 * node + 4)), origin())
    return dot(outside, outside)


@inline
def triangle_foot(p: Lanes, points: Floats, triangles: Ints, triangle: int) -> Lanes:
    """The point of one triangle that is nearest p."""
    a, b = row(points, triangles[triangle, 0]), row(points, triangles[triangle, 1])
    c = row(points, triangles[triangle, 2])
    s, t = closest_on_triangle(p, a, b, c)
    return a + s * (b - a) + t * (c - a)


@inline
def nearest_triangle(tree: Tree, points: Floats, triangles: Ints, p: Lanes, hint: int) -> int:
    """The triangle nearest p. A good `hint` speeds the search; -1 is none."""
    items, skips, boxes = tree
    if hint < 0:
        node = 0
        while items[node] < 0:
            left, right = node + 1, skips[node + 1]
            nearer = box_distance_squared(boxes, left, p) <= box_distance_squared(boxes, right, p)
            node = left if nearer else right
        hint = items[node]
    offset = p - triangle_foot(p, points, triangles, hint)
    best = hint
    least = dot(offset, offset)
    node = 0
    while node < len(items):
        if box_distance_squared(boxes, node, p) >= least:
            node = skips[node]
            continue
        if items[node] >= 0:
            offset = p - triangle_foot(p, points, triangles, items[node])
            if dot(offset, offset) < least:
                best = items[node]
                least = dot(offset, offset)
        node += 1
    return best
