"""Gravity and force fields, in SI units."""

import math
from typing import Any

import numpy as np
from bpy.types import Depsgraph, Object, Scene

from ....solver.simulation import Field
from ...common.units import metres_per_unit

KINDS = ("WIND", "FORCE", "VORTEX", "TURBULENCE")
FACTORY_GRAVITY = (0.0, 0.0, -9.81)
HURRICANE = 60.0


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
    found = [obj for obj in scene.objects if obj.field and obj.field.type != "NONE"]
    enabled = [obj for obj in found if obj.evaluated_get(depsgraph).is_evaluated]
    return sorted(enabled, key=lambda obj: obj.name_full)


def field_warning(obj: Object) -> str | None:
    """How the field of `obj` acts otherwise than its user may expect."""
    field: Any = obj.field
    if field.type not in KINDS:
        kind = field.bl_rna.properties["type"].enum_items[field.type].name
        return f"{obj.name} is ignored: {kind} fields are not supported"
    if field.type == "WIND" and abs(field.strength) > HURRICANE:
        return f"{obj.name} blows at {abs(field.strength):g} m/s; a fresh breeze has strength 10"
    if field.falloff_type != "SPHERE" or (field.type == "FORCE" and field.shape != "POINT"):
        return f"{obj.name} acts as a point with a spherical falloff, the only kind supported"
    return None


def read_field(evaluated: Any, metres: float) -> Field:
    field, matrix = evaluated.field, evaluated.matrix_world
    return Field(
        kind=field.type,
        strength=field.strength,
        origin=(matrix.translation * metres)[:],
        axis=matrix.col[2].xyz.normalized()[:],
        falloff=field.falloff_power,
        min_distance=field.distance_min * metres if field.use_min_distance else 0.0,
        max_distance=field.distance_max * metres if field.use_max_distance else math.inf,
        noise=min(field.noise / abs(field.strength), 1.0) if field.strength else 0.0,
        size=field.size * metres or 1.0,
        seed=field.seed,
    )
