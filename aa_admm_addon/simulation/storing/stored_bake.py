"""An object's bake, whichever way it is stored. It plays with the add-on absent."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np
from bpy.app.handlers import persistent
from bpy.types import Curve, Mesh, NodeTree, Object, Scene

from ....solver import InputError
from ....solver.arrays import Singles
from ...common.access import is_linked, mesh_of, settings_of
from ...common.evaluation import leave_edit_mode
from ...common.reports.heat_map import hide_heat_map, show_heat_map
from ...common.reports.store import clear_report
from ...common.units import pace_of
from . import baked_curve, keyed_speed, modifier_bake, players, shape_key_bake, transform_bake
from .recording import FORMAT_KEY, TORN_FORMAT, Carriage, Recording, Timing
from .saved_state import save_state
from .stack import place_of_result, split_stack
from .strain import LEAST_SHOWN, WORST_KEY, Strain

STORAGES = (modifier_bake, shape_key_bake, transform_bake)
"""Each has the functions `holder`, `read`, `frame_count` and `retime`."""
TIMING_KEY = "aa_admm_timing"
SPEED_KEY = "aa_admm_speed"
"""On the object: the digest of the keyframes on its speed, as its bake plays them."""
STRAIN_TITLE = "Worst Stretch"


@dataclass(frozen=True, eq=False)
class NewBake:
    obj: Object
    recording: Recording
    strain: Strain
    surface: Mesh | Curve | None
    """As in `modifier_bake.new_player`."""
    carriage: Carriage | None = None


def holder(obj: Object) -> Any:
    """The shape keys, the node tree or the object that hold the object's bake, or None."""
    return modifier_bake.holder(obj) or shape_key_bake.holder(obj) or transform_bake.holder(obj)


def own_holder(obj: Object) -> Any:
    """`holder`, unless the bake came with a linked object."""
    stored = holder(obj)
    is_own = stored and not (obj.library if stored == obj else is_linked(stored))
    return stored if is_own else None


def baked_objects(scene: Scene | None) -> list[Object]:
    """The objects whose bakes belong to this file."""
    return [obj for obj in scene.objects if not obj.library and own_holder(obj)]


def require_known_bake(obj: Object) -> None:
    """Refuse to replace or remove a bake that a later version wrote."""
    stored = holder(obj)
    if stored and stored[FORMAT_KEY] > TORN_FORMAT:
        raise InputError(f"{obj.name} has a bake of format {stored[FORMAT_KEY]}; update AA-ADMM")


def store_bakes(bakes: Sequence[NewBake]) -> dict[str, str]:
    """Replace the objects' bakes, and return the kinds of storage by object name.

    All the new frames are written before an old one is removed, so a failure loses nothing.
    """
    with ExitStack() as discard:
        drafts = [_draft(bake, discard) for bake in bakes]
        discard.pop_all()
    storage = {}
    for bake, draft in zip(bakes, drafts, strict=True):
        obj = bake.obj
        timing = bake.recording.timing
        played = _as_played(obj, timing, len(bake.recording.positions))
        remove_bake(obj)
        if isinstance(draft, NodeTree):
            players.add_player(obj, modifier_bake.NAME, draft, place_of_result(obj))
            storage[obj.name] = "MODIFIER"
        elif draft:
            transform_bake.adopt_draft(obj, draft, played)
            storage[obj.name] = "TRANSFORM"
        else:
            shape_key_bake.adopt_draft(obj, played)
            storage[obj.name] = "SHAPE_KEYS"
        bake.strain.write(holder(obj))
        _record_timing(obj, timing)
    return storage


def _draft(bake: NewBake, discard: ExitStack) -> NodeTree | dict[str, Any] | None:
    """Write the frames where they have no effect yet: in a record, a node tree or shape keys."""
    obj = bake.obj
    positions = bake.recording.positions
    if bake.carriage:
        return transform_bake.draft(obj, bake.carriage, positions)
    timing = _as_played(obj, bake.recording.timing, len(positions))
    mesh = mesh_of(obj)
    shared = mesh.users - mesh.use_fake_user > 1 or is_linked(mesh)
    too_long = len(positions) > shape_key_bake.MOST_FRAMES
    # Convert Physics leaves Blender's Cloth in the stack, switched off.
    inputs = [each for each in split_stack(obj)[0] if each.type != "CLOTH" or each.show_render]
    has_input = obj.type != "MESH" or inputs or players.players(obj, players.SETTLED)
    if has_input or shared or too_long or bake.recording.torn or shape_key_bake.has_own_keys(obj):
        if isinstance(bake.surface, Curve):
            baked_curve.dress(bake.surface, obj)
        tree = modifier_bake.new_player(obj, replace(bake.recording, timing=timing), bake.surface)
        discard.callback(players.remove_unused, tree)
        return tree
    discard.callback(shape_key_bake.discard_draft, obj)
    shape_key_bake.add_keys(obj, positions, timing.first_frame, shape_key_bake.DRAFT_PREFIX)
    return None


def read(obj: Object) -> tuple[Singles, Strain]:
    """The (frames, n, 3) positions and the stretch of the object's bake."""
    if not frame_count(obj):
        raise InputError(f"The bake of {obj.name} has been altered by hand; bake from the start")
    return _storage(obj).read(obj), Strain.read(holder(obj))


