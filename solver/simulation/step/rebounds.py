"""Restitution. A step stops what collides, and impulses then send rigid bodies off again.

A blow runs through bodies that touch one contact after the other, as in Newton's cradle (after
Smith et al. 2012, Reflections on Simultaneous Impact).
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...kernels.jit import inline, kernel
from ...kernels.lanes import Lanes, point
from ...kernels.points import cross, dot, norm, row, set_row
from ...kernels.rows import dots, lengths
from ...mesh.triangles import components
from ..contact.term import Contacts, clearances
from ..model import Model
from ..state import Motion
from .loads import Loads
from .turning import rigid_pieces

CLOSED = 1.1
"""In its gaps: a contact that is this near passes a blow on."""
SLOWEST = (2.0, 0.1)
"""In the speeds that a step's fall adds, toward the contact and in any direction. Nothing slower
bounces, or it would never come to rest."""
NOISE = 0.01
"""In gaps a step: nor does anything bounce that is slower than this, which a solve may leave."""
MOST_BLOWS = 64
SWEEPS = 200
SETTLED = 1e-4
"""The sweeps end once none changes a velocity by more than this share of what the first did."""


class Touches(NamedTuple):
    """k contacts among b bodies, of which the last stands for all colliders."""

    sides: Ints
    """(k, 2) bodies."""
    arms: Floats
    """(k, 2, 3) from their centres."""
    normals: Floats
    drifts: Floats
    """(k, 3) m/s of the first side past the second, besides what the bodies' velocities make."""
    inverse_masses: Floats
    inverse_inertia: Floats
    """(b, 3, 3)."""


