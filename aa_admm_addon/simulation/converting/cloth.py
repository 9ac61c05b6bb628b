"""One object's Cloth modifier as this add-on's settings."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import bpy
import numpy as np
from bpy.types import ClothModifier, Object, Scene

from ....solver.arrays import lengths
from ...common.access import settings_of
from ...common.meshes import read_positions, read_triangles, transformed, world_matrix
from ...common.presets.applying import apply_preset
from ...common.presets.files import find_preset
from ..storing.shape_key_bake import curve_lists

# Blender's own presets, by the one of ours that stands for each: vertex mass, tension, bending.
FABRICS = {
    "silk": (0.15, 5, 0.05),
    "cotton": (0.3, 15, 0.5),
    "denim": (1, 40, 10),
    "leather": (0.4, 80, 150),
}
GRAVITY_SCALE = 0.001
"""Blender's Cloth takes this share of the scene's gravity, but its other forces in full."""
# Settings that have no counterpart here, with the value at which they do nothing.
LEFT_OUT = {
    "use_internal_springs": (False, "Internal Springs; a Soft Body preset keeps a shape"),
    "use_dynamic_mesh": (False, "Dynamic Mesh"),
    "time_scale": (1, "the Speed Multiplier; see Speed under Playback"),
    "vertex_group_shear_stiffness": ("", "the Shear Group"),
}
LEFT_OUT_OF_PRESSURE = {
    "use_pressure_volume": (False, "the Target Volume"),
    "fluid_density": (0, "the Fluid Density"),
    "vertex_group_pressure": ("", "the pressure's Vertex Group"),
}


def cloth_modifier(obj: Object) -> ClothModifier | None:
    return next((each for each in obj.modifiers if isinstance(each, ClothModifier)), None)


def adopt_pins(obj: Object) -> None:
    """Take the pin group of Blender's Cloth, if the object has none of its own."""
    modifier = cloth_modifier(obj)
    if modifier and not settings_of(obj).pin_group:
        settings_of(obj).pin_group = modifier.settings.vertex_group_mass


def convert_cloth(obj: Object, scene: Scene) -> list[str]:
    """Give `obj` the role, switch its modifier off, and say what was not carried over."""
    modifier: Any = cloth_modifier(obj)
    theirs = modifier.settings
    apply_preset(obj, find_preset(_nearest_fabric(theirs)), scene)
    ours = settings_of(obj)
    ours.simulate_after = modifier.name
    ours.cloth.sewing = theirs.use_sewing_springs
    if theirs.use_pressure:
        ours.cloth.pressure = theirs.uniform_pressure_force * _pascals(obj, theirs)
    if theirs.vertex_group_structural_stiffness:
        ours.cloth.stiffness_group = theirs.vertex_group_structural_stiffness
        ours.cloth.stiffness_factor = _ratio(theirs.tension_stiffness_max, theirs.tension_stiffness)
    if theirs.vertex_group_bending:
        ours.cloth.bending_group = theirs.vertex_group_bending
        ours.cloth.bending_factor = _ratio(theirs.bending_stiffness_max, theirs.bending_stiffness)
    ours.cloth.shrink_group = theirs.vertex_group_shrink
    ours.cloth.shrink = theirs.shrink_max if theirs.vertex_group_shrink else theirs.shrink_min
    ours.cloth.rest_key = theirs.rest_shape_key.name if theirs.rest_shape_key else ""
    _convert_collisions(modifier.collision_settings, ours)
    weights = theirs.effector_weights
    ours.cloth.gravity_weight = weights.gravity
    for kind in ("wind", "force", "vortex", "turbulence"):
        setattr(ours.cloth, f"{kind}_weight", weights.all * getattr(weights, kind))
    modifier.show_viewport = False
    modifier.show_render = False
    return [f"not carried over: {what}" for what in _left_out(modifier)]


def _convert_collisions(theirs: Any, ours: Any) -> None:
    ours.cloth.self_collision = theirs.use_self_collision
    ours.no_collision_group = theirs.vertex_group_object_collisions
    ours.collision_collection = theirs.collection
    if not theirs.use_collision:
        ours.collision_collection = bpy.data.collections.new("Nothing")


def _nearest_fabric(theirs: Any) -> str:
    given = np.maximum([theirs.mass, theirs.tension_stiffness, theirs.bending_stiffness], 1e-6)
    return min(FABRICS, key=lambda name: np.abs(np.log(given / FABRICS[name])).sum())


def _pascals(obj: Object, theirs: Any) -> float:
    """The pressure here that bears as much of the cloth's weight as a pressure of 1 does there.

    Blender gives each vertex the same mass, however much area it stands for.
    """
    points = transformed(world_matrix(obj), read_positions(obj.data))
    corners = points[read_triangles(obj.data)]
    area = lengths(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])).sum() / 2
    mass = max(theirs.mass * len(points), 1e-9)
    return settings_of(obj).cloth.density * area / (mass * GRAVITY_SCALE)


def _ratio(painted: float, plain: float) -> float:
    return painted / plain if plain else 1.0


def _left_out(modifier: Any) -> Iterator[str]:
    theirs = modifier.settings
    unmatched = LEFT_OUT | (LEFT_OUT_OF_PRESSURE if theirs.use_pressure else {})
    yield from (what for name, (idle, what) in unmatched.items() if getattr(theirs, name) != idle)
    collisions = modifier.collision_settings
    own_group = collisions.vertex_group_self_collisions
    if collisions.use_self_collision and own_group != collisions.vertex_group_object_collisions:
        yield "separate vertex groups for self-collision and for objects"
    if theirs.vertex_group_shrink and theirs.shrink_min:
        yield "the Shrinking Factor outside its vertex group"
    if theirs.effector_weights.collection:
        yield "the Effector Collection"
    animation = modifier.id_data.animation_data
    lists = curve_lists(animation.action) if animation and animation.action else []
    curves = chain(*lists, animation.drivers if animation else ())
    if any(curve.data_path.startswith(modifier.path_from_id()) for curve in curves):
        yield "the keyframes and drivers on its settings; set those again"
