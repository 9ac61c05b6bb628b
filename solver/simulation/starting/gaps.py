"""Rigid bodies that start within their gap of each other, or of a collider, keep to that distance.

Otherwise a wall of bricks, or a block that is cut into shards, would spring apart at each joint.
"""

from collections.abc import Sequence

import numpy as np

from ...arrays import Floats, Ints
from ...kernels.jit import kernel
from ...kernels.points import norm
from ..contact.features import corners, nearest
from ..contact.search.candidates import Candidates
from ..contact.start import HAIR
from ..contact.world import Obstacle, World
from ..patch import Patch
from ..scene import Scene
from ..surroundings import Path

NARROWEST = 1e-3
"""In the smaller body's diagonals: a gap has to be wider than what a step leaves unsolved."""


def start_gaps(scene: Scene) -> dict[int, dict[int, float]]:
    """The `gap_shares` of the scene's rigid bodies."""
    rigid = [
        Obstacle(
            points=part.body.positions,
            triangles=part.triangles,
            number=number,
            thickness=part.body.thickness,
            friction=0.0,
            masses=part.vertex_masses,
        )
        for number, part in enumerate(scene.parts)
        if part.is_rigid
    ]
    if not rigid:
        return {}
    points = np.concatenate([each.points for each in rigid])
    reach = 2 * max(each.thickness for each in scene.surfaces)
    box = np.array([points.min(axis=0) - reach, points.max(axis=0) + reach])
    paths = [Path(each.positions, each.positions) for each in scene.surfaces]
    patch = Patch(scene, np.zeros(0, np.int64)).widened(box, paths)
    return _gap_shares(rigid + (patch.obstacles(np.zeros(3)) if patch else []))


def _gap_shares(obstacles: Sequence[Obstacle]) -> dict[int, dict[int, float]]:
    """By their two numbers, the share of their gap that surfaces keep, if they start nearer.

    The `obstacles` are rigid bodies, and then colliders.
    """
    world = World(obstacles)
    mesh, points = world.mesh, world.points
    pairs = Candidates(world).near(points, points, np.zeros(len(points)))
    ends = pairs[:, [1, 4]]
    sizes = np.array([np.linalg.norm(np.ptp(each.points, axis=0)) for each in obstacles])
    sizes[world.bodies :] = np.inf
    gaps = np.maximum(_distances(pairs, points), NARROWEST * sizes[mesh.owners[ends]].min(axis=1))
    # The start parts what touches by two hairs.
    shares = np.maximum(gaps / mesh.thickness[ends].sum(axis=1), 2 * HAIR)
    numbers = np.array([each.number for each in obstacles])[mesh.owners[ends]]
    widest_first = np.argsort(-shares)[np.count_nonzero(shares >= 1) :]
    found: dict[int, dict[int, float]] = {}
    for (body, other), share in zip(
        np.sort(numbers[widest_first]).tolist(), shares[widest_first].tolist(), strict=True
    ):
        found.setdefault(body, {})[other] = share
    return found


@kernel
def _distances(pairs: Ints, points: Floats) -> Floats:
    distances = np.empty(len(pairs))
    for index in range(len(pairs)):
        distances[index] = norm(nearest(corners(points, pairs, index), pairs[index, 0] & 1)[1])
    return distances
