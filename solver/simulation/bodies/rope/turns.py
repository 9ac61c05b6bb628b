"""How each edge of a rope is turned from its rest pose, as unit quaternions x, y, z, w."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order

from ....arrays import Flags, Floats, Ints
from ....kernels.jit import Core, dealt, inline, kernel, threaded
from ....kernels.lanes import Lanes, load3, store3
from ....kernels.points import cross, dot, invert, norm, origin, row, set_row, times, unit_vectors
from ....mesh.triangles import components

RELUCTANCE = 1e-6
"""To turn at all, beside what holds an edge. It settles a twist that is free."""
SHARPEST = 0.2
"""One plus the cosine of the largest turn that is made at once."""
BUNDLE = 200
"""Edges, about, whose strands are solved together. They fit in a core's first cache."""


class Joints(NamedTuple):
    """Where edges meet, and a forest that spans them."""

    pairs: Ints
    """(j, 2) edges."""
    rigidities: Floats
    """(j,) N m for each radian between their turns."""
    order: Ints
    """The edges, each after its parent."""
    parents: Ints
    """(e,) a root is its own."""
    links: Floats
    """(e,) the rigidity toward the parent."""
    clamped: Flags
    """(e,) the edges whose turns are given."""
    gripped: Flags
    """(e,) and those whose twist is."""
    holds: Floats
    """(e,) the sum of each edge's rigidities."""
    bundles: Ints
    """(b + 1, 2) where each bundle of whole strands begins, in the order and in the pairs."""


