"""Vertices that start in a collider on purpose, as hair does in a scalp."""

from ...arrays import Ints
from ..scene import Scene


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
