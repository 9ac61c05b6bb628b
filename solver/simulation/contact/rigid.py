"""Contacts that move a rigid body as a whole.

If its vertices were pushed one by one, a weight would get through one body of a stack in each
iteration. Here it gets through one in each sweep.
"""

from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...kernels.jit import inline, kernel
from ...kernels.lanes import Lanes
from ...kernels.points import cross, dot, invert, origin, row, set_row, times, unit_vectors
from ...kernels.svd import rotations_near
from .sweeps import answer, push, relative

SWEEPS = 12
"""In an iteration. What they leave unsolved keeps a stack swaying."""


class Poses(NamedTuple):
    """Of k bodies, for the weights of their vertices."""

    bodies: Ints
    """(n,) each point's body, or -1."""
    arms: Floats
    """(n, 3) from its body's centre."""
    inverse_masses: Floats
    """(k,)."""
    inverse_inertia: Floats
    """(k, 3, 3)."""


class RigidBodies:
    """`bodies` (n,) label the vertices from 0, or are -1. `shapes` (n, 3) have them in any pose."""

    def __init__(self, bodies: Ints, shapes: Floats) -> None:
        self._bodies = bodies.astype(np.int64)
        self._shapes = shapes
        self._count = int(bodies.max()) + 1

    def use(self, weights: Floats, ends: Ints, points: Floats, inverse_masses: Floats) -> None:
        """Take the vertices' `weights`, the contacts' (c, 4) `ends`, and all the `points`.

        Its own are taken out of their `inverse_masses`, as nothing else may move them.
        """
        bodies = np.append(self._bodies, np.full(len(points) - len(weights), -1))
        masses = np.bincount(self._bodies + 1, weights)[1:]
        arms, inertia = np.zeros((len(bodies), 3)), np.empty((self._count, 3, 3))
        self._poses = Poses(bodies, arms, 1 / masses, inertia)
        self._weights = weights.copy()
        self._is_own = np.maximum(bodies[ends[:, 0]], bodies[ends[:, 3]]) >= 0
        is_free = (bodies < 0) & (np.arange(len(bodies)) < len(weights))
        self._sides = np.where(is_free, self._count, bodies)[ends[:, ::3]]
        """(c, 2) what each contact moves: a body, `count` for any other, or -1 for a collider."""
        inverse_masses[bodies >= 0] = 0
        self._inverse_masses = inverse_masses
        self.fit(points.copy())

    def fit(self, points: Floats) -> None:
        """Move each body's `points` to the nearest pose of its shape."""
        centres, spreads = np.zeros((self._count, 2, 3)), np.zeros((self._count, 3, 3))
        given = self._poses, self._weights, self._shapes, points, centres
        _measure(*given, spreads)
        _place(*given, rotations_near(spreads))

    def push(self, listed: Ints, ends: Ints, shares: Floats, forces: Floats, out: Floats) -> None:
        """Add how the `listed` contacts' `forces` move the bodies, as they lay at the last `fit`.

        Pushed vertex by vertex, a light body under a heavy one would be turned inside out.
        """
        _push(self._poses, listed, ends, shares, forces, out)

    def sweep(
        self, listed: Ints, columns: tuple[Floats | Ints, ...], forces: Floats, points: Floats
    ) -> Ints:
        """After `fit`, sweep the `listed` contacts that have a rigid side. Returns the others."""
        is_own = self._is_own[listed]
        given: Any = *columns, self._inverse_masses, forces, points
        own = _interleaved(listed[is_own], self._sides, self._count)
        _sweep(self._poses, own, SWEEPS, *given)
        return listed[~is_own]


