"""A copy of a baked object that moves by shape keys alone, as glTF and game engines need."""

import bpy
import numpy as np
from bpy.types import Context, Object

from ....solver import InputError
from ....solver.arrays import Floats, Ints
from ...common.access import scene_of
from ...common.evaluation import evaluating, frame_kept, leave_edit_mode
from ...common.jobs import Job, Progress
from ...common.meshes import (
    editable_collection,
    read_array,
    read_positions,
    remove_attribute,
    transformed,
    world_matrix,
    write_positions,
)
from ...common.reports.heat_map import COLOURS
from ...common.units import pace_of
from ..reading.strands import geometry_of
from ..storing.recording import Timing, require_room
from ..storing.shape_key_bake import add_keys, animate_keys
from ..storing.stored_bake import holder
from ..storing.tears.frames import copy_count


def keyframed_copy(context: Context, obj: Object) -> Job[Object]:
    """The copy has every modifier applied, and no parent and no transform.

    What tears has all its tears from the start, closed until they open.
    """
    scene = scene_of(context)
    frames = range(scene.frame_start, scene.frame_end + 1)
    with frame_kept(scene):
        last, last_corners = _world_positions(context, obj, frames[-1])
        require_room({obj.name: len(last)}, len(frames))
        positions = np.empty((len(frames), len(last), 3), np.float32)
        for index, frame in enumerate(frames):
            yield Progress(index / len(frames), f"Copying frame {frame}")
            now, corners = _world_positions(context, obj, frame)
            if len(now) == len(last):
                positions[index] = now
            elif copy_count(holder(obj)) and len(corners) == len(last_corners) > 0:
                positions[index] = last
                positions[index, last_corners] = now[corners]
            else:
                raise InputError(
                    f"{obj.name} has another number of vertices at frame {frame} than at the end; "
                    "use Alembic or USD"
                )
        copy = _still_copy(context, obj)
        write_positions(copy.data, positions[0])
        keys = add_keys(copy, positions, frames[0], "Frame ")
        animate_keys(copy, keys, Timing(frames[0], pace_of(scene)))
    return copy


def _world_positions(context: Context, obj: Object, frame: int) -> tuple[Floats, Ints]:
    """And the vertex at each face corner."""
    leave_edit_mode([obj])
    with evaluating(scene_of(context), [obj]):
        context.scene.frame_set(frame)
        evaluated = obj.evaluated_get(context.evaluated_depsgraph_get())
        mesh = geometry_of(evaluated)
        corners = (
            read_array(mesh.loops, "vertex_index", np.int32)
            if obj.type != "CURVES"
            else np.zeros(0, np.int32)
        )
        return transformed(world_matrix(evaluated), read_positions(mesh)), corners.astype(np.int64)


def _still_copy(context: Context, obj: Object) -> Object:
    with evaluating(scene_of(context), [obj]):
        depsgraph = context.evaluated_depsgraph_get()
        evaluated = obj.evaluated_get(depsgraph)
        mesh = bpy.data.meshes.new_from_object(
            evaluated, preserve_all_data_layers=True, depsgraph=depsgraph
        )
        if evaluated.matrix_world.is_negative:
            mesh.flip_normals()
    remove_attribute(mesh, COLOURS)
    mesh.name = f"{obj.name} Keyframed"
    copy = bpy.data.objects.new(mesh.name, mesh)
    editable_collection(context).objects.link(copy)
    return copy
