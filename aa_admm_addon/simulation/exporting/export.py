"""Writing baked objects to a file, which leaves the scene as it was."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from bpy.types import Context, Object

from ....solver import InputError
from ....solver.slices import finish
from ...common.access import scene_of
from ...common.evaluation import frame_kept, object_mode, switch
from ...common.files import replacing
from ...common.jobs import Outcome
from ..storing import stored_bake, transform_bake
from ..storing.players import remove_with_data
from .formats import FORMATS, Format
from .keyframed_copy import keyframed_copy


def export(context: Context, objects: Sequence[Object], path: Path) -> Outcome:
    """`objects` that have no bake go as Blender's exporter takes them, a rig as a rig."""
    kind = FORMATS.get(path.suffix.lower())
    if kind is None:
        raise InputError(f"{path.name} must end in one of {', '.join(FORMATS)}")
    if kind.write is None:
        raise InputError(f"Blender's {kind.name} exporter is off; enable it in the preferences")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no such folder")
    for obj in objects:
        _require_exportable(obj, kind)
    scene = scene_of(context)
    with object_mode(), frame_kept(scene), ExitStack() as restore:
        stored_bake.follow_speeds()
        layer = context.view_layer.objects
        restore.callback(setattr, layer, "active", layer.active)
        restore.callback(_select, context, list(layer.selected))
        written = [
            _stand_in(context, obj, restore) if _needs_copy(obj, kind, objects) else obj
            for obj in objects
        ]
        _select(context, written)
        with replacing(path) as draft:
            try:
                kind.write(filepath=str(draft), **kind.options)
            except RuntimeError as error:
                cause = str(error).strip().splitlines()[-1]
                raise InputError(f"Cannot write {path}: {cause}") from error
    count = f"{len(objects)} object{'s' * (len(objects) != 1)}"
    return Outcome(f"Wrote frames {scene.frame_start} to {scene.frame_end} of {count} to {path}")


def _require_exportable(obj: Object, kind: Format) -> None:
    if not obj.visible_get():
        raise InputError(f"{obj.name} is hidden; show it, to export it")
    if obj.type == "CURVES" and not kind.has_point_caches:
        raise InputError(f"{obj.name} is hair, which {kind.name} cannot hold; use Alembic or USD")


def _needs_copy(obj: Object, kind: Format, objects: Sequence[Object]) -> bool:
    """Whether the exporter would miss its motion, as one of those `objects`."""
    has_baked_points = bool(stored_bake.holder(obj)) and not transform_bake.holder(obj)
    if kind.has_point_caches:
        return has_baked_points and obj.type == "CURVE"  # They skip a curve's modifiers.
    rig = obj.find_armature() if obj.type == "MESH" else None
    return has_baked_points or bool(rig and rig not in objects)


def _stand_in(context: Context, obj: Object, restore: ExitStack) -> Object:
    """A keyframed copy that has the names of the object and its data, until `restore` closes."""
    copy = finish(keyframed_copy(context, obj))
    names = obj.name, obj.data.name
    for original in (obj, obj.data):
        if not original.library:
            switch(restore, original, "name", "AA-ADMM Exporting")
    restore.callback(remove_with_data, copy)
    copy.name, copy.data.name = names
    return copy


def _select(context: Context, objects: Sequence[Object]) -> None:
    context.view_layer.update()
    for obj in context.view_layer.objects:
        obj.select_set(obj in objects)