class Rebounds:
    """Velocities are (b, 2, 3): each body's own, and its spin."""

    def __init__(self, model: Model) -> None:
        self._model = model
        is_rigid = np.array([part.is_rigid for part in model.parts])
        rigid = [part for part in model.parts if part.is_rigid]
        self._nodes = np.flatnonzero(model.of_nodes(is_rigid))
        places = model.of_vertices(np.where(is_rigid, np.cumsum(is_rigid) - 1, -1))
        self._bodies = np.append(places, len(rigid)).astype(np.int64)
        """Each vertex's rigid body or -1, and then the colliders'."""
        self._restitutions = np.array([*(part.restitution for part in rigid), 0.0])
        self._inverse_masses = np.array([*((~p.pins.all()) / p.masses.sum() for p in rigid), 0.0])

    def after(
        self, motion: Motion, loads: Loads, contacts: Contacts, pressed: Flags, start: Floats
    ) -> Motion:
        """The `motion` of a step that began with all points at `start`, with its rebounds.

        The `contacts` that `pressed` in it and bounce lose their forces.
        """
        end, h = loads.points(motion.nodes), loads.ahead.h
        sides = self._bodies.take(contacts.points[:, ::3], mode="clip")
        is_closed = pressed | (clearances(contacts, end) < CLOSED * contacts.gaps)
        chosen = is_closed & (sides.min(axis=1) >= 0) & (contacts.keys >= 0)
        if not self._restitutions[sides[chosen]].any():
            return motion
        own, sides = contacts.pick(chosen), np.ascontiguousarray(sides[chosen])
        touches = self._touches(own, sides, motion.nodes, end, (end - start) / h)
        before = self._velocities(loads.motion, motion.nodes)

        # Each contact meets at the speed that its fall has reached by then.
        pushes, falling = self._falls(loads)
        toward = np.einsum("ksc,kc->ks", pushes[sides], own.normals)
        falls = np.diff(falling[sides] * toward)[:, 0]
        speeds = np.maximum(-_parting(touches, before), 0)
        ways = np.maximum(clearances(own, start) - clearances(own, end), 0)
        gains = np.sqrt(np.maximum(speeds**2 + 2 * falls * ways, 0)) - speeds
        gains = np.clip(gains, -h * np.abs(falls), h * np.abs(falls))
        meeting = touches._replace(drifts=touches.drifts - gains[:, None] * own.normals)
        slowest = h * (SLOWEST[0] * np.abs(toward).max(axis=1) + SLOWEST[1] * lengths(pushes).max())
        slowest += NOISE * own.gaps / h

        restitutions = self._restitutions[sides].max(axis=1)
        is_struck = self._struck(sides, (restitutions > 0) & (speeds + gains > slowest))
        if not is_struck.any():
            return motion
        involved = is_struck[sides].any(axis=1)
        listed, none = np.flatnonzero(involved), np.zeros(len(sides))
        lively, dead = before.copy(), before.copy()
        extra = _reflect(meeting, involved, restitutions, slowest, lively)
        extra -= _resolve(meeting, listed, none, none, none, dead)

        # A step that meets late has stopped only a part of the approach.
        velocities = self._velocities(motion, motion.nodes)
        _resolve(touches, listed, none, own.frictions, none, velocities)
        velocities += lively - dead
        _resolve(touches, listed, none, own.frictions, np.maximum(extra, 0), velocities)
        contacts.forces[np.flatnonzero(chosen)[_parting(touches, velocities) > slowest]] = 0
        return self._sent_off(motion, is_struck, velocities, falling[:, None] * pushes)

    def _falls(self, loads: Loads) -> tuple[Floats, Floats]:
        """(b, 3) the outer accelerations, and (b,) the share of them that nothing has held back."""
        motion = loads.motion
        last = np.where(np.isinf(motion.last_step), loads.push, motion.acceleration)
        pushes, last = (
            np.vstack([each[self._nodes].reshape(-1, 4, 3).mean(axis=1), np.zeros(3)])
            for each in (loads.push, last)
        )
        shares = np.clip(dots(last, pushes) / (dots(pushes, pushes) + 1e-300), 0, 1)
        return pushes, shares * (self._inverse_masses > 0)

    def _touches(
        self, contacts: Contacts, sides: Ints, nodes: Floats, points: Floats, velocities: Floats
    ) -> Touches:
        bodies = rigid_pieces(nodes[self._nodes])
        shares = np.maximum(np.stack([contacts.shares, -contacts.shares], axis=1), 0)
        arms = shares @ points[contacts.points] - np.vstack([bodies.centres, np.zeros(3)])[sides]
        of_colliders = contacts.shares * (contacts.points >= len(self._model.pins))
        drifts = np.einsum("kv,kvc->kc", of_colliders, velocities[contacts.points])
        inertia = np.concatenate([bodies.inverse_inertia, np.zeros((1, 3, 3))])
        inertia *= self._inverse_masses[:, None, None]
        return Touches(sides, arms, contacts.normals, drifts, self._inverse_masses, inertia)

    def _velocities(self, motion: Motion, nodes: Floats) -> Floats:
        """Those that the bodies have at `nodes`, with the momenta of that `motion`."""
        own = self._nodes
        momenta = rigid_pieces(motion.nodes[own]).momenta(motion.velocity[own])
        momenta[:, 1] = rigid_pieces(nodes[own]).spins(momenta[:, 1])
        return np.concatenate([momenta, np.zeros((1, 2, 3))])

    def _struck(self, sides: Ints, is_blow: Flags) -> Flags:
        """(b,) the free bodies that a blow reaches."""
        is_free = self._inverse_masses > 0
        heaps = components(sides[is_free[sides].all(axis=1)], len(is_free))
        return is_free & np.isin(heaps, heaps[sides[is_blow]])

    def _sent_off(self, motion: Motion, bodies: Flags, velocities: Floats, falls: Floats) -> Motion:
        """The `motion`, in which those `bodies` have new velocities, and a history of free flight.

        `falls` are the (b, 3) accelerations of that.
        """
        speeds, spins = velocities[bodies].repeat(4, axis=0).swapaxes(0, 1)
        rows = self._nodes[bodies[:-1].repeat(4)]
        velocity, mean, acceleration = (each.copy() for each in motion[1:4])
        velocity[rows] = speeds + np.cross(spins, rigid_pieces(motion.nodes[rows]).arms)
        acceleration[rows] = falls[bodies].repeat(4, axis=0)
        mean[rows] = velocity[rows] - motion.last_step[rows] / 2 * acceleration[rows]
        return motion._replace(velocity=velocity, mean_velocity=mean, acceleration=acceleration)


def _parting(touches: Touches, velocities: Floats) -> Floats:
    """(k,) m/s along the normals."""
    own = velocities[touches.sides]
    moves = own[:, :, 0] + np.cross(own[:, :, 1], touches.arms)
    return dots(moves[:, 0] - moves[:, 1] + touches.drifts, touches.normals)


