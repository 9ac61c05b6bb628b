"""An island that has been at rest for a while is not solved, until something acts on it anew."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..kernels.rows import dots, weighted_sum
from .island import Island
from .state import Motion, Rest, State
from .surroundings import Surroundings

DROWSING = 0.5
"""Seconds for which it must have been at rest."""
MEAN, MOST = 1e-3, 1e-2
"""At rest, the root mean square move and the largest in that time are under these shares of the
smallest body's size, or of a free fall if that is less. So nothing sleeps without gravity."""


def sleeps(island: Island, around: Surroundings) -> bool:
    """Whether the island sleeps through this frame."""
    forcing = island.state.rest.forcing
    if not len(forcing) or _is_driven(island, around):
        return False
    return np.array_equal(forcing, _forcing(island, island.state, around))


def rested(island: Island, state: State, around: Surroundings) -> State:
    """The `state` that a frame has led to, with its time at rest counted."""
    rest, nodes, masses = state.rest, state.motion.nodes, island.model.masses
    squares = dots(nodes - rest.nodes, nodes - rest.nodes)
    fall = min(float(np.linalg.norm(around.gravity)) * DROWSING**2 / 2, island.size)
    mean = weighted_sum(masses, squares) / masses.sum()
    has_moved = mean > (MEAN * fall) ** 2 or squares.max() > (MOST * fall) ** 2
    if has_moved or len(rest.forcing) or _is_driven(island, around):
        return state.awake()
    if rest.seconds + around.duration < DROWSING:
        return replace(state, rest=Rest(rest.nodes, rest.seconds + around.duration))
    still = Motion.starting(nodes, np.zeros_like(nodes))
    return replace(state, motion=still, rest=Rest(nodes, 0.0, _forcing(island, state, around)))


def _forcing(island: Island, state: State, around: Surroundings) -> Floats:
    end = around.time + around.duration
    return np.hstack(island.model.forcing(state.motion.nodes, around.gravity, around.fields, end))


def _is_driven(island: Island, around: Surroundings) -> bool:
    """Whether anything moves that holds it or is near it, or it changes by itself."""
    model, scene, paths = island.model, island.scene, around.paths
    holders = [m for m, part in zip(model.members, model.parts, strict=True) if paths[m].moves]
    holders += [hold.tie.target for hold in model.holds if hold.is_anchored]
    if any(paths[surface].moves for surface in holders):
        return True
    if any(part.changes_until > around.time for part in model.parts):
        return True
    colliders = zip(paths[len(scene.bodies) :], scene.collider_faces, strict=True)
    moving = [(path, faces) for path, faces in colliders if path.moves]
    box = island.box([island.state]) if moving else np.zeros((2, 3))
    return any(path.faces_near(faces, box).any() for path, faces in moving)
