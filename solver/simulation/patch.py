"""The faces of the colliders that are near an island. It sees no others."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Ints
from .contact import Obstacle
from .scene import Scene
from .surroundings import Path


class Patch:
    """The sorted `faces` are numbered through the `scene`'s colliders."""

    def __init__(self, scene: Scene, faces: Ints) -> None:
        self._scene = scene
        self.faces = faces
        self.rows: dict[int, Ints] = {}
        """The vertices that it has of each surface."""
        self._triangles: dict[int, Ints] = {}
        self._missing = [np.ones(len(each), bool) for each in scene.collider_faces]
        owners = np.searchsorted(scene.first_face, faces, side="right") - 1
        for collider in np.unique(owners).tolist():
            own = faces[owners == collider] - scene.first_face[collider]
            self._missing[collider][own] = False
            surface = len(scene.bodies) + collider
            self.rows[surface], numbers = np.unique(
                scene.collider_faces[collider][own], return_inverse=True
            )
            self._triangles[surface] = numbers.reshape(-1, 3)

    def widened(self, box: Floats, paths: Sequence[Path]) -> "Patch | None":
        """A patch with room to spare round the (2, 3) `box`; None if this one covers the box."""
        scene = self._scene
        colliders = list(zip(paths[len(scene.bodies) :], scene.collider_faces, strict=True))
        if not any(
            missing.any() and (missing & path.faces_near(faces, box)).any()
            for (path, faces), missing in zip(colliders, self._missing, strict=True)
        ):
            return None
        wide = box + np.linalg.norm(box[1] - box[0]) * np.array([[-1.0], [1.0]])
        near = np.concatenate([path.faces_near(faces, wide) for path, faces in colliders])
        return Patch(scene, np.flatnonzero(near))

    def farthest(self, box: Floats, paths: Sequence[Path]) -> float:
        """Metres: the longest move in a frame, of the faces that enter the (2, 3) `box`."""
        moves = [0.0]
        for surface in self.rows:
            if (path := paths[surface]).moves:
                faces = self._scene.collider_faces[surface - len(self._scene.bodies)]
                moves.append(path.farthest(faces[path.faces_near(faces, box), 0]))
        return max(moves)

    def at(self, paths: Sequence[Path], share: float) -> Floats:
        """(k, 3) its vertices, after that `share` of a frame."""
        poses = (paths[surface].at(share, rows) for surface, rows in self.rows.items())
        return np.concatenate([np.zeros((0, 3)), *poses])

    def obstacles(self, origin: Floats) -> list[Obstacle]:
        surfaces = self._scene.surfaces
        return [
            Obstacle(
                points=surfaces[surface].positions[rows] - origin,
                triangles=self._triangles[surface],
                number=surface,
                ids=self._scene.first_vertex[surface] + rows,
                name=surfaces[surface].name,
                thickness=surfaces[surface].thickness,
                friction=surfaces[surface].friction,
            )
            for surface, rows in self.rows.items()
        ]
