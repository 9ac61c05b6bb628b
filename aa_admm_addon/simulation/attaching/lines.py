"""A line from each tied vertex to the nearest point of its target, as the viewport has them."""

from contextlib import suppress
from typing import Any

import numpy as np
from bpy.app.handlers import persistent
from bpy.types import Depsgraph, Object

from ....solver import InputError
from ....solver.arrays import Floats, Ints, lengths
from ...common.access import settings_of
from ...common.meshes import read_edges, read_positions, transformed, world_matrix
from ..reading.input_mesh import InputMesh
from ..reading.strands import geometry_of, is_bevelled, size_of
from .reading import tied_vertices

MOST_LINES = 200
"""For one attachment."""
BEVEL_ENDS = {"Start": [0], "Roots": [0], "End": [-1], "Ends": [0, -1]}

_known: dict[str, list[list[float]]] = {}


@persistent
def forget_lines(*_arguments: object) -> None:
    _known.clear()


def lines_of(obj: Any, depsgraph: Depsgraph) -> list[list[float]]:
    """Two points in the world for each line."""
    if obj.name_full not in _known:
        ends = _known[obj.name_full] = []
        for row in settings_of(obj).attachments:
            if row.enabled and row.target and row.target.type in ("MESH", "CURVE", "CURVES"):
                # The bake names what is wrong with an attachment. Here it only has no line.
                with suppress(InputError):
                    points = _tied_points(obj.evaluated_get(depsgraph), row.vertex_group)
                    ends += _with_feet(points, row.target.evaluated_get(depsgraph))
    return _known[obj.name_full]


def _tied_points(evaluated: Object, group: str) -> Floats:
    count = size_of(geometry_of(evaluated))[0]
    mesh = InputMesh(evaluated, np.arange(count))
    positions = mesh.positions()
    if is_bevelled(evaluated) and group in BEVEL_ENDS:
        vertices = _bevel_ends(evaluated, count, BEVEL_ENDS[group])
    else:
        vertices = tied_vertices(mesh, group)
    points = positions[vertices[:: len(vertices) // MOST_LINES + 1]]
    return transformed(world_matrix(evaluated), points)


def _bevel_ends(evaluated: Object, count: int, ends: list[int]) -> Ints:
    """A vertex at those `ends` of each spline's tube."""
    edges = read_edges(geometry_of(evaluated))
    # A tube's vertices are in one run, and no edge leads from there to the next.
    changes = np.bincount(edges.min(axis=1), minlength=count)
    changes -= np.bincount(edges.max(axis=1), minlength=count)
    lasts = np.flatnonzero(changes.cumsum() == 0)
    return np.column_stack([np.append(0, lasts + 1)[:-1], lasts])[:, ends].ravel()


def _with_feet(points: Floats, target: Any) -> list[list[float]]:
    matrix = world_matrix(target)
    local = transformed(np.linalg.inv(matrix), points)
    if target.type == "MESH" and target.data.polygons and target.is_evaluated:
        feet = [target.closest_point_on_mesh(point)[1] for point in local]
    elif len(vertices := read_positions(geometry_of(target))):
        feet = [vertices[lengths(vertices - point).argmin()] for point in local]
    else:
        return []
    ends = np.hstack([points, transformed(matrix, np.reshape(feet, (-1, 3)))])
    return list(ends.reshape(-1, 3).tolist())
