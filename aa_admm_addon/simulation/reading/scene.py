"""A scene, frame by frame, as a `Shot`."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import cast

import bpy
from bpy.types import Context, Curve, Depsgraph, Mesh, Object, Scene

from ....solver import InputError
from ...common.access import original_of, require_known_format, scene_of, settings_of
from ...common.evaluation import evaluating, leave_edit_mode
from ...common.features import any_of
from ...common.jobs import Job, Progress
from ...common.settings.solver_options import solver_settings
from ...common.units import metres_per_unit, pace_of
from ..attaching.reading import bystanders
from ..baking.shot import Frame, Shot
from ..storing.baked_curve import poly_copy
from ..storing.recording import MOST_BYTES, require_room
from ..storing.stack import split_stack
from ..storing.tears.frames import Wiring
from .bodies import BodyReader, check_body
from .colliders import ColliderReader, check_collider, hides_instances, instancers, read_instances
from .fields import field_objects, field_warnings, read_fields, read_gravity
from .participants import SIMULATED, colliders_without_role, with_roles
from .rest_shape import read_rest_shape
from .strands import geometry_of, size_of
from .uncovering import showing_input

MOST_VERTICES = 2_000_000
SLICE_SECONDS = 0.25
"""Uncovering the input rebuilds Blender's dependency graph, so frames are read many at a time."""


