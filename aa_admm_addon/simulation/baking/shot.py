"""Everything that a simulation takes from a scene, as plain data."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ....solver.admm import Settings
from ....solver.arrays import Floats, Ints, Singles
from ....solver.simulation import Body, Collider, Drive, Field
from ..storing.recording import Carriage


@dataclass(frozen=True, eq=False)
class Pose:
    """One object at one frame. Frames share their arrays while those do not change."""

    local: Singles
    """(n, 3) in the object's own space."""
    matrix: Floats
    """(4, 4) from that space to metres."""
    keyed: dict[str, Any]
    """The solver's settings that may change from frame to frame."""
    pin_weights: Floats | None = None
    basis: Floats | None = None
    """(4, 4) from that space to its parent's, if its bake is to be keyed there."""
    maps: dict[str, Any] = field(default_factory=dict)
    """(n,) what else is painted on a body, by the solver's names."""

    def has_settings_of(self, other: "Pose") -> bool:
        has_maps = all(each is other.maps[name] for name, each in self.maps.items())
        return has_maps and self.keyed == other.keyed and self.pin_weights is other.pin_weights

    @property
    def is_followed(self) -> bool:
        """Whether a body has anything that ties it to this pose."""
        is_led = self.keyed.get("max_distance") or self.keyed.get("waiting")
        return self.pin_weights is not None or bool(is_led)

    def takes_hold(self, before: "Pose", body: Body) -> bool:
        """Whether any of the `body`'s pins or attachments that hold in place may change here."""
        if body.pin_in_place and self.pin_weights is not before.pin_weights:
            return True
        switches = ("waiting", "attachments")
        is_switched = any(self.keyed[name] != before.keyed[name] for name in switches)
        return is_switched and any(each.in_place for each in body.attachments)

    @property
    def world(self) -> Floats:
        return _transformed(self.local.astype(float), self.matrix[:3, :3]) + self.matrix[:3, 3]

    def to_local(self, world: Floats) -> Floats:
        return _transformed(world - self.matrix[:3, 3], np.linalg.inv(self.matrix[:3, :3]))


@dataclass(frozen=True, eq=False)
class Frame:
    """The scene at one frame, as it is animated."""

    number: int
    gravity: tuple[float, float, float]
    fields: list[Field]
    bodies: list[Pose]
    colliders: list[Pose]

    def has_settings_of(self, other: "Frame") -> bool:
        pairs = zip(self.bodies + self.colliders, other.bodies + other.colliders, strict=True)
        return all(a.has_settings_of(b) for a, b in pairs)

    def drive(self) -> Drive:
        return Drive(
            gravity=self.gravity,
            targets=[pose.world if pose.is_followed else None for pose in self.bodies],
            colliders=[pose.world for pose in self.colliders],
            fields=self.fields,
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Shot:
    bodies: list[Body]
    """As they are at the first of the `frames`, as are the colliders."""
    colliders: list[Collider]
    vertex_maps: list[Ints]
    """Per body, its vertex for each vertex of its mesh. Doubles in the mesh share one."""
    frames: dict[int, Frame]
    """By number, in order. Those before the `kept_frames` are the pre-roll."""
    kept_frames: range
    frame_seconds: float
    loop: bool
    follows_cuts: bool
    settings: Settings
    substeps: int
    warnings: list[str]
    """What the scene has that the shot leaves out."""

    @property
    def start_frame(self) -> int:
        return next(iter(self.frames))

    def carriage(self, body: int, frames: range) -> Carriage | None:
        """Of a body whose bake is keyed on its transform, over those `frames`."""
        first = self.frames[self.start_frame].bodies[body]
        if first.basis is None:
            return None
        points = first.to_local(self.bodies[body].positions)[self.vertex_maps[body]]
        return Carriage(points, np.array([self.frames[n].bodies[body].basis for n in frames]))

    def surfaces_at(self, frame: Frame) -> tuple[list[Body], list[Collider]]:
        """The bodies and the colliders, with the settings that they have at that `frame`."""
        bodies = zip(self.bodies, frame.bodies, strict=True)
        colliders = zip(self.colliders, frame.colliders, strict=True)
        return (
            [
                replace(body, pin_weights=pose.pin_weights, **pose.keyed, **pose.maps)
                for body, pose in bodies
            ],
            [replace(collider, **pose.keyed) for collider, pose in colliders],
        )


def _transformed(points: Floats, matrix: Floats) -> Floats:
    """Without BLAS, whose threads would go on to take the solver's cores."""
    x, y, z = points.T
    return np.column_stack([a * x + b * y + c * z for a, b, c in matrix])
