"""Carrying bodies over a cut, at which pins and colliders jump and no time passes."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from ..arrays import Flags, Floats, Ints, lengths
from ..mesh.rotations import rigid_fit
from .island import Island
from .state import Motion, State
from .surroundings import Path, Surroundings

BYSTANDER = 1e-3
"""The say in the jump of a vertex that holds nothing. It settles the turn about a line of pins."""
POSING_STRIDE = 0.03
"""In the largest body's sizes: how far a step brings a figure into its pose after a cut."""
MOST_POSING_STEPS = 60


def jump(island: Island, around: Surroundings) -> Generator[None, None, None]:
    """Take the `island` along the paths of `around`: their rigid part at once, then the rest."""
    state, poses = _carried(island, island.ready(around), around)
    paths = [
        Path(pose, pose).then(path.after) for pose, path in zip(poses, around.paths, strict=True)
    ]
    model = island.model
    left = [(paths[m].after - poses[m])[island.scene.parts[m].held] for m in model.members]
    left += [paths[surface].after - poses[surface] for surface in island.patch.rows]
    stride = POSING_STRIDE * max(part.size for part in model.parts)
    count = min(int(lengths(np.vstack(left)).max(initial=0) / stride), MOST_POSING_STEPS)
    longest = min(part.longest_step for part in model.parts)
    posing = replace(around, paths=paths, duration=count * longest, fields=())
    island.state = state
    island.look_around([state], posing)
    posed = island.ready(posing)
    for index in range(count):
        posed = (yield from island.take(posed, posing, index / count, (index + 1) / count)).state
    island.state = replace(posed, motion=state.motion._replace(nodes=posed.motion.nodes)).awake()


def _carried(island: Island, state: State, around: Surroundings) -> tuple[State, list[Floats]]:
    """All that jumps, with what it holds, moved by one rigid motion; and the poses then."""
    scene, model = island.scene, island.model
    old, new = (np.vstack([path.at(share) for path in around.paths]) for share in (0, 1))
    owners = np.arange(len(around.paths)).repeat(np.diff(scene.first_vertex))
    is_own = np.isin(np.arange(len(around.paths)), model.members)
    is_collider = np.arange(len(around.paths)) >= len(scene.bodies)
    jumps = np.array([path.moves for path in around.paths]) & (is_own | is_collider)
    holding = np.zeros(len(old), bool)
    for member in model.members:
        holding[owners == member] = scene.parts[member].held
    is_free = is_own & (np.bincount(owners, holding) == 0)
    touching = _touching(island, state)
    moves = _with_riders(jumps & ~is_free, is_free, owners[touching])

    for one, other in (touching.T, touching.T[::-1]):
        holding[one[is_collider[owners[one]] & moves[owners[other]]]] = True
    holding &= jumps[owners]
    leads = np.bincount(owners, holding) > 0
    turn, shift = np.eye(3), np.zeros(3)
    if leads.any():
        rows = leads[owners]
        turn, shift = rigid_fit(old[rows], new[rows], np.where(holding, 1, BYSTANDER)[rows])
    poses = [
        path.before @ turn + shift if goes else path.after
        for path, goes in zip(around.paths, jumps & (leads | (moves & is_free)), strict=True)
    ]

    def moved(vectors: Floats, rides: Flags, offset: Floats | float = 0.0) -> Floats:
        return np.where(rides[:, None], vectors @ turn + offset, vectors)

    riding = model.of_nodes(moves[model.members])
    nodes, *history, last_step = state.motion
    motion = Motion._make(
        [moved(nodes, riding, shift), *(moved(v, riding) for v in history), last_step]
    )
    contact = state.contact.parted()
    is_led = leads[owners[contact.ids % len(owners)]]
    contact = contact._replace(offsets=moved(contact.offsets, is_led))
    vertices = moved(state.vertices, model.of_vertices(moves[model.members]), shift)
    return replace(state, motion=motion, vertices=vertices, contact=contact, warm_start={}), poses


def _touching(island: Island, state: State) -> Ints:
    """(k, 2) pairs of the scene's vertices that are in contact or tied."""
    first = island.scene.first_vertex
    pairs = [state.contact.ids[state.contact.contacts.points[:, ::3]] % first[-1]]
    for tie in (hold.tie for hold in island.model.holds):
        ends = first[tie.body] + tie.vertices, first[tie.target] + tie.anchors.corners[:, 0]
        pairs.append(np.column_stack(ends))
    return np.vstack(pairs)


def _with_riders(moves: Flags, is_free: Flags, pairs: Ints) -> Flags:
    """The surfaces that move, and the free ones that rest on them, however many layers deep."""
    moves = moves.copy()
    below, above = np.vstack([pairs, pairs[:, ::-1]]).T
    while (riders := moves[below] & is_free[above] & ~moves[above]).any():
        moves[above[riders]] = True
    return moves
