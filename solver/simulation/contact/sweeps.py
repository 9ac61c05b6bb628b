"""Gauss-Seidel sweeps over the columns of `Contacts`.

The vertices are cut into regions. A contact's home is the region of all the vertices that it moves,
so each region can be swept on a core of its own. A sweep takes the contacts that are at home in one
of its `regions`, or all of them for `EVERYWHERE`.
"""

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...kernels.jit import Core, dealt, inline, kernel, threaded
from ...kernels.lanes import Lanes
from ...kernels.points import dot, norm, origin, row, set_row

SOFTNESS = 1e-3
"""A contact's compliance beside its vertices'. It keeps the forces of a pinch finite."""
EVERYWHERE = -1
BETWEEN = -2
"""The home of a contact that joins regions."""


@inline
def relative(indices: Ints, shares: Floats, index: int, points: Floats) -> Lanes:
    total = origin()
    for k in range(4):
        total += shares[index, k] * row(points, indices[index, k])
    return total


@inline
def push(
    indices: Ints, shares: Floats, index: int, force: Lanes, inverse_masses: Floats, points: Floats
) -> None:
    """Also rewrites the points that cannot move, unchanged, which costs less than a branch."""
    for k in range(4):
        point = indices[index, k]
        move = shares[index, k] * inverse_masses[np.uint64(point)]
        set_row(points, point, row(points, point) + move * force)


@inline
def answer(
    sticking: Lanes, normal: Lanes, relief: float, strength: float, cap: float, friction: float
) -> Lanes:
    """A contact's force, if `sticking` would hold it at its gap and `relief` less at its core."""
    sticking = sticking * (1 / (1 + SOFTNESS))
    pressure = dot(sticking, normal)
    if not pressure > 0:
        return origin()
    shear = sticking - pressure * normal
    if pressure > strength:
        pressure = min(max(strength, pressure - relief), cap)
    return pressure * normal + min(friction * pressure / (norm(shear) + 1e-300), 1.0) * shear


@threaded(above=1)
def push_listed(
    core: Core, regions: Ints, homes: Ints, listed: Ints, indices: Ints, shares: Floats,
    forces: Floats, inverse_masses: Floats, points: Floats,
) -> None:  # fmt: skip
    for at in dealt(core, len(regions)):
        for index in listed:
            if regions[at] == homes[index] or regions[at] == EVERYWHERE:
                push(indices, shares, index, row(forces, index), inverse_masses, points)


@kernel
def copy_rows(listed: Ints, source: Floats, target: Floats) -> None:
    for index in listed:
        set_row(target, index, row(source, index))


@threaded(above=16_000)
def find_pressing(
    core: Core, indices: Ints, shares: Floats, normals: Floats, forces: Floats, anchors: Floats,
    points: Floats, out: Flags,
) -> None:  # fmt: skip
    """The contacts that push or are broken. Most are neither, and need no sweep."""
    for index in dealt(core, len(out)):
        normal = row(normals, index)
        error = relative(indices, shares, index, points) - row(anchors, index)
        out[index] = (dot(error, normal) < 0) | (dot(row(forces, index), normal) > 0)


@threaded(above=1)
def sweep(
    core: Core, regions: Ints, homes: Ints, listed: Ints, rounds: int, indices: Ints,
    shares: Floats, normals: Floats, gaps: Floats, cores: Floats, frictions: Floats,
    strengths: Floats, caps: Floats, anchors: Floats, inverses: Floats, inverse_masses: Floats,
    forces: Floats, points: Floats,
) -> None:  # fmt: skip
    """Every fourth round visits all `listed` contacts; those between, only the ones that push."""
    pushing, count = np.empty(len(listed), np.int64), 0
    for at in dealt(core, len(regions)):
        for turn in range(rounds):
            full = turn % 4 == 0
            visits, count = (len(listed), 0) if full else (count, count)
            for visit in range(visits):
                index = listed[visit] if full else pushing[visit]
                if regions[at] != homes[index] and regions[at] != EVERYWHERE:
                    continue
                old, normal = row(forces, index), row(normals, index)
                error = relative(indices, shares, index, points) - row(anchors, index)
                sticking = old - inverses[index] * error
                if not (dot(sticking, normal) > 0 or dot(old, old) > 0):
                    continue
                relief = inverses[index] * (gaps[index] - cores[index])
                new = answer(
                    sticking, normal, relief, strengths[index], caps[index], frictions[index]
                )
                if full and dot(sticking, normal) > 0:
                    pushing[count] = index
                    count += 1
                set_row(forces, index, new)
                push(indices, shares, index, new - old, inverse_masses, points)
