"""A scene as the solver sees it: bodies and colliders, and a `Drive` for each frame."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Depsgraph, Mesh, Object

from ....solver import InputError
from ....solver.arrays import Floats
from ....solver.simulation import Drive, Simulation
from ...common.access import require_known_format, settings_of
from ...common.evaluation import evaluating, leave_edit_mode
from ...common.meshes import world_matrix
from ...common.settings.solver_options import solver_settings
from ...common.units import metres_per_unit
from ..storing.recording import require_room
from .bodies import (
    check_body,
    check_collider,
    has_other_pins,
    instance_warnings,
    read_body,
    read_collider,
    world_positions,
)
from .cast import SIMULATED, split_stack, with_roles
from .evaluation import pace_of, showing_input
from .fields import KINDS, field_objects, field_warning, read_field, read_gravity

MOST_VERTICES = 2_000_000
# Uncovering the input rebuilds Blender's dependency graph, so frames are read several at a time.
READ_AHEAD_FRAMES = 24
READ_AHEAD_SECONDS = 0.1


@dataclass(frozen=True, eq=False)
class Pose:
    """The scene at one frame."""

    drive: Drive
    matrices: list[Floats]
    """Each body's (4, 4) transform from its own space to metres."""


class Stage:
    """Reads the scene. It changes nothing but the current frame, which `frame_kept` restores.

    The simulation starts at `start_frame`, and reaches each later frame by advancing
    `frame_seconds` with `pose(frame).drive`. Frames before `kept_frames` are the pre-roll.
    """

    def __init__(self, context: Context) -> None:
        scene: Any = context.scene
        require_known_format(scene)
        self.scene, self._layer_name = scene, context.view_layer.name
        self.objects = with_roles(scene, *SIMULATED)
        self._obstacles = with_roles(scene, "COLLIDER")
        if not self.objects:
            raise InputError(f"No object in {scene.name} has the role Cloth or Soft Body")
        self.kept_frames = range(scene.frame_start, scene.frame_end + 1)
        self.start_frame = scene.frame_start - settings_of(scene).preroll
        self.pace = pace_of(scene)
        self.frame_seconds = self.pace * scene.render.fps_base / scene.render.fps
        self._metres = metres_per_unit(scene)
        for obj in self.objects:
            check_body(obj)
        for obj in self._obstacles:
            check_collider(obj)
        self._require_small_enough(self.objects)

        fields = field_objects(scene, context.evaluated_depsgraph_get())
        self._fields = [obj for obj in fields if obj.field.type in KINDS]
        self._poses: dict[int, Pose] = {}
        self.warnings = [warning for obj in fields if (warning := field_warning(obj))]
        """What the simulation leaves out. Reading the last frame may add to it."""
        self._read_start()

    def simulation(self) -> Simulation:
        """A new simulation at `start_frame`, with the scene's solver options."""
        options = settings_of(self.scene)
        return Simulation(
            self.bodies,
            self.colliders,
            settings=solver_settings(options.solver),
            substeps=options.substeps,
        )

    def pose(self, frame: int) -> Pose:
        """The scene at `frame`. Reading frames in order is fastest."""
        if frame not in self._poses:
            self._poses.clear()
            deadline = time.monotonic() + READ_AHEAD_SECONDS
            with self._input():
                for ahead in range(frame, frame + READ_AHEAD_FRAMES):
                    self._poses[ahead] = self._read_pose(self._go_to(ahead))
                    if ahead >= self.kept_frames[-1] or time.monotonic() > deadline:
                        break
        return self._poses[frame]

    def generated_surfaces(self) -> list[Mesh | None]:
        """A copy of each body's input mesh, where modifiers make its vertices."""
        with self._input():
            depsgraph = self._go_to(self.start_frame)
            inputs = [self._unchanged(obj, depsgraph) for obj in self.objects]
            return [_copy_if_generated(evaluated, depsgraph) for evaluated in inputs]

    def _read_start(self) -> None:
        with self._input():
            depsgraph = self._go_to(self.start_frame)
            bodies = [obj.evaluated_get(depsgraph) for obj in self.objects]
            obstacles = [obj.evaluated_get(depsgraph) for obj in self._obstacles]
            self._require_small_enough(bodies)
            self.bodies = [read_body(obj, self._metres) for obj in bodies]
            self.colliders = [read_collider(obj, self._metres) for obj in obstacles]
            self._sizes = {obj.original.as_pointer(): _size(obj) for obj in bodies + obstacles}
            self.warnings += instance_warnings(depsgraph, self.objects + self._obstacles)
        self.warnings += [
            f"{body.name} is not held: its pin group has no vertices"
            for body in self.bodies
            if body.pin_weights is not None and not body.pin_weights.any()
        ]

    def _require_small_enough(self, bodies: list[Object]) -> None:
        counts = {obj.name: len(obj.data.vertices) for obj in bodies}
        if sum(counts.values()) > MOST_VERTICES:
            raise InputError(
                f"{', '.join(counts)}: {sum(counts.values()):,} vertices to simulate, and the "
                f"limit is {MOST_VERTICES:,}"
            )
        require_room(counts, len(self.kept_frames))

    @contextmanager
    def _input(self) -> Iterator[None]:
        cast = self.objects + self._obstacles
        leave_edit_mode(cast)
        with evaluating(self.scene, cast), showing_input(self.objects):
            yield

    def _go_to(self, frame: int) -> Any:
        self.scene.frame_set(frame)
        layers = self.scene.view_layers
        return layers.get(self._layer_name, layers[0]).depsgraph

    def _unchanged(self, obj: Object, depsgraph: Depsgraph) -> Object:
        """The evaluated `obj`, which still has the vertices and faces that it started with."""
        evaluated = obj.evaluated_get(depsgraph)
        if not obj.users_scene:
            raise InputError(f"{obj.name} was deleted during the bake")
        before, now = self._sizes[obj.as_pointer()], _size(evaluated)
        if now != before:
            raise InputError(
                f"{obj.name} changes its topology at frame {self.scene.frame_current}, from "
                f"{before[0]:,} vertices and {before[1]:,} faces to {now[0]:,} and {now[1]:,}"
            )
        return evaluated

    def _read_pose(self, depsgraph: Depsgraph) -> Pose:
        bodies = [self._unchanged(obj, depsgraph) for obj in self.objects]
        obstacles = [self._unchanged(obj, depsgraph) for obj in self._obstacles]
        metres = self._metres
        if self.scene.frame_current == self.kept_frames[-1]:
            self.warnings += [
                f"The pin weights of {body.name} are animated; those of the first frame were used"
                for body, obj in zip(self.bodies, bodies, strict=True)
                if has_other_pins(obj, body)
            ]
        try:
            drive = Drive(
                gravity=read_gravity(self.scene),
                targets=[
                    None if body.pin_weights is None else world_positions(obj, metres)
                    for body, obj in zip(self.bodies, bodies, strict=True)
                ],
                colliders=[world_positions(obj, metres) for obj in obstacles],
                fields=[read_field(obj.evaluated_get(depsgraph), metres) for obj in self._fields],
            )
            scale = np.diag([metres, metres, metres, 1])
            return Pose(drive, [scale @ world_matrix(obj) for obj in bodies])
        except InputError as error:
            raise InputError(f"{error}, at frame {self.scene.frame_current}") from None


def _size(evaluated: Object) -> tuple[int, int]:
    return len(evaluated.data.vertices), len(evaluated.data.polygons)


def _copy_if_generated(evaluated: Object, depsgraph: Depsgraph) -> Mesh | None:
    obj: Any = evaluated.original
    inputs = split_stack(obj)[0]
    subdivided = any(modifier.type in ("SUBSURF", "MULTIRES") for modifier in inputs)
    if not subdivided and len(evaluated.data.vertices) == len(obj.data.vertices):
        return None
    mesh = bpy.data.meshes.new_from_object(
        evaluated, preserve_all_data_layers=True, depsgraph=depsgraph
    )
    mesh.name = f"{obj.name} Baked Surface"
    return mesh