class SceneReader:
    """It changes nothing but the current frame, which `frame_kept` restores.

    Only the `chosen` bodies are simulated, if any are given. The others then collide as they show.
    """

    def __init__(self, context: Context, chosen: Sequence[Object] = ()) -> None:
        scene = self.scene = scene_of(context)
        require_known_format(scene)
        self._layer_name = context.view_layer.name
        self._metres = metres_per_unit(scene)
        self._has_chosen = bool(chosen)
        self.bodies = list(chosen) or with_roles(scene, *SIMULATED)
        everything = with_roles(scene, *SIMULATED, "COLLIDER")
        self._bystanders = bystanders(scene, self.bodies)
        everything += self._bystanders
        self.colliders = [obj for obj in everything if obj not in self.bodies and _collides(obj)]
        if not self.bodies:
            raise InputError(f"No object in {scene.name} has the role {any_of(SIMULATED)}")
        for obj in self.bodies:
            check_body(obj)
        for obj in self.colliders:
            check_collider(obj)
        leave_edit_mode(everything)
        self.kept_frames = range(scene.frame_start, scene.frame_end + 1)
        self.start_frame = scene.frame_start - settings_of(scene).preroll
        self._require_small_enough(self.bodies)
        self._fields = field_objects(scene, context.evaluated_depsgraph_get())

    def read_shot(self, last_frame: int | None = None) -> Job[Shot]:
        """Read from the start of the pre-roll to `last_frame`, or else to the end of the range."""
        last_frame = self.kept_frames[-1] if last_frame is None else last_frame
        numbers = iter(range(self._run_up_frame(), last_frame + 1))
        frames: dict[int, Frame] = {}
        sizes: dict[int, int] = {}
        while last_frame not in frames:
            with self._input():
                deadline = time.monotonic() + SLICE_SECONDS
                for number in numbers:
                    depsgraph = self.go_to(number)
                    if number == self.start_frame:
                        warnings = self._read_start(depsgraph)
                    if number >= self.start_frame:
                        frames[number] = self._read_frame(depsgraph)
                        _require_memory(frames[number], number, sizes)
                    if time.monotonic() > deadline:
                        break
            yield Progress(0, f"Reading frame {number} of {last_frame}")
        options = settings_of(self.scene)
        render = self.scene.render
        unmet = {obj.name for obj in self._bystanders}
        return Shot(
            bodies=[replace(r.body, ignores={*r.body.ignores, *unmet}) for r in self._body_readers],
            colliders=[reader.collider for reader in self._collider_readers],
            vertex_maps=[reader.vertex_map for reader in self._body_readers],
            frames=frames,
            kept_frames=self.kept_frames,
            frame_seconds=pace_of(self.scene) * render.fps_base / render.fps,
            loop=options.loop and len(self.kept_frames) > 1,
            follows_cuts=options.follow_cuts,
            settings=solver_settings(options.solver),
            substeps=options.substeps,
            warnings=warnings,
        )

    @contextmanager
    def generated_surfaces(self) -> Iterator[list[Mesh | Curve | None]]:
        """After `read_shot`: a copy of each body's input mesh, where a render may get another.

        Copies that nothing has come to use are deleted afterwards.
        """
        with self._input():
            depsgraph = self.go_to(self.start_frame)
            inputs = [self._unchanged(obj, depsgraph) for obj in self.bodies]
            copies = [_copy_if_generated(evaluated, depsgraph) for evaluated in inputs]
        try:
            yield copies
        finally:
            bpy.data.batch_remove([mesh for mesh in copies if mesh and not mesh.users])

    @property
    def wirings(self) -> list[Wiring]:
        """After `read_shot`: each body's."""
        return [reader.wiring for reader in self._body_readers]

    def go_to(self, frame: int) -> Depsgraph:
        self.scene.frame_set(frame)
        return self._depsgraph()

    def read_again(self) -> Frame:
        """After `read_shot`: the scene as the user has it now, with any unkeyed moves."""
        with self._input():
            depsgraph = self._depsgraph()
            depsgraph.update()
            return self._read_frame(depsgraph)

    def _depsgraph(self) -> Depsgraph:
        layers = self.scene.view_layers
        return cast(Depsgraph, layers.get(self._layer_name, layers[0]).depsgraph)

    def replay_rigid_bodies(self) -> None:
        """Fill Blender's cache of them again, which it drops when an object is added or removed."""
        if _has_live_rigid_bodies(self.scene):
            for number in range(self._run_up_frame(), self.kept_frames.stop):
                self.go_to(number)

    def _run_up_frame(self) -> int:
        if _has_live_rigid_bodies(self.scene):
            return min(self.scene.rigidbody_world.point_cache.frame_start, self.start_frame)
        return self.start_frame

    @contextmanager
    def _input(self) -> Iterator[None]:
        objects = self.bodies + self.colliders
        leave_edit_mode(objects)
        with evaluating(self.scene, objects), showing_input(self.bodies):
            yield

    def _read_start(self, depsgraph: Depsgraph) -> list[str]:
        """Read what stays the same in all frames, and return what is left out."""
        rests = [read_rest_shape(obj, depsgraph) for obj in self.bodies]
        bodies = [obj.evaluated_get(depsgraph) for obj in self.bodies]
        colliders = [obj.evaluated_get(depsgraph) for obj in self.colliders]
        self._require_small_enough(bodies)
        self._sizes = {original_of(obj): _size(obj) for obj in bodies + colliders}
        with_instances = instancers(depsgraph)
        asking = [obj for obj in colliders if settings_of(original_of(obj)).use_instances]
        self._instancers = [
            original_of(obj) for obj in asking if original_of(obj) in with_instances
        ]
        instances = read_instances(depsgraph, self._instancers)
        self._body_readers = [
            BodyReader(obj, rest, self.scene, self._waiting(original_of(obj)))
            for obj, rest in zip(bodies, rests, strict=True)
        ]
        self._collider_readers = [
            ColliderReader(obj, instances.get(original_of(obj), []), self._metres)
            for obj in colliders
        ]
        return [
            *(warning for obj in self._fields for warning in field_warnings(obj)),
            *(warning for reader in self._body_readers for warning in reader.warnings),
            *(
                f"The instances of {obj.name} are not simulated; realize them to include them"
                for obj in self.bodies
                if obj in with_instances and obj.type == "MESH"
            ),
            *(
                f"The instances of {obj.name} do not collide while it is hidden"
                for obj in asking
                if hides_instances(obj)
            ),
            *(
                f"{obj.name} has Blender's Collision but no role; press Convert Physics"
                for obj in colliders_without_role(self.scene)
            ),
        ]

    def _waiting(self, obj: Object) -> range:
        """The frames in which a body has not started yet. One that is chosen starts at once."""
        settings = settings_of(obj)
        if (
            self._has_chosen
            or not settings.starts_later
            or settings.start_frame <= self.start_frame
        ):
            return range(0)
        if settings_of(self.scene).loop and settings.start_frame >= self.scene.frame_start:
            raise InputError(f"{obj.name} has a Start Frame within the loop; turn off one of them")
        return range(self.start_frame, settings.start_frame + 1)

    def _read_frame(self, depsgraph: Depsgraph) -> Frame:
        bodies = [self._unchanged(obj, depsgraph) for obj in self.bodies]
        colliders = [self._unchanged(obj, depsgraph) for obj in self.colliders]
        try:
            instances = read_instances(depsgraph, self._instancers)
            return Frame(
                number=self.scene.frame_current,
                gravity=read_gravity(self.scene),
                fields=read_fields(self._fields, depsgraph, self._metres),
                bodies=[
                    reader.pose(obj) for reader, obj in zip(self._body_readers, bodies, strict=True)
                ],
                colliders=[
                    reader.pose(obj, instances.get(original_of(obj), []))
                    for reader, obj in zip(self._collider_readers, colliders, strict=True)
                ],
            )
        except InputError as error:
            raise InputError(f"{error}, at frame {self.scene.frame_current}") from None

    def _unchanged(self, obj: Object, depsgraph: Depsgraph) -> Object:
        """The evaluated `obj`, which still has the vertices and faces that it started with."""
        evaluated = obj.evaluated_get(depsgraph)
        if not obj.users_scene:
            raise InputError(f"{obj.name} was deleted during the bake")
        before = self._sizes[obj]
        now = _size(evaluated)
        if now != before:
            raise InputError(
                f"{obj.name} changes its topology at frame {self.scene.frame_current}, from "
                f"{before[0]:,} vertices and {before[1]:,} faces to {now[0]:,} and {now[1]:,}"
            )
        return evaluated

    def _require_small_enough(self, bodies: list[Object]) -> None:
        counts = {obj.name: _size(obj)[0] for obj in bodies}
        if sum(counts.values()) > MOST_VERTICES:
            raise InputError(
                f"{', '.join(counts)}: {sum(counts.values()):,} vertices to simulate, and the "
                f"limit is {MOST_VERTICES:,}"
            )
        require_room(counts, len(self.kept_frames))