def find_joints(edges: Ints, spans: Floats, bending: Floats, clamped: Flags) -> Joints:
    """Of (e, 2) `edges` with the lengths `spans`. `bending` (n,) is in N m²."""
    count = len(edges)
    ends = sp.csr_matrix((np.ones(edges.size), (edges.ravel(), np.arange(count).repeat(2))))
    around = np.maximum(ends @ spans / 2, 1e-300)
    # A chain has its joints too, though they bear nothing.
    most = bending.max()
    shares = bending[: len(around)] / most if most else 1.0
    meeting = sp.csr_matrix(ends.T @ sp.diags(shares / around) @ ends)
    upper = sp.triu(meeting, 1, format="coo")
    pairs = np.column_stack([upper.row, upper.col]).astype(np.int64)

    strands = components(pairs, count)
    roots = np.unique(strands, return_index=True)[1]
    arcs = np.vstack([pairs, np.column_stack([roots, np.full(len(roots), count)])])
    graph = sp.csr_matrix((np.ones(len(arcs)), arcs.T), (count + 1, count + 1))
    order, parents = (each.astype(np.int64) for each in breadth_first_order(graph, count, False))
    parents = parents[:count]
    parents[roots] = roots
    links = most * np.asarray(meeting[np.arange(count), parents]).ravel()
    links[roots] = 0
    links[clamped | clamped[parents]] = 0
    rigidities = most * upper.data
    holds = np.bincount(pairs.ravel(), rigidities.repeat(2), count).astype(float)

    bundles = np.unique(np.cumsum(np.bincount(strands)) // BUNDLE, return_inverse=True)[1][strands]
    order = order[1:][np.argsort(bundles[order[1:]], kind="stable")]
    by_bundle = np.argsort(bundles[pairs[:, 0]], kind="stable")
    pairs, rigidities = pairs[by_bundle], rigidities[by_bundle]
    numbers = np.arange(bundles.max() + 2)
    starts = [np.searchsorted(bundles[each], numbers) for each in (order, pairs[:, 0])]
    return Joints(
        pairs, rigidities, order, parents, links, clamped, np.zeros(count, bool), holds,
        np.column_stack(starts).astype(np.int64),
    )  # fmt: skip


@inline
def turned(turns: Floats, tangents: Floats, edge: int) -> Lanes:
    """The direction of an edge whose rest direction is among the `tangents`."""
    axis = load3(turns, 4 * edge)
    twice = 2.0 * cross(axis, row(tangents, edge))
    return row(tangents, edge) + turns[edge, 3] * twice + cross(axis, twice)


@inline
def _add_torque(pairs: Ints, rigidities: Floats, joint: int, turns: Floats, out: Floats) -> None:
    i, j = pairs[joint, 0], pairs[joint, 1]
    first, second = load3(turns, 4 * i), load3(turns, 4 * j)
    between = turns[i, 3] * second - turns[j, 3] * first + cross(first, second)
    alike = dot(first, second) + turns[i, 3] * turns[j, 3] >= 0
    torque = (2.0 if alike else -2.0) * rigidities[joint] * between
    set_row(out, i, row(out, i) + torque)
    set_row(out, j, row(out, j) - torque)


@kernel
def joint_torques(joints: Joints, turns: Floats) -> Floats:
    """(e, 3) N m on each edge."""
    torques = np.zeros((len(turns), 3))
    for joint in range(len(joints.rigidities)):
        _add_torque(joints.pairs, joints.rigidities, joint, turns, torques)
    return torques


def turn_toward(
    target: Floats, weights: Floats, tangents: Floats, joints: Joints, turns: Floats, out: Floats
) -> None:
    """One Gauss-Newton step from the `turns`, as each edge's weight pulls it along its `target`.

    The step is exact along the forest, so that a twist travels a whole strand at once.
    """
    room = np.empty((len(weights), 3, 3)), np.empty((len(weights), 3))
    _turn_toward(weights, target, tangents, joints, turns, *room, out)


@threaded(above=1000)
def _turn_toward(
    core: Core, weights: Floats, target: Floats, tangents: Floats, joints: Joints, turns: Floats,
    blocks: Floats, torques: Floats, out: Floats,
) -> None:  # fmt: skip
    """On the way out from the roots, the steps take the place of the `torques`."""
    pairs, rigidities, order, parents, links, clamped, gripped, holds, bundles = joints
    axes = unit_vectors()
    for bundle in dealt(core, len(bundles) - 1):
        first, end = bundles[bundle, 0], bundles[bundle + 1, 0]
        for at in range(first, end):
            edge = order[at]
            along = turned(turns, tangents, edge)
            size = norm(row(target, edge)) + 1e-9
            wanted = row(target, edge) * (1 / size)
            pull = weights[edge] * size
            swing = cross(along, wanted) * (2 / max(1 + dot(along, wanted), SHARPEST))
            set_row(torques, edge, pull * swing)
            whole = (1 + RELUCTANCE) * (pull + holds[edge])
            twisting = (gripped[edge] * whole / RELUCTANCE - pull) * along
            for k in range(3):
                set_row(blocks, 3 * edge + k, whole * axes[k] + dot(along, axes[k]) * twisting)
        for joint in range(bundles[bundle, 1], bundles[bundle + 1, 1]):
            _add_torque(pairs, rigidities, joint, turns, torques)

        for at in range(end - 1, first - 1, -1):
            edge = order[at]
            invert(blocks, edge)
            parent, link = parents[edge], links[edge]
            for k in range(3):
                left = row(blocks, 3 * parent + k) - link**2 * row(blocks, 3 * edge + k)
                set_row(blocks, 3 * parent + k, left)
            passed_on = link * times(blocks, edge, row(torques, edge))
            set_row(torques, parent, row(torques, parent) + passed_on)

        for at in range(first, end):
            edge = order[at]
            step = origin()
            if not clamped[edge]:
                torque = row(torques, edge) + links[edge] * row(torques, parents[edge])
                step = times(blocks, edge, torque)
            set_row(torques, edge, step)
            _rotate(turns, edge, 0.5 * step, out)


@inline
def _rotate(turns: Floats, edge: int, half: Lanes, out: Floats) -> None:
    """About `half`, by the angle whose half has that tangent."""
    before = load3(turns, 4 * edge)
    axis = before + turns[edge, 3] * half + cross(half, before)
    real = turns[edge, 3] - dot(half, before)
    scale = 1 / (dot(axis, axis) + real**2) ** 0.5
    store3(out, 4 * edge, scale * axis)
    out[edge, 3] = scale * real