@kernel
def _measure(
    poses: Poses, weights: Floats, shapes: Floats, points: Floats, centres: Floats, spreads: Floats
) -> None:
    """The `centres` of the shapes and of the points, and the products of their arms."""
    bodies = poses.bodies
    for vertex in range(len(weights)):
        body = bodies[vertex]
        if body >= 0:
            share = weights[vertex] * poses.inverse_masses[body]
            set_row(centres, 2 * body, row(centres, 2 * body) + share * row(shapes, vertex))
            set_row(centres, 2 * body + 1, row(centres, 2 * body + 1) + share * row(points, vertex))
    for vertex in range(len(weights)):
        body = bodies[vertex]
        for k in range(3 if body >= 0 else 0):
            share = weights[vertex] * poses.inverse_masses[body]
            share *= shapes[vertex, k] - centres[body, 0, k]
            arm = row(points, vertex) - row(centres, 2 * body + 1)
            set_row(spreads, 3 * body + k, row(spreads, 3 * body + k) + share * arm)


@kernel
def _place(
    poses: Poses, weights: Floats, shapes: Floats, points: Floats, centres: Floats, turns: Floats
) -> None:
    bodies, arms, _, inertia = poses
    axes = unit_vectors()
    for at in range(3 * len(inertia)):
        set_row(inertia, at, origin())
    for vertex in range(len(weights)):
        body = bodies[vertex]
        if body >= 0:
            arm = origin()
            for k in range(3):
                arm += (shapes[vertex, k] - centres[body, 0, k]) * row(turns, 3 * body + k)
            set_row(arms, vertex, arm)
            set_row(points, vertex, row(centres, 2 * body + 1) + arm)
            for k in range(3):
                own = weights[vertex] * cross(arm, cross(axes[k], arm))
                set_row(inertia, 3 * body + k, row(inertia, 3 * body + k) + own)
    for body in range(len(inertia)):
        invert(inertia, body)


@inline
def _kick(
    inverse_masses: Floats, inverse_inertia: Floats, body: int, force: Lanes, torque: Lanes,
    moves: Floats,
) -> None:  # fmt: skip
    """Add to the (k, 2, 3) `moves`: each body's shift and turn."""
    set_row(moves, 2 * body, row(moves, 2 * body) + inverse_masses[body] * force)
    set_row(moves, 2 * body + 1, row(moves, 2 * body + 1) + times(inverse_inertia, body, torque))


@inline
def _lever(arms: Floats, ends: Ints, shares: Floats, index: int, side: int) -> Lanes:
    """From a body's centre to where a contact's first `side`, 0, or its second, 1, touches."""
    lever = origin()
    for k in range(4):
        lever += max((1 - 2 * side) * shares[index, k], 0.0) * row(arms, ends[index, k])
    return lever


@inline
def _moved(moves: Floats, body: int, arm: Lanes) -> Lanes:
    return row(moves, 2 * body) + cross(row(moves, 2 * body + 1), arm)


@inline
def _apply(bodies: Ints, arms: Floats, moves: Floats, points: Floats) -> None:
    for vertex in range(len(points)):
        if bodies[vertex] >= 0:
            move = _moved(moves, bodies[vertex], row(arms, vertex))
            set_row(points, vertex, row(points, vertex) + move)


@kernel
def _push(
    poses: Poses, listed: Ints, ends: Ints, shares: Floats, forces: Floats, points: Floats
) -> None:
    bodies, arms, inverse_masses, inverse_inertia = poses
    moves = np.zeros((len(inverse_masses), 2, 3))
    for index in listed:
        for side in range(2):
            body = bodies[ends[index, 3 * side]]
            if body >= 0:
                force = (1.0 - 2 * side) * row(forces, index)
                torque = cross(_lever(arms, ends, shares, index, side), force)
                _kick(inverse_masses, inverse_inertia, body, force, torque, moves)
    _apply(bodies, arms, moves, points)


@kernel
def _interleaved(listed: Ints, sides: Ints, count: int) -> Ints:
    """The `listed` contacts in waves that share no body, which changes no result of a sweep.

    A processor works on several at once, unless each has to wait for the one before.
    """
    reached, waves = np.zeros(count + 2, np.int64), np.empty_like(listed)
    firsts = np.zeros(len(listed) + 1, np.int64)
    for at, index in enumerate(listed):
        one, other = sides[index, 0], sides[index, 1]
        waves[at] = max(reached[one], reached[other])
        reached[one] = reached[other] = waves[at] + 1
        reached[-1] = 0
        firsts[waves[at] + 1] += 1
    for wave in range(len(listed)):
        firsts[wave + 1] += firsts[wave]
    order = np.empty_like(listed)
    for at, index in enumerate(listed):
        order[firsts[waves[at]]] = index
        firsts[waves[at]] += 1
    return order