def _reflect(
    touches: Touches, involved: Flags, restitutions: Floats, slowest: Floats, velocities: Floats
) -> Floats:
    """Let the contacts that approach rebound, until none does. Returns their (k,) impulses.

    One that cannot bounce, or has a side that cannot move, holds throughout: so a plank on the
    floor is as firm as the floor.
    """
    impulses, none = np.zeros((2, len(involved)))
    is_firm = (restitutions == 0) | (touches.inverse_masses[touches.sides] == 0).any(axis=1)
    for _ in range(MOST_BLOWS):
        speeds = -_parting(touches, velocities)
        blows = involved & (restitutions > 0) & (speeds > slowest + SETTLED * np.abs(speeds).max())
        if not blows.any():
            break
        listed = np.flatnonzero(blows | (involved & is_firm))
        impulses += _resolve(touches, listed, blows * restitutions * speeds, none, none, velocities)
    return impulses + _resolve(touches, np.flatnonzero(involved), none, none, none, velocities)


@inline
def _spin(touches: Touches, body: int, torque: Lanes) -> Lanes:
    inertia = touches.inverse_inertia
    x, y, z = row(inertia, 3 * body), row(inertia, 3 * body + 1), row(inertia, 3 * body + 2)
    return point(dot(x, torque), dot(y, torque), dot(z, torque))


@inline
def _compliance(touches: Touches, index: int, way: Lanes) -> float:
    """The speed along a unit `way` that a unit impulse along it makes."""
    total = 1e-300
    for side in range(2):
        body, torque = touches.sides[index, side], cross(row(touches.arms, 2 * index + side), way)
        total += touches.inverse_masses[body] + dot(torque, _spin(touches, body, torque))
    return total


@inline
def _slip(touches: Touches, index: int, velocities: Floats) -> Lanes:
    slip = row(touches.drifts, index)
    for side in range(2):
        body, arm = touches.sides[index, side], row(touches.arms, 2 * index + side)
        own = row(velocities, 2 * body) + cross(row(velocities, 2 * body + 1), arm)
        slip += (1.0 - 2 * side) * own
    return slip


@inline
def _strike(touches: Touches, index: int, impulse: Lanes, velocities: Floats) -> None:
    for side in range(2):
        body, own = touches.sides[index, side], (1.0 - 2 * side) * impulse
        spin = _spin(touches, body, cross(row(touches.arms, 2 * index + side), own))
        speed = touches.inverse_masses[body] * own
        set_row(velocities, 2 * body, row(velocities, 2 * body) + speed)
        set_row(velocities, 2 * body + 1, row(velocities, 2 * body + 1) + spin)


@kernel
def _resolve(
    touches: Touches, listed: Ints, goals: Floats, frictions: Floats, pressed: Floats,
    velocities: Floats,
) -> Floats:  # fmt: skip
    """Make the `listed` contacts part at least at their `goals`, by projected Gauss-Seidel.

    Returns the (k,) impulses along the normals. Friction goes by those and what is `pressed`.
    """
    impulses, shears = np.zeros(len(goals)), np.zeros((len(goals), 3))
    first = 0.0
    for _ in range(SWEEPS):
        largest = 0.0
        for index in listed:
            normal = row(touches.normals, index)
            compliance = _compliance(touches, index, normal)
            lack = goals[index] - dot(_slip(touches, index, velocities), normal)
            more = max(lack / compliance, -impulses[index])
            impulses[index] += more
            _strike(touches, index, more * normal, velocities)
            largest = max(largest, abs(more) * compliance)
            if frictions[index] > 0:
                slip = _slip(touches, index, velocities)
                slip -= dot(slip, normal) * normal
                compliance = _compliance(touches, index, slip / (norm(slip) + 1e-300))
                old = row(shears, index)
                shear = old - slip / compliance
                most = frictions[index] * (impulses[index] + pressed[index])
                shear *= min(most / (norm(shear) + 1e-300), 1.0)
                set_row(shears, index, shear)
                _strike(touches, index, shear - old, velocities)
                largest = max(largest, norm(shear - old) * compliance)
        first = max(first, largest)
        if largest <= SETTLED * first:
            break
    return impulses
