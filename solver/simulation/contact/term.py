"""Frictional contact with a matrix that does not depend on who touches whom (Daviet 2020).

Every surface vertex is one row. All contacts are resolved together inside the proximal step, by
Gauss-Seidel sweeps that start from the forces of the last accepted iteration.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...arrays import Flags, Floats, Ints
from ...kernels.jit import Core, dealt, inline, kernel, threaded
from ...kernels.lanes import Lanes
from ...kernels.points import dot, norm, origin, row, set_row
from ...kernels.rows import dots
from ...terms.term import Term

SWEEPS = 3
RIGID_SWEEPS = 12
"""More, among things that cannot give. What is left unsolved there keeps a stack swaying."""
SEPARATING_SWEEPS = 12
SOFTNESS = 1e-3
"""A contact's compliance beside its vertices'. It keeps the forces of a pinch finite."""


class Contacts(NamedTuple):
    """Each says: normal . sum(share point) >= gap, over four points.

    The gap gives way to a force over the cap, but only down to the core. So a tight spot squeezes
    the thickness before anything else has to give.
    """

    keys: Ints
    """(k,) names the two features."""
    points: Ints
    """(k, 4)."""
    shares: Floats
    """(k, 4) barycentric weights, negative on the second side."""
    normals: Floats
    """(k, 3)."""
    gaps: Floats
    """(k,) metres."""
    cores: Floats
    """(k,) metres; minus infinity where the surfaces may cross."""
    frictions: Floats
    """(k,) Coulomb coefficients."""
    caps: Floats
    """(k,) newtons."""
    forces: Floats
    """(k, 3) newtons, on the first side."""

    @classmethod
    def zeros(cls, count: int) -> "Contacts":
        keys, points = np.zeros(count, np.int64), np.zeros((count, 4), np.int64)
        shapes: list[int | tuple[int, int]] = [
            (count, 4),
            (count, 3),
            count,
            count,
            count,
            count,
            (count, 3),
        ]
        return cls(keys, points, *(np.zeros(shape) for shape in shapes))

    @property
    def pressures(self) -> Floats:
        """(k,) the forces along the normals."""
        return dots(self.forces, self.normals)

    def pick(self, which: Flags | slice) -> "Contacts":
        if isinstance(which, slice):
            return Contacts._make(column[which] for column in self)
        rows = np.flatnonzero(which)
        return Contacts._make(column.take(rows, axis=0) for column in self)

    def join(self, other: "Contacts") -> "Contacts":
        return Contacts._make(map(np.concatenate, zip(self, other, strict=True)))


class Contact(Term):
    """Keeps the surface vertices `operator` x clear of each other and of the colliders.

    Contacts number the surface vertices first and the colliders' after them.
    """

    name = "contact"

    def __init__(self, operator: sp.spmatrix, movable: Flags, rigid: Flags | bool = False) -> None:
        super().__init__(operator, 1)
        self._movable = movable
        self._rigid = np.broadcast_to(rigid, len(movable))
        self.resolved = np.zeros((len(movable), 3))
        """All points, as the latest proximal step left them."""
        self.use(Contacts.zeros(0), self.resolved, self.resolved)

    def use(self, contacts: Contacts, start: Floats, end: Floats) -> None:
        """Enforce `contacts` from now on, for a step from `start` to `end`. Set `weights` first."""
        self.contacts, self.resolved = contacts, end.copy()
        self._mobility = np.zeros(len(end))
        self._mobility[: len(self.weights)] = self._movable[: len(self.weights)] / self.weights
        self._anchors = np.empty_like(contacts.normals)
        self._inverses = np.empty_like(contacts.gaps)
        _prepare(self._anchors, self._inverses, contacts, start, self._mobility)
        self._trial = contacts.forces.copy()
        self._listed = self._accepted = np.flatnonzero(contacts.pressures)
        """The contacts that the latest proximal step swept, and the latest accepted one."""
        self._borne = np.zeros(len(contacts.keys), bool)
        self._firm = np.zeros(0, np.int64)
        if self._rigid.any():
            self._find_rigid()

    def burdens(self) -> Floats:
        """(count,) the newtons on each vertex from the contacts that a rigid body is part of."""
        borne, count = self.contacts.pick(self._borne), len(self.weights)
        pressures = np.abs(borne.shares) * borne.pressures[:, None]
        return np.bincount(borne.points.ravel(), pressures.ravel(), count)[:count].astype(float)

    def _find_rigid(self) -> None:
        ends = self.contacts.points[:, ::3]
        is_collider = ends >= len(self._rigid)
        is_rigid = self._rigid.take(ends, mode="clip") & ~is_collider
        self._borne = is_rigid.any(axis=1)
        self._firm = np.flatnonzero((is_rigid | is_collider).all(axis=1))

    def dual(self) -> Floats:
        """(count, 3) the scaled dual that stands for the contacts' present forces."""
        shifts = np.zeros_like(self.resolved)
        self._push(shifts)
        return -shifts[: len(self.weights)]

    def prox(self, target: Floats, out: Floats) -> None:
        self.resolved[: len(target)] = target[:, 0]
        self._push(self.resolved)
        contacts = self.contacts
        pressing = np.empty(len(contacts.keys), bool)
        geometry = contacts.points, contacts.shares, contacts.normals
        _find_pressing(*geometry, contacts.forces, self._anchors, self.resolved, pressing)
        pressing[self._firm] = True
        self._listed = np.flatnonzero(pressing)
        _copy_rows(self._listed, contacts.forces, self._trial)
        laws = contacts.gaps, contacts.cores, contacts.frictions, contacts.caps
        given = *geometry, *laws, self._anchors, self._inverses, self._mobility
        _sweep(self._listed, SWEEPS, *given, self._trial, self.resolved)
        if len(self._firm):
            _sweep(self._firm, RIGID_SWEEPS, *given, self._trial, self.resolved)
        out[:, 0] = self.resolved[: len(target)]

    def accept(self) -> None:
        self._accepted = self._listed
        _copy_rows(self._accepted, self._trial, self.contacts.forces)

    def _push(self, points: Floats) -> None:
        """Move the `points` by the accepted forces."""
        contacts = self.contacts
        given = contacts.points, contacts.shares, contacts.forces, self._mobility
        _push_listed(self._accepted, *given, points)