def _collides(obj: Object) -> bool:
    """A curve that is left out of the simulation has no mesh to collide with."""
    return obj.type == "MESH" or settings_of(obj).role not in SIMULATED


def _has_live_rigid_bodies(scene: Scene) -> bool:
    """Rigid bodies that are not baked reach a frame only through all those before it."""
    world = scene.rigidbody_world
    return bool(world and world.enabled and not world.point_cache.is_baked)


def _require_memory(frame: Frame, number: int, sizes: dict[int, int]) -> None:
    """Refuse animation that would fill the memory. `sizes` are those of the arrays read so far."""
    sizes.update({id(pose.local): pose.local.nbytes for pose in frame.bodies + frame.colliders})
    if sum(sizes.values()) > MOST_BYTES:
        raise InputError(
            f"The deforming meshes take over {MOST_BYTES / 1e9:g} GB by frame {number}; shorten "
            "the frame range, or collide with simpler meshes"
        )


def _size(obj: Object) -> tuple[int, int]:
    """That of a curve is known only once it is evaluated."""
    if obj.type in ("MESH", "CURVES") or (obj.type == "CURVE" and obj.is_evaluated):
        return size_of(geometry_of(obj))
    return 0, 0


def _copy_if_generated(evaluated: Object, depsgraph: Depsgraph) -> Mesh | Curve | None:
    obj = original_of(evaluated)
    if obj.type != "MESH":
        return poly_copy(obj, evaluated) if obj.type == "CURVE" else None
    may_differ = any(
        modifier.type in ("SUBSURF", "MULTIRES") or modifier.show_render != modifier.show_viewport
        for modifier in split_stack(obj)[0]
    )
    if not may_differ and _size(evaluated)[0] == _size(obj)[0]:
        return None
    mesh = bpy.data.meshes.new_from_object(
        evaluated, preserve_all_data_layers=True, depsgraph=depsgraph
    )
    mesh.name = f"{obj.name} Baked Surface"
    return mesh
