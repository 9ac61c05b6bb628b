"""A digest of everything that a bake depends on, which is the same at every frame.

It follows the simulated objects, colliders and fields to whatever they refer to. Of an animated
value it takes the keyframes or the driver, not the current value. It leaves out objects' names,
and the end of the frame range, which changes no frame of a bake but a loop's.
"""

import hashlib
import zlib
from collections.abc import Iterable, Iterator
from typing import Any

import bpy
import numpy as np
from bpy.types import ID, Action, FCurve, Key, Mesh, NodeTree, Object, Scene

from ...common.access import settings_of
from ...common.features import roles
from ...common.meshes import read_array, read_positions
from ...common.settings.tables import settings_under
from ...common.units import metres_per_unit, pace_of
from ..reading.participants import SIMULATED, has_field, with_roles
from ..storing import keyed_speed, players, shape_key_bake, transform_bake
from ..storing.keyframes import curve_lists, own_curves
from ..storing.stack import split_stack

SCHEME = "4 in Blender {}.{}: ".format(*bpy.app.version)
"""Starts a digest. Those of other versions, of the add-on or of Blender, cannot be compared."""
WEIGHT_SAMPLES = 2000
"""Weights are read one vertex at a time, so on a large mesh only this many are compared."""

TRANSFORM: tuple[str, ...] = ("location", "scale", "rotation_mode")
TRANSFORM += ("rotation_euler", "rotation_quaternion", "rotation_axis_angle")
PLACEMENT: tuple[str, ...] = (
    "parent",
    "parent_type",
    "parent_bone",
    "matrix_parent_inverse",
    "delta_location",
)
PLACEMENT += ("delta_rotation_euler", "delta_scale", "instance_type", "instance_collection")
SCENE_OPTIONS = ("preroll", "substeps", "loop", "follow_cuts")
# Properties that change only how Blender's own interface looks.
INTERFACE = ("rna_type", "name", "active", "is_active", "select", "point_cache", "open_", "show_")
NODE_LAYOUT = set(bpy.types.Node.bl_rna.properties.keys()) - {"mute"}


def fingerprint(scene: Scene) -> str:
    reader = _Facts()
    facts = [reader.of_scene(scene)]
    reader.refer(with_roles(scene, *SIMULATED, "COLLIDER"))
    reader.refer(obj for obj in scene.objects if has_field(obj))
    while reader.waiting:
        facts.append(reader.of_datablock(reader.waiting.pop()))
    return SCHEME + hashlib.sha256("".join(sorted(map(repr, facts))).encode()).hexdigest()


