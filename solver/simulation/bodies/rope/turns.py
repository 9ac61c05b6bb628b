"""How each edge of a rope is turned from its rest pose, as unit quaternions x, y, z, w."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order

from ....arrays import Flags, Floats, Ints
from ....kernels.jit import inline, kernel
from ....kernels.lanes import Lanes, load3, point, store3
from ....kernels.points import cross, dot, norm, row, set_row
from ....mesh.triangles import components

RELUCTANCE = 1e-6
"""To turn at all, beside what holds an edge. It settles a twist that is free."""
SHARPEST = 0.2
"""One plus the cosine of the largest turn that is made at once."""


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

    roots = np.unique(components(pairs, count), return_index=True)[1]
    arcs = np.vstack([pairs, np.column_stack([roots, np.full(len(roots), count)])])
    graph = sp.csr_matrix((np.ones(len(arcs)), arcs.T), (count + 1, count + 1))
    order, parents = (each.astype(np.int64) for each in breadth_first_order(graph, count, False))
    parents = parents[:count]
    parents[roots] = roots
    links = most * np.asarray(meeting[np.arange(count), parents]).ravel()
    links[roots] = 0
    links[clamped | clamped[parents]] = 0
    return Joints(
        pairs, most * upper.data, order[1:], parents, links, clamped, np.zeros(count, bool)
    )


@inline
def turned(turns: Floats, tangents: Floats, edge: int) -> Lanes:
    """The direction of an edge whose rest direction is among the `tangents`."""
    axis = load3(turns, 4 * edge)
    twice = 2.0 * cross(axis, row(tangents, edge))
    return row(tangents, edge) + turns[edge, 3] * twice + cross(axis, twice)


@inline
def _unit_vectors() -> tuple[Lanes, Lanes, Lanes]:
    return point(1.0, 0.0, 0.0), point(0.0, 1.0, 0.0), point(0.0, 0.0, 1.0)


@inline
def _times(blocks: Floats, edge: int, vector: Lanes) -> Lanes:
    x, y, z = row(blocks, 3 * edge), row(blocks, 3 * edge + 1), row(blocks, 3 * edge + 2)
    return point(dot(x, vector), dot(y, vector), dot(z, vector))


@inline
def _invert(blocks: Floats, edge: int) -> None:
    """Of a symmetric block, in place."""
    x, y, z = row(blocks, 3 * edge), row(blocks, 3 * edge + 1), row(blocks, 3 * edge + 2)
    scale = 1 / dot(x, cross(y, z))
    set_row(blocks, 3 * edge, scale * cross(y, z))
    set_row(blocks, 3 * edge + 1, scale * cross(z, x))
    set_row(blocks, 3 * edge + 2, scale * cross(x, y))


@kernel
def joint_torques(joints: Joints, turns: Floats) -> Floats:
    """(e, 3) N m on each edge."""
    pairs, rigidities = joints.pairs, joints.rigidities
    torques = np.zeros((len(turns), 3))
    for joint in range(len(rigidities)):
        i, j = pairs[joint, 0], pairs[joint, 1]
        first, second = load3(turns, 4 * i), load3(turns, 4 * j)
        between = turns[i, 3] * second - turns[j, 3] * first + cross(first, second)
        alike = dot(first, second) + turns[i, 3] * turns[j, 3] >= 0
        torque = (2.0 if alike else -2.0) * rigidities[joint] * between
        set_row(torques, i, row(torques, i) + torque)
        set_row(torques, j, row(torques, j) - torque)
    return torques


@kernel
def turn_toward(
    target: Floats, weights: Floats, tangents: Floats, joints: Joints, turns: Floats
) -> None:
    """One Gauss-Newton step on the `turns`, as each edge's weight pulls it along its `target`.

    The step is exact along the forest, so that a twist travels a whole strand at once.
    """
    pairs, rigidities, order, parents, links, clamped, gripped = joints
    count = len(weights)
    torques = joint_torques(joints, turns)
    holds = np.zeros(count)
    for joint in range(len(rigidities)):
        holds[pairs[joint, 0]] += rigidities[joint]
        holds[pairs[joint, 1]] += rigidities[joint]

    blocks = np.empty((count, 3, 3))
    axes = _unit_vectors()
    for edge in range(count):
        along = turned(turns, tangents, edge)
        size = norm(row(target, edge)) + 1e-9
        wanted = row(target, edge) * (1 / size)
        pull = weights[edge] * size
        swing = cross(along, wanted) * (2 / max(1 + dot(along, wanted), SHARPEST))
        set_row(torques, edge, row(torques, edge) + pull * swing)
        whole = (1 + RELUCTANCE) * (pull + holds[edge])
        twisting = gripped[edge] * whole / RELUCTANCE - pull
        for k in range(3):
            set_row(blocks, 3 * edge + k, whole * axes[k] + twisting * dot(along, axes[k]) * along)

    for edge in order[::-1]:
        _invert(blocks, edge)
        parent, link = parents[edge], links[edge]
        for k in range(3):
            left = row(blocks, 3 * parent + k) - link**2 * row(blocks, 3 * edge + k)
            set_row(blocks, 3 * parent + k, left)
        passed_on = link * _times(blocks, edge, row(torques, edge))
        set_row(torques, parent, row(torques, parent) + passed_on)

    steps = np.zeros((count, 3))
    for edge in order:
        if not clamped[edge]:
            step = _times(
                blocks, edge, row(torques, edge) + links[edge] * row(steps, parents[edge])
            )
            set_row(steps, edge, step)
            _rotate(turns, edge, 0.5 * step)


@inline
def _rotate(turns: Floats, edge: int, half: Lanes) -> None:
    """About `half`, by the angle whose half has that tangent."""
    before = load3(turns, 4 * edge)
    axis = before + turns[edge, 3] * half + cross(half, before)
    real = turns[edge, 3] - dot(half, before)
    scale = 1 / (dot(axis, axis) + real**2) ** 0.5
    store3(turns, 4 * edge, scale * axis)
    turns[edge, 3] = scale * real
