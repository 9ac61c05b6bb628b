"""Ropes, curves and boxes for tests in Blender."""

import bpy
import numpy as np
from blender_scenes import add_mesh


def chain(count, first=0):
    return [(index, index + 1) for index in range(first, first + count - 1)]


def add_rope(points, name="Rope", preset="rope"):
    return add_mesh(name, points, [], preset, chain(len(points)))


def evenly(path, count):
    """`count` points at equal distances along a polyline."""
    path = np.asarray(path, float)
    along = np.append(0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum())
    places = np.linspace(0, along[-1], count)
    return np.column_stack([np.interp(places, along, axis) for axis in path.T])


def length_of(points):
    return np.linalg.norm(np.diff(points, axis=-2), axis=-1).sum(axis=-1)


def add_data(name, data, preset):
    obj = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(obj)
    bpy.context.view_layer.objects.active = obj
    bpy.ops.aa_admm.apply_preset(preset=preset)
    return obj


def add_hair(strands):
    """Hair curves through (strands, points, 3)."""
    data = bpy.data.hair_curves.new("Hair")
    data.add_curves([strands.shape[1]] * len(strands))
    data.attributes["position"].data.foreach_set("vector", strands.ravel())
    return add_data("Hair", data, "hair")


def drawn(obj, frame):
    """(n, 3) in the world: the mesh or else the curves' points that any object shows."""
    bpy.context.scene.frame_set(frame)
    evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    geometry = evaluated.evaluated_geometry()
    stored = (geometry.mesh or geometry.curves).attributes["position"].data
    local = np.empty(3 * len(stored), np.float32)
    stored.foreach_get("vector", local)
    matrix = np.array(evaluated.matrix_world)
    return local.reshape(-1, 3) @ matrix[:3, :3].T + matrix[:3, 3]


def add_box(size, location, name="Box", preset="wood"):
    """Its mesh is a unit cube, and `size` its scale."""
    bpy.ops.mesh.primitive_cube_add(size=1, location=location)
    obj = bpy.context.object
    obj.name = name
    obj.scale = np.full(3, size)
    bpy.ops.aa_admm.apply_preset(preset=preset)
    return obj


def group(obj, name, vertices):
    obj.vertex_groups.new(name=name).add([int(vertex) for vertex in vertices], 1.0, "REPLACE")
    return name


def attach(obj, target, vertices=None):
    """Returns the attachment's settings."""
    bpy.context.view_layer.objects.active = obj
    name = "" if vertices is None else group(obj, f"On {target.name}", vertices)
    assert bpy.ops.aa_admm.attach(target=target.name, vertex_group=name) == {"FINISHED"}
    return obj.aa_admm.attachments[-1]