class _Facts:
    """Reads one datablock at a time, and keeps a list of those that it has come across."""

    def __init__(self) -> None:
        self.waiting: list[ID] = []
        self._seen: set[ID] = set()
        self._animated: dict[str, set[int]] = {}
        """The animated entries of each data path, in the datablock that is being read."""

    def refer(self, datablocks: Iterable[ID | None]) -> None:
        for datablock in datablocks:
            if datablock and datablock not in self._seen:
                self._seen.add(datablock)
                self.waiting.append(datablock)

    def of_scene(self, scene: Scene) -> list[Any]:
        self._seen.add(scene)
        options = settings_of(scene)
        return [
            self._animation(scene),
            self._values(scene, ("frame_start", "use_gravity", "gravity")),
            options.loop and scene.frame_end,
            self._custom(scene),
            (scene.render.fps, scene.render.fps_base, pace_of(scene), metres_per_unit(scene)),
            self._values(options, SCENE_OPTIONS),
            self._struct(options.solver),
        ]

    def of_datablock(self, datablock: Any) -> list[Any]:
        facts = [self._animation(datablock), self._custom(datablock)]
        if isinstance(datablock, Object):
            return [*facts, *self._object(datablock)]
        if isinstance(datablock, Key):
            return [*facts, *self._shape_keys(datablock)]
        if isinstance(datablock, NodeTree):
            return [*facts, *self._nodes(datablock)]
        if isinstance(datablock, bpy.types.Collection):
            self.refer(datablock.all_objects)
            return [len(datablock.all_objects)]
        if isinstance(datablock, Action):
            return self._action(datablock)
        if isinstance(datablock, bpy.types.Texture):
            return [*facts, self._struct(datablock)]
        return [*facts, _geometry(datablock)]

    def _object(self, obj: Object) -> Iterator[Any]:
        settings = settings_of(obj)
        own = transform_bake.own_deltas(obj)
        yield [
            self._unanimated(name, own.get(name, getattr(obj, name)))
            for name in TRANSFORM + PLACEMENT
        ]
        yield [self._struct(constraint) for constraint in obj.constraints]
        yield self._struct(obj.field) if has_field(obj) else None
        yield self._struct(obj.rigid_body) if obj.rigid_body else None
        for bone in obj.pose.bones if obj.pose else ():
            yield self._values(bone, TRANSFORM), self._custom(bone)
            yield [self._struct(constraint) for constraint in bone.constraints]
        for modifier in _shaping_modifiers(obj):
            yield modifier.type, self._struct(modifier), self._custom(modifier)
        yield settings.role
        for group, name, setting in settings_under(settings, roles()[settings.role].settings):
            if setting.section != "Playback":
                yield self._values(group, [name])
        if settings.role in SIMULATED:
            yield from (self._struct(row) for row in settings.attachments)
        if settings.role in SIMULATED and obj.type == "MESH":
            yield _weights(obj)
            yield [self._struct(each) for each in players.players(obj, players.SETTLED)]
        self.refer([obj.data])
        if obj.type != "MESH" or shape_key_bake.has_own_keys(obj):
            self.refer([getattr(obj.data, "shape_keys", None)])
        if obj.instance_type in ("VERTS", "FACES"):
            self.refer(obj.children)

    def _shape_keys(self, keys: Key) -> Iterator[Any]:
        for key in (key for key in keys.key_blocks if not shape_key_bake.is_frame(key)):
            yield self._values(key, ("value", "mute", "vertex_group")), _checksum(key.data, "co", 3)

    def _nodes(self, tree: NodeTree) -> Iterator[Any]:
        for node in tree.nodes:
            yield node.bl_idname, self._struct(node, NODE_LAYOUT)
            for socket in (*node.inputs, *node.outputs):
                if hasattr(socket, "default_value"):
                    yield self._values(socket, ["default_value"])
        for link in tree.links:
            yield link.from_socket.path_from_id(), link.to_socket.path_from_id(), link.is_muted

    def _animation(self, owner: ID) -> list[Any]:
        """The owner's keyframes, drivers and strips. What they animate is left out from now on."""
        self._animated = {}
        animation = getattr(owner, "animation_data", None)
        if not animation:
            return []
        facts = [self._curves(own_curves(owner))]
        for curve in filter(_is_input, animation.drivers):
            targets = [target for variable in curve.driver.variables for target in variable.targets]
            facts += [self._curve(curve), curve.driver.type, curve.driver.expression]
            facts += [self._plain(target) for target in targets]
        strips = []
        for track in animation.nla_tracks:
            for strip in track.strips:
                played = self._plain(strip, {"action", "action_slot", "strip_time", "influence"})
                if curves := self._action(strip.action) or strip.type != "CLIP":
                    strips += [track.mute, track.is_solo, played, curves]
        if strips:
            facts += strips
            facts += [animation.use_nla, animation.action_blend_type, animation.action_influence]
        return facts if any(facts) else []

    def _action(self, action: Action | None) -> list[Any]:
        lists = curve_lists(action) if action else []
        return self._curves(curve for curves in lists for curve in curves)

    def _curves(self, curves: Iterable[FCurve]) -> list[Any]:
        return [self._curve(curve) for curve in curves if _is_input(curve)]

    def _curve(self, curve: FCurve) -> list[Any]:
        if not curve.mute:
            self._animated.setdefault(curve.data_path, set()).add(curve.array_index)
        points = curve.keyframe_points
        return [
            (curve.data_path, curve.array_index, curve.mute, curve.extrapolation),
            [_checksum(points, name, 2) for name in ("co", "handle_left", "handle_right")],
            _checksum(points, "interpolation", 1, np.int32),
            [self._plain(modifier) for modifier in curve.modifiers],
        ]

    def _struct(self, struct: Any, leave_out: Iterable[str] = ()) -> list[Any]:
        """The settings of a modifier, a constraint or the like, which may be animated."""
        return self._values(struct, _editable(struct, leave_out))

    def _plain(self, struct: Any, leave_out: Iterable[str] = ()) -> list[Any]:
        """The settings of a part of the animation itself."""
        return [self._value(getattr(struct, name)) for name in _editable(struct, leave_out)]

    def _values(self, struct: Any, names: Iterable[str]) -> list[Any]:
        prefix = self._path(struct)
        prefix += "." if prefix else ""
        return [self._unanimated(prefix + name, getattr(struct, name)) for name in names]

    def _custom(self, struct: Any) -> list[Any]:
        """Custom properties, which drivers read, and which hold a Geometry Nodes' inputs."""
        try:
            items = sorted(struct.items())
        except TypeError:  # This kind of struct can have none.
            return []
        prefix = self._path(struct)
        return [
            self._unanimated(f'{prefix}["{bpy.utils.escape_identifier(name)}"]', value)
            for name, value in items
            if not hasattr(value, "to_dict")  # Groups are add-ons' settings and reports.
            and not (isinstance(struct, Object | Key) and name.startswith("aa_admm_"))
        ]

    def _path(self, struct: Any) -> str:
        return struct.path_from_id() if self._animated and not isinstance(struct, ID) else ""

    def _unanimated(self, path: str, value: Any) -> Any:
        fact = self._value(value)
        animated = self._animated.get(path)
        if not animated:
            return fact
        return isinstance(fact, list) and [v for i, v in enumerate(fact) if i not in animated]

    def _value(self, value: Any) -> Any:
        if isinstance(value, ID):
            self.refer([value])
            return type(value).__name__
        if isinstance(value, set):
            return sorted(value)
        if isinstance(value, str | bytes | int | float):
            return value
        if hasattr(value, "__len__"):
            return [self._value(entry) for entry in value]
        return None


