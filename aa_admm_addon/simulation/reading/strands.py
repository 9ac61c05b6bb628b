"""Curves and hair read like meshes, and the ends of strands."""

from typing import Any

import numpy as np
from bpy.types import Curves, Object

from ....solver.arrays import Floats, Ints
from ...common.meshes import read_array, read_loose_edges, read_triangles

END_GROUPS = ("Start", "End", "Ends", "Roots")
"""Vertex groups that all strands have, since a curve can have none of its own."""
FLAT_CURVE = {"bevel_depth": 0.0, "extrude": 0.0, "bevel_object": None, "dimensions": "3D"}
"""The settings under which a curve is only its centre line."""


def is_bevelled(obj: Any) -> bool:
    """Whether it is a curve that Blender gives a body before any nodes see it."""
    curve = obj.data
    return obj.type == "CURVE" and bool(curve.bevel_depth or curve.extrude or curve.bevel_object)


def geometry_of(evaluated: Object) -> Any:
    """A mesh, or hair curves. That of a curve is valid until it is asked for again."""
    return evaluated.to_mesh() if evaluated.type == "CURVE" else evaluated.data


def size_of(geometry: Any) -> tuple[int, int]:
    """How many points and faces it has."""
    if isinstance(geometry, Curves):
        return len(geometry.points), 0
    return len(geometry.vertices), len(geometry.polygons)


def triangles_of(geometry: Any) -> Ints:
    return np.zeros((0, 3), np.int64) if isinstance(geometry, Curves) else read_triangles(geometry)


def loose_edges_of(geometry: Any) -> Ints:
    if not isinstance(geometry, Curves):
        return read_loose_edges(geometry)
    if not geometry.points:
        return np.zeros((0, 2), np.int64)
    starts = read_array(geometry.curve_offset_data, "value", np.int32).astype(np.int64)
    inner = np.delete(np.arange(starts[-1]), starts[1:] - 1)
    edges = np.column_stack([inner, inner + 1])
    if cyclic := geometry.attributes.get("cyclic"):
        closing = np.column_stack([starts[1:] - 1, starts[:-1]])
        edges = np.vstack([edges, closing[read_array(cyclic.data, "value", bool)]])  # type: ignore[attr-defined]
    return edges


def end_group(name: str, edges: Ints, count: int) -> Floats:
    """(count,) the weights of one of the `END_GROUPS`. A piece starts at its lowest free end."""
    from ....solver.mesh.triangles import components

    ends = np.flatnonzero(np.bincount(edges.ravel(), minlength=count) == 1)
    starts = ends[np.unique(components(edges, count)[ends], return_index=True)[1]]
    members = {
        "Start": starts,
        "End": np.setdiff1d(ends, starts),
        "Ends": ends,
        "Roots": edges[np.isin(edges, starts).any(axis=1)],
    }
    weights = np.zeros(count)
    weights[members[name]] = 1
    return weights
