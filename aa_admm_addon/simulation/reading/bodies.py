"""An object's settings and evaluated mesh as one of the solver's bodies."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import bpy
import numpy as np
from bpy.types import Collection, Object, Scene

from ....solver import InputError
from ....solver.arrays import Floats, Ints, as_points
from ....solver.mesh.doubles import join_doubles, join_strands
from ....solver.settings import Setting
from ....solver.simulation import Body
from ...common.access import original_of, require_known_format, settings_of
from ...common.features import roles
from ...common.meshes import read_positions, transformed, world_matrix
from ...common.units import metres_per_unit
from ..attaching.reading import read_attachments
from ..baking.shot import Pose
from ..kinds import SURFACE, body_kinds
from ..storing import settled_pose, transform_bake
from ..storing.stack import split_stack
from ..storing.stored_bake import require_known_bake
from .fields import read_gravity
from .holds import idle_holds
from .input_mesh import InputMesh
from .strands import geometry_of, loose_edges_of, triangles_of

# Reading a vertex group is slow, so it is read at every frame only after one of these.
CHANGING_WEIGHTS = {
    "DATA_TRANSFER",
    "DYNAMIC_PAINT",
    "NODES",
    "VERTEX_WEIGHT_EDIT",
    "VERTEX_WEIGHT_MIX",
    "VERTEX_WEIGHT_PROXIMITY",
}


def check_body(obj: Object) -> None:
    """Refuse an object that cannot be simulated, whatever its mesh turns out to be."""
    require_known_format(obj)
    if not roles()[settings_of(obj).role].suits(obj):
        raise InputError(f"{obj.name} is not a mesh")
    if obj.library:
        raise InputError(
            f"{obj.name} is linked from another file; use Object > Library Override > Make"
        )
    require_known_bake(obj)
    if _keeps_shape(obj):
        transform_bake.require_keyable(obj)
    parent = obj.parent
    while parent and not _keeps_shape(parent):
        parent = parent.parent
    if parent:
        raise InputError(
            f"{obj.name} is a child of the rigid body {parent.name}; attach it to that instead"
        )
    for modifier in obj.modifiers:
        if modifier.type in ("CLOTH", "SOFT_BODY") and modifier.show_viewport:
            raise InputError(
                f"{obj.name} is also simulated by Blender's own '{modifier.name}' modifier; "
                "disable that, or press Convert Physics"
            )


def _keeps_shape(obj: Object) -> bool:
    kind = body_kinds().get(settings_of(obj).role)
    return bool(kind and kind.keeps_shape)


def _unrendered_warnings(obj: Object) -> list[str]:
    return [
        f"'{modifier.name}' of {obj.name} is off in the viewport, so it is neither baked nor "
        "rendered"
        for modifier in split_stack(obj)[0]
        if modifier.show_render and not modifier.show_viewport
    ]


class BodyReader:
    """Reads one object. It is made at the start frame, and `pose` reads any later one.

    The body waits in the frames `waiting` of the `scene`.
    """

    def __init__(
        self, evaluated: Object, rest: Floats | None, scene: Scene, waiting: range
    ) -> None:
        obj = original_of(evaluated)
        settings = settings_of(original_of(evaluated))
        self._scene, self._waiting = scene, waiting
        self._metres = metres_per_unit(scene)
        self._settled: Floats | float = 0.0
        """From the input to the settled pose, in which a body waits."""
        self._kind = body_kinds()[settings.role]
        self._painted: dict[str, Floats | None] = {}
        """The latest weights of each group that has been read."""
        self._weights_change = any(each.type in CHANGING_WEIGHTS for each in split_stack(obj)[0])
        self.vertex_map = self._vertex_map(evaluated, settings.join_doubles)
        self.wiring = InputMesh(evaluated, self.vertex_map).wiring()
        self._animated = self._kind.animated(InputMesh(evaluated, self.vertex_map))
        self._last: Pose | None = None
        self.warnings = _unrendered_warnings(obj)
        self.body = self._as_settled(self._body(evaluated, rest), evaluated)
        self.warnings += self._kind.warnings(self.body)
        self.warnings += idle_holds(self.body, InputMesh(evaluated, self.vertex_map), self._weights)

    def pose(self, evaluated: Object) -> Pose:
        mesh = InputMesh(evaluated, self.vertex_map)
        last = self._last
        local = (mesh.positions() + self._settled).astype(np.float32)
        if self._weights_change:
            self._painted = {}
        settings = settings_of(evaluated)
        self._weights = self._weights_of(mesh, settings.pin_group)
        weights = None if self._weights is None else settings.pin_strength * self._weights
        group = getattr(settings, self._kind.group)
        keyed = keyable_values(settings, SURFACE, self._metres)
        keyed |= keyable_values(group, self._kind.solver_settings, self._metres)
        keyed["attachments"] = read_attachments(mesh, last.keyed["attachments"] if last else None)
        keyed |= self._animated(evaluated)
        keyed["waiting"] = self._scene.frame_current in self._waiting
        maps = {
            "intangible": self._weights_of(mesh, settings.no_collision_group),
            **self._scales(mesh, settings, ["friction_group"]),
            **self._scales(mesh, group, self._kind.blender_settings),
        }
        if last:
            maps = {name: unless_same(each, last.maps[name]) for name, each in maps.items()}
            local = unless_same(local, last.local)
            weights = unless_same(weights, last.pin_weights)
            must_match = self._kind.keeps_shape and local is not last.local
            if must_match and not np.allclose(local, last.local, atol=1e-5):
                raise InputError(
                    f"{evaluated.name} is a rigid body, but a modifier or a shape key moves its "
                    "vertices; animate the object, or parent it to a bone"
                )
        basis = np.array(evaluated.matrix_basis, float) if self._kind.keeps_shape else None
        matrix = matrix_to_metres(evaluated, self._metres)
        self._last = Pose(local, matrix, keyed, weights, basis, maps)
        return self._last

    def _weights_of(self, mesh: InputMesh, name: str) -> Floats | None:
        if name not in self._painted:
            self._painted[name] = mesh.weights(name)
        return self._painted[name]

    def _scales(self, mesh: InputMesh, group: Any, names: Iterable[str]) -> dict[str, Any]:
        """What each `painted_map` among those `names` in a `group` of settings comes to."""
        scales = {}
        for name in (each.removesuffix("_group") for each in names):
            if hasattr(self._kind.body, f"{name}_scale"):
                weights = self._weights_of(mesh, getattr(group, f"{name}_group"))
                factor = getattr(group, f"{name}_factor", None)
                if weights is not None and factor is not None:
                    weights = factor**weights
                scales[f"{name}_scale"] = weights
        return scales

    def _vertex_map(self, evaluated: Object, joins: bool) -> Ints:
        geometry = geometry_of(evaluated)
        points = as_points(read_positions(geometry), evaluated.name)
        triangles = triangles_of(geometry)
        if not (len(triangles) or self._kind.strands):
            raise InputError(f"{evaluated.name} has no faces")
        if not joins:
            return np.arange(len(points))
        if self._kind.strands:
            return join_strands(points, loose_edges_of(geometry))
        return join_doubles(points, triangles)

    def _body(self, evaluated: Object, rest: Floats | None) -> Body:
        mesh = InputMesh(evaluated, self.vertex_map)
        pose = self.pose(evaluated)
        settings = settings_of(original_of(evaluated))
        group = getattr(settings, self._kind.group)
        return self._kind.body(
            name=evaluated.name,
            positions=pose.world,
            triangles=mesh.triangles(),
            rest=None if rest is None else transformed(pose.matrix, mesh.per_vertex(rest)),
            pin_weights=pose.pin_weights,
            modelled_gravity=read_gravity(self._scene),
            ignores=_ignored(settings.collision_collection),
            **solver_values(settings, SURFACE, self._metres)
            | solver_values(group, self._kind.solver_settings, self._metres)
            | pose.keyed
            | pose.maps,
            **self._kind.arrays(mesh, group),
        )

    def _as_settled(self, body: Body, evaluated: Object) -> Body:
        offsets = settled_pose.read(original_of(evaluated))
        if offsets is None:
            return body
        if len(offsets.start) != len(self.vertex_map):
            self.warnings.append(f"{body.name} has other vertices than were settled; settle again")
            return body
        mesh = InputMesh(evaluated, self.vertex_map)
        to_world = matrix_to_metres(evaluated, self._metres)[:3, :3].T
        start, rest = (body.positions + mesh.per_vertex(each) @ to_world for each in offsets)
        if self._waiting:
            self._settled, self._last = mesh.per_vertex(offsets.start), None
        return replace(body, positions=start, rest=rest if body.rest is None else body.rest)


def solver_values(group: Any, settings: dict[str, Setting], metres: float) -> dict[str, Any]:
    """The values that a property `group` has for `settings`, with lengths in metres."""
    return {
        name: getattr(group, name) * metres if setting.unit == "LENGTH" else getattr(group, name)
        for name, setting in settings.items()
    }


def keyable_values(group: Any, settings: dict[str, Setting], metres: float) -> dict[str, Any]:
    return solver_values(group, {n: each for n, each in settings.items() if each.keyable}, metres)


def _ignored(collection: Collection | None) -> frozenset[str]:
    """The names of the objects that are not in the `collection`, if there is one."""
    if collection is None:
        return frozenset()
    return frozenset(bpy.data.objects.keys()) - frozenset(collection.all_objects.keys())


def matrix_to_metres(evaluated: Object, metres: float) -> Floats:
    return np.diag([metres, metres, metres, 1]) @ world_matrix(evaluated)


def unless_same(new: Any, old: Any) -> Any:
    """`new`, or else the equal array `old`, which then takes no further memory."""
    return old if new is old or np.array_equal(new, old) else new
