"""Carrying bodies over a cut, at which pins and colliders jump and no time passes."""

from dataclasses import replace

import numpy as np

from ..arrays import Flags, Floats, Ints, lengths
from ..mesh.rotations import rigid_fit
from .model import Model, State, Surroundings

BYSTANDER = 1e-3
"""The say in the jump of a vertex that holds nothing. It settles the turn about a line of pins."""


def carried(
    model: Model, state: State, before: Surroundings, after: Surroundings, touching: Ints
) -> tuple[State, Surroundings]:
    """All that jumps from `before` to `after`, with what it holds, moved by one rigid motion.

    `touching` (k, 2) are pairs of points in contact. What is left of the jump is a change of pose.
    """
    spans = model.point_spans
    owners = np.concatenate([np.full(s.stop - s.start, index) for index, s in enumerate(spans)])
    old, new = (np.vstack([each.targets, each.obstacles]) for each in (before, after))
    jumps = np.bincount(owners, lengths(new - old)) > 0
    holding = np.zeros(len(old), bool)
    holding[: len(before.targets)] = np.concatenate([part.held for part in model.parts])
    is_free = (np.bincount(owners, holding) == 0) & (np.arange(len(spans)) < len(model.parts))
    moves = _with_riders(jumps & ~is_free, is_free, owners[touching])

    for one, other in (touching.T, touching.T[::-1]):
        holding[one[(one >= len(before.targets)) & moves[owners[other]]]] = True
    holding &= jumps[owners]
    leads = (np.bincount(owners, holding) > 0)[owners]
    goes = (leads | (moves & is_free)[owners])[:, None]
    if leads.any():
        turn, shift = rigid_fit(old[leads], new[leads], np.where(holding, 1, BYSTANDER)[leads])
    else:
        turn, shift = np.eye(3), np.zeros(3)

    count = len(before.targets)
    poses = np.where(goes & jumps[owners, None], old @ turn + shift, new)
    stay = np.vstack([state.points[:count], state.points[count:] + (new - old)[count:]])
    riding = np.concatenate([np.full(len(p.nodes), moves[i]) for i, p in enumerate(model.parts)])

    def turned(vectors: Floats, offset: Floats | float = 0.0) -> Floats:
        return np.where(riding[:, None], vectors @ turn + offset, vectors)

    moved = replace(
        state,
        nodes=turned(state.nodes, shift),
        velocity=turned(state.velocity),
        acceleration=turned(state.acceleration),
        drift=turned(state.drift),
        points=np.where(goes, state.points @ turn + shift, stay),
    )
    return moved, replace(after, targets=poses[:count], obstacles=poses[count:])


def _with_riders(moves: Flags, is_free: Flags, pairs: Ints) -> Flags:
    """The surfaces that move, and the free ones that rest on them, however many layers deep."""
    moves = moves.copy()
    below, above = np.vstack([pairs, pairs[:, ::-1]]).T
    while (riders := moves[below] & is_free[above] & ~moves[above]).any():
        moves[above[riders]] = True
    return moves
