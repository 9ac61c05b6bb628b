"""A body's evaluated mesh as arrays, numbered as the solver has its vertices."""

from typing import Any

import numpy as np
from bpy.types import Curves, Object

from ....solver import InputError
from ....solver.arrays import Flags, Floats, Ints, Singles, as_points
from ...common.meshes import (
    read_array,
    read_edges,
    read_positions,
    read_weights,
)
from ..storing.tears.frames import Wiring
from .strands import END_GROUPS, end_group, geometry_of, loose_edges_of, triangles_of

ATTRIBUTE_TYPES = {"FLOAT": np.float32, "INT": np.int32, "BOOLEAN": np.bool_}


class InputMesh:
    """Valid until the scene is evaluated again. Doubles that `vertex_map` joins count as one."""

    def __init__(self, evaluated: Object, vertex_map: Ints) -> None:
        self.evaluated = evaluated
        self._vertex_map = vertex_map
        self._count = int(vertex_map.max(initial=-1)) + 1

    @property
    def _mesh(self) -> Any:
        return geometry_of(self.evaluated)

    def per_vertex(self, values: Floats | Singles) -> Floats:
        """From one row for each vertex of the mesh to one for each of the body."""
        joined = np.empty((self._count, *values.shape[1:]))
        joined[self._vertex_map] = values
        return joined

    def own_vertices(self, vertices: Ints) -> Ints:
        """The mesh's numbers for those `vertices` of the body."""
        return np.flatnonzero(np.isin(self._vertex_map, vertices))

    def positions(self) -> Floats:
        """(n, 3) in the object's own space."""
        return self.per_vertex(as_points(read_positions(self._mesh), self.evaluated.name))

    def triangles(self) -> Ints:
        """(t, 3) in the order of the mesh's `loop_triangles`."""
        return self._vertex_map[outward_triangles(self.evaluated)]

    def polygons(self) -> Ints:
        """(t,) the one that each of the `triangles` is part of."""
        self._mesh.calc_loop_triangles()
        return read_array(self._mesh.loop_triangles, "polygon_index", np.int32).astype(np.int64)

    def wiring(self) -> Wiring:
        mesh = self._mesh
        if isinstance(mesh, Curves):
            edges, none = loose_edges_of(mesh), np.zeros(0, np.int64)
            return Wiring(self._vertex_map, edges[np.argsort(edges[:, 0])], none, none, none)
        mesh.calc_loop_triangles()
        corners = read_array(mesh.loop_triangles, "loops", np.int32, 3)
        return Wiring(
            self._vertex_map,
            read_edges(mesh),
            corners[:, ::-1] if self.evaluated.matrix_world.is_negative else corners,
            read_array(mesh.loops, "edge_index", np.int32),
            read_array(mesh.loops, "vertex_index", np.int32),
        )

    def creased_edges(self) -> tuple[Ints, Floats, Flags]:
        """(k, 2) the edges that have a Crease, its (k,) values, and which are marked Sharp."""
        mesh = self._mesh
        attribute = mesh.attributes.get("crease_edge")
        if attribute is None:
            return np.zeros((0, 2), np.int64), np.zeros(0), np.zeros(0, bool)
        creases = np.nan_to_num(read_array(attribute.data, "value", np.float32).astype(float))
        marked = np.flatnonzero(creases)
        is_sharp = read_array(mesh.edges, "use_edge_sharp", np.bool_)
        return self._vertex_map[read_edges(mesh)[marked]], creases[marked], is_sharp[marked]

    def loose_edges(self) -> Ints:
        """(e, 2) the edges that belong to no face."""
        edges = self._vertex_map[loose_edges_of(self._mesh)]
        return edges[edges[:, 0] != edges[:, 1]]

    def uv(self) -> Floats | None:
        """(t, 3, 2) at the corners of `triangles`, from the map that renders. None without one."""
        layer = next((each for each in self._mesh.uv_layers if each.active_render), None)
        if layer is None:
            return None
        self._mesh.calc_loop_triangles()
        corners = read_array(self._mesh.loop_triangles, "loops", np.int32, 3)
        if self.evaluated.matrix_world.is_negative:
            corners = corners[:, ::-1]
        return np.nan_to_num(
            read_array(layer.uv, "vector", np.float32, 2)[corners], posinf=0, neginf=0
        )

    def weights(self, name: str) -> Floats | None:
        """(n,) from 0 to 1, of a vertex group or an attribute. None for an empty `name`."""
        if not name:
            return None
        is_own = name in self.evaluated.vertex_groups or name in self._mesh.attributes
        if name in END_GROUPS and not is_own and len(edges := self.loose_edges()):
            return end_group(name, edges, self._count)
        weights = np.zeros(self._count)
        np.fmax.at(weights, self._vertex_map, self._painted(name))
        return np.minimum(weights, 1)

    def _painted(self, name: str) -> Floats:
        attribute = self._mesh.attributes.get(name)
        if attribute is None and self.evaluated.type != "MESH":
            choices = ", ".join(END_GROUPS)
            raise InputError(f"{self.evaluated.name} has no '{name}'; a curve has {choices}")
        if attribute is None:
            return read_weights(self.evaluated, name)
        if attribute.domain != "POINT" or attribute.data_type not in ATTRIBUTE_TYPES:
            raise InputError(
                f"{self.evaluated.name}: the attribute '{name}' must be a float on points"
            )
        kind = ATTRIBUTE_TYPES[attribute.data_type]
        return read_array(attribute.data, "value", kind).astype(float)


def outward_triangles(evaluated: Object) -> Ints:
    """(t, 3) wound as they are in the world: under a mirroring scale, normals stay outward."""
    triangles = triangles_of(geometry_of(evaluated))
    return triangles[:, ::-1].copy() if evaluated.matrix_world.is_negative else triangles