def frame_count(obj: Object) -> int:
    """Of the object's bake. 0 if it has none, or none that is still whole."""
    return int(_storage(obj).frame_count(obj)) if holder(obj) else 0


def _storage(obj: Object) -> Any:
    """The module that handles the object's bake."""
    return next(each for each in STORAGES if each.holder(obj))


def stored_timing(obj: Object) -> Timing:
    """The timing that the object was baked with, before any offset or change of speed."""
    if recorded := holder(obj).get(TIMING_KEY):
        return Timing(recorded["first_frame"], recorded["pace"], bool(recorded["loop"]))
    if modifier_bake.holder(obj):
        return modifier_bake.unrecorded_timing(obj)
    return shape_key_bake.unrecorded_timing(obj, pace_of(bpy.context.scene))


def retime(obj: Object) -> None:
    """Make the object's bake, if it has one, play as `obj.aa_admm.playback` says."""
    if not own_holder(obj) or holder(obj)[FORMAT_KEY] > TORN_FORMAT or not frame_count(obj):
        return
    _part_from_linked_duplicates(obj)
    timing = stored_timing(obj)
    _storage(obj).retime(obj, _as_played(obj, timing, frame_count(obj)))
    _record_timing(obj, timing)


def follow_speed(obj: Object) -> None:
    """`retime`, if the keyframes on the speed have changed since."""
    if obj.library:
        return
    played = obj.get(SPEED_KEY, "")
    if played and not holder(obj):  # The user has deleted the bake by hand.
        del obj[SPEED_KEY]
    elif played != keyed_speed.digest(obj):
        retime(obj)


@persistent
def follow_speeds(*_arguments: object) -> None:
    """Blender calls no `update` for a keyframe, so this looks after changes, and before frames."""
    if not bpy.app.is_job_running("RENDER"):
        for obj in bpy.data.objects:
            if obj.animation_data or obj.get(SPEED_KEY):
                follow_speed(obj)


def _as_played(obj: Object, timing: Timing, count: int) -> Timing:
    """For a bake of `count` frames."""
    playback = settings_of(obj).playback
    timing = replace(timing, offset=playback.offset, speed=playback.speed)
    return replace(timing, schedule=keyed_speed.schedule(obj, timing, count))


def _record_timing(obj: Object, timing: Timing) -> None:
    names = ("first_frame", "pace", "loop")
    holder(obj)[TIMING_KEY] = {name: getattr(timing, name) for name in names}
    obj.pop(SPEED_KEY, None)
    if digest := keyed_speed.digest(obj):
        obj[SPEED_KEY] = digest


def remove_bake(obj: Object) -> None:
    if settings_of(obj).heat_map.title == STRAIN_TITLE:
        hide_heat_map(obj)
    _part_from_linked_duplicates(obj)
    players.remove_players(obj, players.BAKE)
    shape_key_bake.remove(obj)
    transform_bake.remove(obj)
    obj.pop(SPEED_KEY, None)


def _part_from_linked_duplicates(obj: Object) -> None:
    """Shape keys belong to a mesh. If others play them too, give each a modifier instead."""
    keys = shape_key_bake.holder(obj)
    mesh = mesh_of(obj)
    if not keys or mesh.users - mesh.use_fake_user == 1 or is_linked(mesh) or mesh.is_editmode:
        return
    if not shape_key_bake.frame_count(obj):
        return
    for user in [each for each in bpy.data.objects if holder(each) == keys]:
        timing = stored_timing(user)
        positions, strain = read(user)
        recording = Recording(positions, _as_played(user, timing, len(positions)))
        tree = modifier_bake.new_player(user, recording, None)
        players.add_player(user, modifier_bake.NAME, tree, 0)
        strain.write(tree)
        _record_timing(user, timing)
    shape_key_bake.remove(obj)


def free_bakes(scene: Scene | None) -> None:
    """Remove every bake in the scene, and the report with its plot."""
    objects = baked_objects(scene)
    for obj in objects:
        require_known_bake(obj)
    leave_edit_mode(objects)
    for obj in objects:
        remove_bake(obj)
    clear_report(settings_of(scene).report)
    settings_of(scene).baked_fingerprint = ""
    save_state(scene, None)


def strain_obstacle(obj: Object | None) -> str | None:
    """Why `show_strain` cannot colour `obj`."""
    stored = obj and holder(obj)
    if not stored:
        return "The active object has no bake"
    if obj.type != "MESH":
        return "Only a mesh can be coloured"
    if is_linked(obj.data):
        return "The mesh is linked from another file, so it cannot be coloured"
    if len(stored.get(WORST_KEY, ())) != len(obj.data.vertices):
        return "Other vertices were baked than the mesh has; apply the modifiers that add them"
    return None


def show_strain(obj: Object) -> None:
    """Colour each vertex by the worst stretch that it had in the bake."""
    leave_edit_mode([obj])
    strain = np.array(holder(obj)[WORST_KEY])
    top = max(strain.max(), LEAST_SHOWN)
    show_heat_map(obj, strain, title=STRAIN_TITLE, top=top, label="{:.2%}".format)
