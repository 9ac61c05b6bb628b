"""The checked bodies, colliders and attachments of a simulation, which its islands share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..admm import Settings
from ..arrays import Ints
from ..errors import InputError
from ..mesh.triangles import wound_outward
from ..settings import settings_in
from .attachments.ties import find_ties
from .bodies.body import Body, Collider, Surface
from .bodies.kinds import part_of

READ_BY_STEPS = {
    *("damping", "gravity_weight", "wind_weight"),
    *("force_weight", "vortex_weight", "turbulence_weight", "hooks"),
}
"""The settings that shape no term."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """As `Simulation` takes them."""

    settings: Settings
    substeps: int
    tolerance: float
    contact: bool


class Scene:
    """Surfaces are numbered with the bodies first, and vertices through the surfaces."""

    def __init__(
        self, bodies: Sequence[Body], colliders: Sequence[Collider], options: Options
    ) -> None:
        self.options = options
        self.bodies = [body._checked() for body in bodies]
        self.colliders = [collider._checked() for collider in colliders]
        self.first_bodies = self.bodies
        """As they were before any `change`."""
        self.ties = find_ties(self.bodies, self.colliders)
        self.parts = [part_of(body) for body in self.bodies]
        self.collider_faces = [_faces(collider) for collider in self.colliders]
        self.first_vertex = np.cumsum([0, *(len(each.positions) for each in self.surfaces)])
        self.first_face = np.cumsum([0, *map(len, self.collider_faces)])
        """Of each collider, among the faces of them all."""
        self.gap_shares: dict[int, dict[int, float]] = {}
        """For each rigid body, the surfaces that it starts near. See `starting`."""
        self.roots: dict[int, list[tuple[Ints, int]]] = {}
        """For each body, its vertices that start in a collider, with that surface's number."""

    @property
    def surfaces(self) -> list[Surface]:
        return [*self.bodies, *self.colliders]

    def change(
        self, bodies: Sequence[Body], colliders: Sequence[Collider]
    ) -> tuple[set[int], set[int]]:
        """Take other settings. Returns the surfaces whose terms change, and those whose do not."""
        old, given = self.surfaces, [*bodies, *colliders]
        if [len(each.positions) for each in given] != [len(each.positions) for each in old]:
            raise InputError("a change must keep the objects and their vertices")
        new: list[Any] = [each._checked() for each in given]
        changed = [_differences(*pair) for pair in zip(old, new, strict=True)]
        rebuilt = {surface for surface, names in enumerate(changed) if names - READ_BY_STEPS}
        self.bodies, self.colliders = new[: len(bodies)], new[len(bodies) :]
        for index, body in enumerate(self.bodies):
            if index in rebuilt:
                self.parts[index] = part_of(body)
            self.parts[index].body = body
        return rebuilt, {surface for surface, names in enumerate(changed) if names} - rebuilt


def _differences(old: Any, new: Any) -> set[str]:
    """The names of what may change in a shot, and has."""
    names = [name for name, setting in settings_in(old).items() if setting.keyable]
    found = {name for name in names if getattr(old, name) != getattr(new, name)}
    if isinstance(old, Body) and isinstance(new, Body):
        for name, painted in old._maps.items():
            if not np.array_equal(np.asarray(painted), np.asarray(getattr(new, name))):
                found.add(name)
        found |= {n for n in ("waiting", "hooks") if getattr(old, n, 0) != getattr(new, n, 0)}
        for one, other in zip(old.attachments, new.attachments, strict=True):
            found |= {f"attachment {name}" for name in _differences(one, other)}
    return found


def _faces(collider: Collider) -> Ints:
    """Its faces wound outward, and then its loose edges as triangles without area."""
    assert collider.edges is not None
    faces = collider.triangles
    if len(faces):
        faces = wound_outward(collider.positions, faces)
    return np.ascontiguousarray(np.vstack([faces, collider.edges[:, [0, 1, 1]]]))
