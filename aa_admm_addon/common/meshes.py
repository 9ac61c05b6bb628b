"""Meshes and vertex groups as arrays."""

from collections.abc import Sequence
from typing import Any, cast

import bpy
import numpy as np
from bpy.types import Collection, Context, Mesh, Object
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ...solver import InputError
from ...solver.arrays import Floats, Ints
from .access import is_linked


def read_array(items: Any, field: str, dtype: DTypeLike, width: int = 1) -> NDArray[Any]:
    """One field of a Blender collection: (n,), or (n, width). Blender's own `dtype` is fastest."""
    values = np.empty(len(items) * width, dtype)
    items.foreach_get(field, values)
    return values if width == 1 else values.reshape(-1, width)


def read_positions(mesh: Any) -> Floats:
    """(n, 3) local positions, of a mesh or of hair curves."""
    if "position" not in mesh.attributes:
        return np.zeros((0, 3))
    return read_array(mesh.attributes["position"].data, "vector", np.float32, 3).astype(np.float64)


def write_positions(mesh: Any, positions: ArrayLike) -> None:
    """Set the (n, 3) local positions. Shape keys, if any, are the caller's concern."""
    mesh.attributes["position"].data.foreach_set("vector", np.asarray(positions, "f").ravel())
    mesh.update()


def _read_indices(mesh: Any, name: str) -> Ints:
    """A built-in attribute, which reads far faster than edges or loops. An empty mesh lacks it."""
    if name not in mesh.attributes:
        return np.zeros(0, np.int64)
    stored = mesh.attributes[name]
    width = 2 if stored.data_type == "INT32_2D" else 1
    return read_array(stored.data, "value", np.int32, width).astype(np.int64)


def read_edges(mesh: Any) -> Ints:
    """(e, 2) vertex indices."""
    return _read_indices(mesh, ".edge_verts").reshape(-1, 2)


def read_loose_edges(mesh: Any) -> Ints:
    """(e, 2) those of the edges that belong to no face."""
    return np.delete(read_edges(mesh), read_array(mesh.loops, "edge_index", np.int32), axis=0)


def read_faces(mesh: Any) -> tuple[Ints, Ints]:
    """`corners` and `starts`: face i has the vertices corners[starts[i]:starts[i + 1]]."""
    corners = _read_indices(mesh, ".corner_vert").ravel()
    starts = read_array(mesh.polygons, "loop_start", np.int32).astype(np.int64)
    return corners, np.append(starts, len(corners))


def read_triangles(mesh: Any) -> Ints:
    """(t, 3) vertex indices of the triangles that Blender draws."""
    mesh.calc_loop_triangles()
    return read_array(mesh.loop_triangles, "vertices", np.int32, 3).astype(np.int64)


def read_weights(obj: Object, group_name: str) -> Floats:
    """(n,) weights of a vertex group, on an original or an evaluated object."""
    group = obj.vertex_groups.get(group_name)
    if group is None:
        raise InputError(f"{obj.name} has no vertex group '{group_name}'")
    vertices, index = obj.data.vertices, group.index
    weights = np.zeros(len(vertices))
    for vertex in vertices:
        for membership in vertex.groups:
            if membership.group == index:
                weights[vertex.index] = membership.weight
    return weights


def write_attribute(mesh: Any, name: str, values: ArrayLike, domain: str = "POINT") -> None:
    """Store one float for each element of `domain`, replacing any attribute of that name."""
    remove_attribute(mesh, name)
    attribute = mesh.attributes.new(name, "FLOAT", domain)
    attribute.data.foreach_set("value", np.asarray(values, np.float32))
    mesh.update()


def remove_attribute(mesh: Any, name: str) -> None:
    if name in mesh.attributes:
        mesh.attributes.remove(mesh.attributes[name])


def world_matrix(obj: Object) -> Floats:
    """The object's (4, 4) transform, which is sure to have an inverse."""
    matrix = np.array(obj.matrix_world, np.float64)
    if not np.isfinite(matrix).all():
        raise InputError(f"{obj.name} has a location, rotation or scale that is not a number")
    scales = np.linalg.svd(matrix[:3, :3], compute_uv=False)
    if scales[2] <= 1e-9 * scales[0]:
        raise InputError(f"{obj.name} has a scale of zero")
    return matrix


def transformed(matrix: Floats, points: Floats) -> Floats:
    """(n, 3) `points` under a (4, 4) `matrix`."""
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def require_editable(obj: Object) -> None:
    """Refuse an object whose mesh the add-on cannot change."""
    if obj.type != "MESH":
        raise InputError(f"{obj.name} is not a mesh")
    if obj.library or is_linked(obj.data):
        raise InputError(
            f"{obj.name} is linked from another file; use Object > Relations > Make Local"
        )


def editable_collection(context: Context) -> Collection:
    """The active collection, or the scene's own if that is linked or overridden."""
    active = context.collection
    return cast(
        Collection, active if active and not is_linked(active) else context.scene.collection
    )


def add_object(
    context: Context, name: str, positions: ArrayLike, faces: Sequence[Sequence[int]] | Ints
) -> Object:
    """A new mesh object in the active collection."""
    mesh: Mesh = bpy.data.meshes.new(name)
    corners = [[int(vertex) for vertex in face] for face in faces]
    mesh.from_pydata(np.asarray(positions).tolist(), [], corners)
    obj = bpy.data.objects.new(name, mesh)
    editable_collection(context).objects.link(obj)
    return obj


def select_only(context: Context, obj: Object) -> None:
    """Make `obj` the active object and the only selected one."""
    context.view_layer.update()
    for other in context.view_layer.objects:
        other.select_set(other == obj)
    context.view_layer.objects.active = obj