def separate(contacts: Contacts, points: Floats, mobility: Floats) -> Floats:
    """`points` pushed apart, without friction, toward each contact's gap. Momentum is kept."""
    pushed = points.copy()
    _separate(contacts, mobility, pushed)
    return pushed


@inline
def _relative(indices: Ints, shares: Floats, index: int, points: Floats) -> Lanes:
    total = origin()
    for k in range(4):
        total += shares[index, k] * row(points, indices[index, k])
    return total


@inline
def _push(
    indices: Ints, shares: Floats, index: int, force: Lanes, mobility: Floats, points: Floats
) -> None:
    for k in range(4):
        point = indices[index, k]
        move = shares[index, k] * mobility[np.uint64(point)]
        set_row(points, point, row(points, point) + move * force)


def clearances(contacts: Contacts, points: Floats) -> Floats:
    """(k,) how far apart each contact is at `points`, along its normal."""
    out = np.empty(len(contacts.gaps))
    _clearances(contacts.points, contacts.shares, contacts.normals, points, out)
    return out


@threaded(above=16_000)
def _clearances(
    core: Core, indices: Ints, shares: Floats, normals: Floats, points: Floats, out: Floats
) -> None:
    for index in dealt(core, len(out)):
        out[index] = dot(_relative(indices, shares, index, points), row(normals, index))


