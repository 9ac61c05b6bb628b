"""Geodesic distance, from a mesh's selected vertices to its attributes."""

from typing import Any

import bpy
import numpy as np

from ...solver import InputError
from ...solver.arrays import Floats
from ...solver.geodesic import Distances, Geodesic
from ..common import meshes
from ..common.access import FORMAT, require_known_format, settings_of
from ..common.evaluation import object_mode
from ..common.jobs import Job, Outcome, naming
from ..common.reports.heat_map import show_heat_map
from ..common.reports.store import store_report
from ..common.stepping import MISSED, stepped_job
from ..common.units import metres_per_unit

ATTRIBUTE = "geodesic_distance"
UNREACHED = -1.0


def measure_distance(obj: Any, group: str, show: bool) -> Job[Outcome]:
    """Distances are in world space, on the mesh before its modifiers and shape keys."""
    meshes.require_editable(obj)
    require_known_format(obj)
    with object_mode():
        _require_free_names(obj, group)
        mesh, positions = obj.data, meshes.read_positions(obj.data)
        sources = np.flatnonzero(meshes.read_array(mesh.vertices, "select", bool))
        if not len(sources):
            raise InputError(f"{obj.name} has no selected vertex to measure from")
        world = positions @ meshes.world_matrix(obj)[:3, :3].T
        triangles, edges = meshes.read_triangles(mesh), meshes.read_edges(mesh)
        with naming(obj.name):
            solve = Geodesic(world, triangles, sources, edges=edges)
    result = yield from stepped_job(solve, f"Measuring {obj.name}")
    with object_mode():
        if not np.array_equal(meshes.read_positions(obj.data), positions):
            raise InputError(f"{obj.name} was edited while it was being measured")
        _require_free_names(obj, group)
        return _store(obj, result, len(sources), group, show)


def _store(obj: Any, result: Distances, sources: int, group: str, show: bool) -> Outcome:
    reached = np.isfinite(result.distance)
    farthest = float(result.distance[reached].max())
    meshes.write_attribute(obj.data, ATTRIBUTE, np.where(reached, result.distance, UNREACHED))
    capped = np.minimum(result.distance, farthest)
    if group:
        _fill_group(obj, group, reached * (1 - capped / (farthest or 1)))
    if show:
        show_heat_map(obj, capped, title="Distance", top=farthest, label=_length)
    warnings = [] if result.converged else [MISSED]
    if parts := result.unreached_parts:
        warnings.append(
            f"{obj.name} has {parts:,} disconnected part{'s' * (parts > 1)} with nothing selected; "
            f"the distance is {UNREACHED:g} there, at {np.sum(~reached):,} of its vertices"
        )
    if sources == len(reached):
        warnings.append(f"Every vertex of {obj.name} is selected, so every distance is 0")
    summary = f"The farthest vertex is {_length(farthest)} from the {sources:,} selected"
    outcome = Outcome(summary, tuple(warnings), not result.converged)
    figures = {"farthest": farthest, "unreached_parts": parts, "iterations": len(result.history)}
    settings_of(obj).format_version = FORMAT
    store_report(settings_of(obj).geodesic.report, outcome, figures)
    return outcome


def _length(units: float) -> str:
    scene = bpy.context.scene
    metres, system = units * metres_per_unit(scene), scene.unit_settings.system
    return bpy.utils.units.to_string(system, "LENGTH", metres, precision=4)


def _require_free_names(obj: Any, group: str) -> None:
    """Attributes and vertex groups share their names."""
    if ATTRIBUTE in (group, *obj.vertex_groups.keys()):
        raise InputError(f"{obj.name} needs the name '{ATTRIBUTE}' for the attribute, not a group")
    if group not in obj.vertex_groups and group in obj.data.attributes:
        raise InputError(f"{obj.name} has an attribute '{group}'; choose another vertex group name")
    if group in obj.vertex_groups and obj.vertex_groups[group].lock_weight:
        raise InputError(f"The vertex group '{group}' of {obj.name} is locked")


def _fill_group(obj: Any, name: str, weights: Floats) -> None:
    group = obj.vertex_groups.get(name) or obj.vertex_groups.new(name=name)
    for vertex, weight in enumerate(weights.tolist()):
        group.add((vertex,), weight, "REPLACE")
