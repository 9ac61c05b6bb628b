"""Gravity and force fields, in SI units."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from bpy.types import Depsgraph, Object, Scene

from ....solver import InputError
from ....solver.simulation import Field
from ...common.access import mesh_of
from ...common.meshes import read_array, read_positions, transformed, world_matrix
from ...common.units import metres_per_unit
from .input_mesh import outward_triangles
from .participants import has_field

KINDS = ("WIND", "FORCE", "VORTEX", "TURBULENCE")
FACTORY_GRAVITY = (0.0, 0.0, -9.81)
MOST_POINTS = 200
"""Of a field with the shape Every Point. Each is sampled over every body at every step."""


def read_gravity(scene: Scene) -> tuple[float, float, float]:
    """What the Gravity panel shows, in m/s².

    Blender does not convert its factory gravity when the unit scale changes, which would leave
    a scene in millimetres with a thousandth of the Earth's. That value always means the Earth's.
    """
    if not scene.use_gravity:
        return 0.0, 0.0, 0.0
    if np.allclose(scene.gravity[:], FACTORY_GRAVITY, atol=1e-6):
        return FACTORY_GRAVITY
    x, y, z = (metres_per_unit(scene) * part for part in scene.gravity[:])
    return x, y, z


def field_objects(scene: Scene, depsgraph: Depsgraph) -> list[Object]:
    """The objects with a force field, less those that Blender ignores for being disabled."""
    found = [obj for obj in scene.objects if has_field(obj)]
    enabled = [obj for obj in found if obj.evaluated_get(depsgraph).is_evaluated]
    return sorted(enabled, key=lambda obj: obj.name_full)


def field_warnings(obj: Object) -> Iterator[str]:
    """How the field of `obj` acts otherwise than its user may expect."""
    field: Any = obj.field
    if field.type not in KINDS:
        kind = field.bl_rna.properties["type"].enum_items[field.type].name
        yield f"{obj.name} is ignored: {kind} fields are not supported"
        return
    if field.shape in ("SURFACE", "POINTS") and obj.type != "MESH":
        yield f"{obj.name} acts as a point: only a mesh can give a field its shape"
    if field.use_absorption:
        yield f"{obj.name} passes through colliders: Absorption is not supported"


def read_fields(objects: Sequence[Object], depsgraph: Depsgraph, metres: float) -> list[Field]:
    evaluated = [obj.evaluated_get(depsgraph) for obj in objects]
    acting = [obj for obj in evaluated if obj.field.type in KINDS and obj.field.apply_to_location]
    return [field for obj in acting for field in _sources(obj, metres)]


def _sources(evaluated: Object, metres: float) -> list[Field]:
    """One field, or one at each vertex for the shape Every Point."""
    field = _field(evaluated, metres)
    shape = evaluated.field.shape
    if evaluated.type != "MESH" or shape not in ("SURFACE", "POINTS"):
        return [field]
    mesh = mesh_of(evaluated)
    matrix = world_matrix(evaluated)
    points = transformed(matrix, read_positions(mesh)) * metres
    if shape == "SURFACE":
        triangles = outward_triangles(evaluated)
        if not len(triangles):
            raise InputError(f"{evaluated.name} has a field of the shape Surface, but no faces")
        return [replace(field, shape="SURFACE", surface=(points, triangles))]
    if len(points) > MOST_POINTS:
        raise InputError(
            f"{evaluated.name} has a field at each of {len(points):,} points, and the limit is "
            f"{MOST_POINTS}; give it the shape Surface"
        )
    normals = read_array(mesh.vertices, "normal", np.float32, 3) @ matrix[:3, :3].T
    return [
        replace(field, origin=tuple(point), axis=tuple(normal))
        for point, normal in zip(points, normals, strict=True)
    ]


def _field(evaluated: Object, metres: float) -> Field:
    field: Any = evaluated.field
    matrix: Any = evaluated.matrix_world
    shape: Any = field.shape if field.shape in ("LINE", "PLANE") else "POINT"
    is_vortex = field.type == "VORTEX"
    gravitates = field.type == "FORCE" and field.use_gravity_falloff
    radial_unit = metres if field.falloff_type == "TUBE" else 1.0
    return Field(
        kind=field.type,
        strength=field.strength,
        name=evaluated.name,
        origin=(matrix.translation * metres)[:],
        axis=matrix.col[2].xyz.normalized()[:],
        # Blender measures a vortex of either shape from its axis.
        shape="LINE" if is_vortex and shape == "PLANE" else shape,
        distance_power=1 if is_vortex else -2 if gravitates else 0,
        side=field.z_direction,
        falloff_type=field.falloff_type,
        falloff=field.falloff_power,
        min_distance=field.distance_min * metres if field.use_min_distance else 0.0,
        max_distance=field.distance_max * metres if field.use_max_distance else math.inf,
        radial_falloff=field.radial_falloff,
        radial_min=field.radial_min * radial_unit if field.use_radial_min else 0.0,
        radial_max=field.radial_max * radial_unit if field.use_radial_max else math.inf,
        noise=min(field.noise / abs(field.strength), 1.0) if field.strength else 0.0,
        size=field.size * metres or 1.0,
        seed=field.seed,
    )