def _is_input(curve: FCurve) -> bool:
    """Whether it animates what is simulated, and is neither a bake nor the speed of one."""
    is_baked = transform_bake.is_baked(curve) or shape_key_bake.is_baked(curve)
    return not is_baked and curve.data_path != keyed_speed.PATH


def _editable(struct: Any, leave_out: Iterable[str]) -> list[str]:
    return [
        name
        for name, prop in struct.bl_rna.properties.items()
        if not (prop.is_readonly or name in leave_out or name.startswith(INTERFACE))
        or name == "show_viewport"
    ]


def _shaping_modifiers(obj: Object) -> list[Any]:
    """Those that the simulation sees: of a body, only what comes before it."""
    settings = settings_of(obj)
    is_cut = settings.role in SIMULATED and settings.simulate_after in ("", *obj.modifiers.keys())
    stack = split_stack(obj)[0] if is_cut else obj.modifiers
    return [modifier for modifier in stack if not players.is_player(modifier)]


def _weights(obj: Any) -> list[Any]:
    vertices = obj.data.vertices
    sample = range(0, len(vertices), len(vertices) // WEIGHT_SAMPLES + 1)
    weights = [(i, each.group, each.weight) for i in sample for each in vertices[i].groups]
    return [obj.vertex_groups.keys(), zlib.crc32(np.array(weights).tobytes())]


def _geometry(data: Any) -> Any:
    """The points of a mesh, an armature, a lattice or a curve."""
    if isinstance(data, Mesh):
        painted = [each for each in data.attributes if each.data_type == "FLOAT"]
        return (
            zlib.crc32(read_positions(data).tobytes()),
            (len(data.edges), _checksum(data.loops, "vertex_index", 1, np.int32)),
            [_checksum(each.data, "value", 1) for each in painted],  # type: ignore[attr-defined]
            "crease_edge" in data.attributes and _checksum(data.edges, "use_edge_sharp", 1, bool),
        )
    if isinstance(data, bpy.types.Armature):
        return data.pose_position, _checksum(data.bones, "matrix_local", 16)
    if isinstance(data, bpy.types.Lattice):
        return _checksum(data.points, "co_deform", 3)
    if isinstance(data, bpy.types.Curves):
        return zlib.crc32(read_positions(data).tobytes()), len(data.curves)
    if isinstance(data, bpy.types.Curve):
        return [_spline(spline) for spline in data.splines]
    return None


def _spline(spline: Any) -> list[Any]:
    return [
        _checksum(spline.points, "co", 4),
        [
            _checksum(spline.bezier_points, name, 3)
            for name in ("co", "handle_left", "handle_right")
        ],
        (spline.resolution_u, spline.order_u, spline.use_cyclic_u, spline.use_endpoint_u),
    ]


def _checksum(items: Any, field: str, width: int, dtype: Any = np.float32) -> int:
    return zlib.crc32(read_array(items, field, dtype, width).tobytes())
