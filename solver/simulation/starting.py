"""What the bodies start on."""

import numpy as np

from ..arrays import Ints
from .contact import Obstacle
from .contact.start_gaps import gap_shares
from .patch import Patch
from .scene import Scene
from .surroundings import Path


def start_roots(scene: Scene) -> dict[int, list[tuple[Ints, int]]]:
    """The scene's `roots`."""
    colliders = list(enumerate(zip(scene.colliders, scene.collider_faces, strict=True)))
    return {
        body: [
            (vertices, len(scene.bodies) + index)
            for index, (collider, faces) in colliders
            if len(vertices := part.roots_in(collider.positions, faces))
        ]
        for body, part in enumerate(scene.parts)
    }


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
    return gap_shares(rigid + (patch.obstacles(np.zeros(3)) if patch else []))