@kernel
def _separate(contacts: Contacts, mobility: Floats, points: Floats) -> None:
    indices, shares, normals, gaps = (
        contacts.points,
        contacts.shares,
        contacts.normals,
        contacts.gaps,
    )
    for _ in range(SEPARATING_SWEEPS):
        done = True
        for index in range(len(gaps)):
            normal = row(normals, index)
            lack = gaps[index] - dot(_relative(indices, shares, index, points), normal)
            if lack < 0.2 * gaps[index]:
                continue
            compliance = most = 0.0
            for k in range(4):
                compliance += shares[index, k] ** 2 * mobility[indices[index, k]]
                most = max(most, mobility[indices[index, k]])
            # A point with little leverage would have to be thrown far.
            if compliance > 1e-6 * most:
                force = lack / max(compliance, 0.05 * most)
                _push(indices, shares, index, force * normal, mobility, points)
                done = False
        if done:
            break


@threaded(above=12_000)
def _prepare(
    core: Core, anchors: Floats, inverses: Floats, contacts: Contacts, start: Floats,
    mobility: Floats,
) -> None:  # fmt: skip
    """Where each contact sits when it sticks, and the force that moves it by a unit."""
    for index in dealt(core, len(inverses)):
        apart = _relative(contacts.points, contacts.shares, index, start)
        normal = row(contacts.normals, index)
        set_row(anchors, index, apart + (contacts.gaps[index] - dot(apart, normal)) * normal)
        compliance = 0.0
        for k in range(4):
            compliance += contacts.shares[index, k] ** 2 * mobility[contacts.points[index, k]]
        inverses[index] = 1 / compliance if compliance > 0 else 0.0


@kernel
def _push_listed(
    listed: Ints, indices: Ints, shares: Floats, forces: Floats, mobility: Floats, points: Floats
) -> None:
    for index in listed:
        _push(indices, shares, index, row(forces, index), mobility, points)


@kernel
def _copy_rows(listed: Ints, source: Floats, target: Floats) -> None:
    for index in listed:
        set_row(target, index, row(source, index))


@threaded(above=16_000)
def _find_pressing(
    core: Core, indices: Ints, shares: Floats, normals: Floats, forces: Floats, anchors: Floats,
    points: Floats, out: Flags,
) -> None:  # fmt: skip
    """The contacts that push or are broken. Most are neither, and need no sweep."""
    for index in dealt(core, len(out)):
        normal = row(normals, index)
        error = _relative(indices, shares, index, points) - row(anchors, index)
        out[index] = (dot(error, normal) < 0) | (dot(row(forces, index), normal) > 0)


@kernel
def _sweep(
    listed: Ints, sweeps: int, indices: Ints, shares: Floats, normals: Floats, gaps: Floats,
    cores: Floats, frictions: Floats, caps: Floats, anchors: Floats, inverses: Floats,
    mobility: Floats, forces: Floats, points: Floats,
) -> None:  # fmt: skip
    """Every fourth sweep visits all `listed` contacts; those between, only the ones that push."""
    pushing, count = np.empty(len(listed), np.int64), 0
    for sweep in range(sweeps):
        full = sweep % 4 == 0
        visits, count = (len(listed), 0) if full else (count, count)
        for visit in range(visits):
            index = listed[visit] if full else pushing[visit]
            old, normal = row(forces, index), row(normals, index)
            error = _relative(indices, shares, index, points) - row(anchors, index)
            sticking = (old - inverses[index] * error) * (1 / (1 + SOFTNESS))
            pressure = dot(sticking, normal)
            if pressure > 0:
                shear = sticking - pressure * normal
                if pressure > caps[index]:
                    relief = inverses[index] * (gaps[index] - cores[index])
                    pressure = max(caps[index], pressure - relief)
                held = frictions[index] * pressure / (norm(shear) + 1e-300)
                new = pressure * normal + min(held, 1.0) * shear
                if full:
                    pushing[count] = index
                    count += 1
            elif dot(old, old) > 0:
                new = origin()
            else:
                continue
            set_row(forces, index, new)
            _push(indices, shares, index, new - old, mobility, points)
