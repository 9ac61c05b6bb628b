"""Frictional contact with a matrix that does not depend on who touches whom (Daviet 2020).

Every surface vertex is one row. All contacts are resolved together inside the proximal step, by
Gauss-Seidel sweeps that start from the forces of the last accepted iteration.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...arrays import Flags, Floats, Ints
from ...kernels.jit import Core, dealt, kernel, share_count, threaded
from ...kernels.points import dot, row, set_row
from ...kernels.rows import dots
from ...terms.term import Term
from .rigid import RigidBodies
from .sweeps import (
    BETWEEN,
    EVERYWHERE,
    copy_rows,
    find_pressing,
    push,
    push_listed,
    relative,
    sweep,
)

SWEEPS = 3
SEPARATING_SWEEPS = 12
REGION = 600
"""Pushing contacts for each core that sweeps."""
_ALL = np.array([EVERYWHERE])


class Contacts(NamedTuple):
    """Each says: normal . sum(share point) >= gap, over four points.

    The gap gives way to a force over the strength, down to the core, and the core to one over the
    cap. So a tight spot squeezes the thickness before anything else has to give.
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
    """(k,) metres."""
    frictions: Floats
    """(k,) Coulomb coefficients."""
    strengths: Floats
    """(k,) newtons."""
    caps: Floats
    """(k,) newtons; infinite between bodies."""
    forces: Floats
    """(k, 3) newtons, on the first side."""

    @classmethod
    def zeros(cls, count: int) -> "Contacts":
        keys, points = np.zeros(count, np.int64), np.zeros((count, 4), np.int64)
        normals, forces = np.zeros((2, count, 3))
        return cls._make(
            [keys, points, np.zeros((count, 4)), normals, *np.zeros((5, count)), forces]
        )

    @property
    def pressures(self) -> Floats:
        """(k,) the forces along the normals."""
        return dots(self.forces, self.normals)

    @property
    def pushing(self) -> Ints:
        """The rows of those that have a force."""
        return np.flatnonzero(self.pressures != 0)  # numpy scans flags six times as fast.

    def pick(self, which: Flags | slice) -> "Contacts":
        if isinstance(which, slice):
            return Contacts._make(column[which] for column in self)
        rows = np.flatnonzero(which)
        if not len(rows):
            return NO_CONTACTS
        return Contacts._make(column.take(rows, axis=0) for column in self)

    def join(self, other: "Contacts") -> "Contacts":
        return Contacts._make(map(np.concatenate, zip(self, other, strict=True)))


NO_CONTACTS = Contacts.zeros(0)


