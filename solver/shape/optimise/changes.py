"""Which vertices a solve may move. After a late change, only those near it."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Flags, lengths
from ...late import spatial
from ..design import Design
from .stages import grouped

REACH = 2.75
"""In mean edges. Faces whose middles are further from a change, the fourth row on, stay whole."""


def held_vertices(design: Design) -> Iterator[Flags]:
    """(n,) flags for each try at the `design`. Each reaches twice as far as the last."""
    pinned = design._pins == 1
    if design._record and design._aims >= design._record.aims > frozenset():
        if not (changed := _changed(design)).any():
            yield np.ones_like(pinned)
            return
        mesh = design.mesh
        to_faces = spatial.KDTree(mesh.positions[changed]).query(mesh.face_centres())[0]
        away = np.zeros(len(changed))
        np.maximum.at(away, mesh.corner_vertices, to_faces[mesh.corner_faces])
        away[changed] = 0
        reach = REACH * design._edge
        while np.mean(away > reach) > 0.25:
            yield pinned | (away > reach)
            reach *= 2
    yield pinned


def _changed(design: Design) -> Flags:
    """The vertices that were moved, that the reference has left, or that break a constraint."""
    record = design._record
    assert record
    changed = lengths(design.mesh.positions - record.solved) > design._least_change
    changed |= design._left_behind
    present = grouped(design, design.mesh.positions)
    for constraint, batches in zip(present._constraints, present._batches, strict=True):
        for _, term in batches if constraint.weight is None else ():
            errors = term.error(term.values(design.mesh.positions - design._origin))
            is_over = np.repeat(errors > design._allowed(constraint), term.shape[1])
            changed |= abs(term.operator).T @ is_over > 0
    return changed & (design.mesh._topology.valences > 0)