@kernel
def _sweep(
    poses: Poses, listed: Ints, rounds: int, indices: Ints, shares: Floats, normals: Floats,
    gaps: Floats, cores: Floats, frictions: Floats, strengths: Floats, caps: Floats,
    anchors: Floats, inverse_masses: Floats, forces: Floats, points: Floats,
) -> None:  # fmt: skip
    """As `sweeps.sweep`, where one side or both are rigid. Those have no `inverse_masses`."""
    bodies, arms, body_inverse_masses, inverse_inertia = poses
    moves = np.zeros((len(inverse_inertia), 2, 3))
    sides, levers = np.empty((len(listed), 2), np.int64), np.zeros((len(listed), 2, 3))
    inverses = np.empty((len(listed), 2))
    """The force that moves a contact by a unit: along its normal, and at least across it."""
    errors, has_free = np.empty((len(listed), 3)), np.empty(len(listed), np.bool_)
    """A contact's error before the bodies move, which is constant unless it has a free vertex."""
    for at, index in enumerate(listed):
        normal = row(normals, index)
        along = 0.0
        for k in range(4):
            along += shares[index, k] ** 2 * inverse_masses[indices[index, k]]
        across, has_free[at] = along, along > 0
        set_row(errors, at, relative(indices, shares, index, points) - row(anchors, index))
        for side in range(2):
            sides[at, side] = body = bodies[indices[index, 3 * side]]
            if body >= 0:
                lever = _lever(arms, indices, shares, index, side)
                set_row(levers, 2 * at + side, lever)
                torque, inertia = cross(lever, normal), inverse_inertia
                along += body_inverse_masses[body] + dot(torque, times(inertia, body, torque))
                # No direction turns it more than the worst axis at right angles to the lever.
                trace = inertia[body, 0, 0] + inertia[body, 1, 1] + inertia[body, 2, 2]
                most = trace * dot(lever, lever) - dot(lever, times(inertia, body, lever))
                across += body_inverse_masses[body] + most
        inverses[at, 0], inverses[at, 1] = 1 / along, 1 / across

    pushing, count = np.empty(len(listed), np.int64), 0
    for turn in range(rounds):
        full = turn % 4 == 0
        visits, count = (len(listed), 0) if full else (count, count)
        for visit in range(visits):
            at = visit if full else pushing[visit]
            index = listed[at]
            old, normal = row(forces, index), row(normals, index)
            error = row(errors, at)
            if has_free[at]:
                error = relative(indices, shares, index, points) - row(anchors, index)
            for side in range(2):
                if sides[at, side] >= 0:
                    lever = row(levers, 2 * at + side)
                    error += (1.0 - 2 * side) * _moved(moves, sides[at, side], lever)
            along, across = inverses[at, 0], inverses[at, 1]
            sticking = old - across * error - (along - across) * dot(error, normal) * normal
            if not (dot(sticking, normal) > 0 or dot(old, old) > 0):
                continue
            relief = along * (gaps[index] - cores[index])
            new = answer(sticking, normal, relief, strengths[index], caps[index], frictions[index])
            if full:
                pushing[count] = at
                count += 1
            set_row(forces, index, new)
            if has_free[at]:
                push(indices, shares, index, new - old, inverse_masses, points)
            for side in range(2):
                if sides[at, side] >= 0:
                    force = (1.0 - 2 * side) * (new - old)
                    body, torque = sides[at, side], cross(row(levers, 2 * at + side), force)
                    _kick(body_inverse_masses, inverse_inertia, body, force, torque, moves)
    _apply(bodies, arms, moves, points)