class Contact(Term):
    """Keeps the surface vertices `operator` x clear of each other and of the colliders.

    Contacts number the surface vertices first and the colliders' after them.
    """

    name = "contact"

    def __init__(
        self, operator: sp.spmatrix, movable: Flags, rigid: RigidBodies | None = None
    ) -> None:
        super().__init__(operator, 1)
        self._movable = movable
        self._rigid = rigid
        self.resolved = np.zeros((len(movable), 3))
        """All points, as the latest proximal step left them."""
        self.use(NO_CONTACTS, self.resolved, self.resolved)

    def use(self, contacts: Contacts, start: Floats, end: Floats) -> None:
        """Enforce `contacts` from now on, for a step from `start` to `end`. Set `weights` first."""
        self.contacts, self.resolved = contacts, end.copy()
        self._inverse_masses = np.zeros(len(end))
        self._inverse_masses[: len(self.weights)] = (
            self._movable[: len(self.weights)] / self.weights
        )
        self._anchors = np.empty_like(contacts.normals)
        self._inverses = np.empty_like(contacts.gaps)
        self._homes = np.empty_like(contacts.keys)
        self._trial = contacts.forces.copy()
        self._listed = self._accepted = contacts.pushing
        """The contacts that the latest proximal step swept, and the latest accepted one."""
        count = share_count(len(self._listed), REGION)
        self._turns = [np.arange(count), np.array([BETWEEN])] if count > 1 else [_ALL]
        """The regions that are swept together."""
        regions = _regions(contacts.points.take(self._listed, axis=0), count, len(end))
        _prepare(
            self._anchors,
            self._inverses,
            self._homes,
            contacts,
            start,
            self._inverse_masses,
            regions,
        )
        if self._rigid:
            self._rigid.use(self.weights, contacts.points, end, self._inverse_masses)

    def dual(self) -> Floats:
        """(count, 3) the scaled dual that stands for the contacts' present forces."""
        shifts = np.zeros_like(self.resolved)
        self._push(shifts)
        return -shifts[: len(self.weights)]

    def prox(self, target: Floats, out: Floats) -> None:
        self.resolved[: len(target)] = target[:, 0]
        self._push(self.resolved)
        contacts, rigid = self.contacts, self._rigid
        if rigid:
            rigid.fit(self.resolved)
        pressing = np.empty(len(contacts.keys), bool)
        geometry = contacts.points, contacts.shares, contacts.normals
        find_pressing(*geometry, contacts.forces, self._anchors, self.resolved, pressing)
        self._listed = others = np.flatnonzero(pressing)
        copy_rows(self._listed, contacts.forces, self._trial)
        laws = contacts.gaps, contacts.cores, contacts.frictions, contacts.strengths, contacts.caps
        given, moved = (*geometry, *laws, self._anchors), (self._trial, self.resolved)
        if rigid:
            others = rigid.sweep(others, given, *moved)
        for regions in self._turns if len(others) else ():
            masses = self._inverses, self._inverse_masses
            sweep(regions, self._homes, others, SWEEPS, *given, *masses, *moved)
        out[:, 0] = self.resolved[: len(target)]

    def accept(self) -> None:
        self._accepted = self._listed
        copy_rows(self._accepted, self._trial, self.contacts.forces)

    def _push(self, points: Floats) -> None:
        """Move the `points` by the accepted forces."""
        contacts = self.contacts
        given = self._accepted, contacts.points, contacts.shares, contacts.forces
        for regions in self._turns:
            push_listed(regions, self._homes, *given, self._inverse_masses, points)
        if self._rigid:
            self._rigid.push(*given, points)


def _regions(ends: Ints, count: int, vertices: int) -> Ints:
    """(vertices,) labels for `count` runs of them, that have as many of the (k, 4) `ends` each."""
    if count == 1:
        return np.zeros(vertices, np.int64)
    cuts = np.sort(np.minimum(ends[:, 0], ends[:, 3]))[len(ends) * np.arange(1, count) // count]
    return np.arange(count, dtype=np.int64).repeat(np.diff([0, *cuts, vertices]))


def separate(contacts: Contacts, points: Floats, inverse_masses: Floats) -> Floats:
    """`points` pushed apart, without friction, toward each contact's gap. Momentum is kept."""
    pushed = points.copy()
    _separate(contacts, inverse_masses, pushed)
    return pushed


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
        out[index] = dot(relative(indices, shares, index, points), row(normals, index))


@kernel
def _separate(contacts: Contacts, inverse_masses: Floats, points: Floats) -> None:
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
            lack = gaps[index] - dot(relative(indices, shares, index, points), normal)
            if lack < 0.2 * gaps[index]:
                continue
            compliance = most = 0.0
            for k in range(4):
                compliance += shares[index, k] ** 2 * inverse_masses[indices[index, k]]
                most = max(most, inverse_masses[indices[index, k]])
            # A point with little leverage would have to be thrown far.
            if compliance > 1e-6 * most:
                force = lack / max(compliance, 0.05 * most)
                push(indices, shares, index, force * normal, inverse_masses, points)
                done = False
        if done:
            break


@threaded(above=12_000)
def _prepare(
    core: Core, anchors: Floats, inverses: Floats, homes: Ints, contacts: Contacts, start: Floats,
    inverse_masses: Floats, regions: Ints,
) -> None:  # fmt: skip
    """Where each contact sits when it sticks, the force that moves it by a unit, and its home."""
    for index in dealt(core, len(inverses)):
        apart = relative(contacts.points, contacts.shares, index, start)
        normal = row(contacts.normals, index)
        set_row(anchors, index, apart + (contacts.gaps[index] - dot(apart, normal)) * normal)
        compliance = 0.0
        lowest, highest = len(regions), -1
        for k in range(4):
            point = contacts.points[index, k]
            compliance += contacts.shares[index, k] ** 2 * inverse_masses[point]
            if inverse_masses[point] > 0:
                lowest, highest = min(lowest, regions[point]), max(highest, regions[point])
        homes[index] = lowest if lowest == highest else BETWEEN
        inverses[index] = 1 / compliance if compliance > 0 else 0.0
