"""Taking what is painted on a garment's mesh over to a new mesh of the same pattern."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from mathutils.bvhtree import BVHTree
from scipy.spatial import KDTree

from ....solver.arrays import Complex, Floats, Ints
from ...common.meshes import read_array, read_triangles
from .border import Border
from .flat.meshing import FlatMesh

FIELDS = {
    "FLOAT": ("value", 1),
    "FLOAT_VECTOR": ("vector", 3),
    "FLOAT_COLOR": ("color", 4),
    "BYTE_COLOR": ("color", 4),
}
"""The kinds of attribute that can be blended, with the name and the width of their values."""


class Carrier:
    """Where each new vertex lies in the old triangles, in the flat pattern."""

    def __init__(self, obj: Any, flat: Complex, border: Border, new: FlatMesh) -> None:
        self._obj = obj
        self._triangles = read_triangles(obj.data)
        self._corners = read_array(obj.data.loop_triangles, "loops", np.int32, 3)
        self._faces = read_array(obj.data.loop_triangles, "polygon_index", np.int32)
        # Each piece on a level of its own, since a copy lies on its original.
        rise = 2 * abs(flat - flat.mean()).max()
        self._old = np.column_stack([flat.real, flat.imag, rise * border.pieces])
        self._new = np.column_stack([new.points.real, new.points.imag, rise * new.pieces])
        tree: Any = BVHTree.FromPolygons(self._old.tolist(), self._triangles.tolist())
        self._under = np.array([tree.find_nearest(point)[2] for point in self._new.tolist()])
        self.under_faces = self._under[new.triangles[:, 0]]
        """(t,) an old triangle beside each new one."""

        a, b, c = (flat[self._triangles[self._under]] - new.points[:, None]).T
        areas = np.column_stack([b.conj() * c, c.conj() * a, a.conj() * b]).imag
        self._exact = areas / areas.sum(axis=1, keepdims=True)
        # What is painted along a border, such as pins, keeps its full weight there.
        on_old = np.isin(self._triangles[self._under], border.edges)
        on_new = np.isin(
            np.arange(len(self._new)), Border(self._new, new.triangles, new.stitches).edges
        )
        within = np.maximum(self._exact, 1e-9)
        within[on_new[:, None] & ~on_old & on_old.any(axis=1, keepdims=True)] = 0
        self._within = within / within.sum(axis=1, keepdims=True)

    def nearest_new(self, vertices: Ints) -> Ints:
        return np.asarray(KDTree(self._new).query(self._old[vertices])[1], np.int64)

    def continued(self, values: Floats) -> Floats:
        """(n, c) from (t, 3, c) at the old corners. A curve may bulge beyond the old triangles."""
        return np.einsum("nk,nkc->nc", self._exact, values[self._under])

    def _blended(self, values: Floats) -> Floats:
        return np.einsum("nk,nkc->nc", self._within, values[self._under])

    @contextmanager
    def carrying(self, triangles: Ints) -> Iterator[None]:
        """Empty the mesh, to be filled with these `triangles`, and then paint it as it was."""
        obj, mesh = self._obj, self._obj.data
        groups = [(group.name, group.lock_weight) for group in obj.vertex_groups]
        weights = self._weights()
        maps = {
            layer.name: self.continued(read_array(layer.data, "uv", np.float32, 2)[self._corners])
            for layer in mesh.uv_layers
        }
        shown = [(layer.active, layer.active_render) for layer in mesh.uv_layers]
        looks = {
            name: read_array(mesh.polygons, name, kind)[self._faces[self.under_faces]]
            for name, kind in (("material_index", np.int32), ("use_smooth", bool))
        }
        attributes = [
            (each.name, each.data_type, each.domain, self._attribute(each))
            for each in mesh.attributes
            if each.data_type in FIELDS and each.domain in ("POINT", "CORNER")
            if each.name != "position" and not each.name.startswith(".")
        ]
        mesh.clear_geometry()
        obj.vertex_groups.clear()
        yield
        for (name, is_locked), column in zip(groups, weights, strict=True):
            group = obj.vertex_groups.new(name=name)
            for weight in np.unique(column[column > 0]):
                group.add(np.flatnonzero(column == weight).tolist(), weight, "REPLACE")
            group.lock_weight = is_locked
        for (name, uv), (active, rendered) in zip(maps.items(), shown, strict=True):
            layer = mesh.uv_layers.new(name=name)
            layer.data.foreach_set("uv", uv[triangles].ravel())
            layer.active, layer.active_render = (
                active or layer.active,
                rendered or layer.active_render,
            )
        for name, values in looks.items():
            mesh.polygons.foreach_set(name, values)
        for name, kind, domain, values in attributes:
            own = values if domain == "POINT" else values[triangles]
            mesh.attributes.new(name, kind, domain).data.foreach_set(FIELDS[kind][0], own.ravel())
        mesh.update()

    def _weights(self) -> Iterator[Floats]:
        """(n,) for each vertex group, to three places. The old ones are read at once."""
        members: list[dict[int, float]] = [{} for _ in self._obj.vertex_groups]
        for vertex in self._obj.data.vertices:
            for membership in vertex.groups:
                members[membership.group][vertex.index] = membership.weight
        return map(self._group, members)

    def _group(self, members: dict[int, float]) -> Floats:
        weights = np.zeros((len(self._old), 1))
        weights[list(members), 0] = list(members.values())
        return self._blended(weights[self._triangles])[:, 0].round(3)

    def _attribute(self, attribute: Any) -> Floats:
        field, width = FIELDS[attribute.data_type]
        values = read_array(attribute.data, field, np.float32, width).reshape(-1, width)
        return self._blended(
            values[self._triangles if attribute.domain == "POINT" else self._corners]
        )
