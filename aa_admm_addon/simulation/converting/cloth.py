"""One object's Cloth modifier as this add-on's settings."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import bpy
import numpy as np
from bpy.types import ClothModifier, Context, Object

from ....solver.arrays import lengths
from ...common.access import scene_of, settings_of
from ...common.evaluation import evaluating
from ...common.meshes import read_array, read_positions, read_triangles, transformed
from ...common.presets.applying import apply_preset
from ...common.presets.files import find_preset
from ..kinds import body_kinds
from ..reading.uncovering import showing_input
from .fabrics import nearest_fabric, take_fabric
from .ledger import Ledger, is_animated

GRAVITY_SCALE = 0.001
"""Blender's Cloth takes this share of the scene's gravity, but its other forces in full."""


class Input(NamedTuple):
    """The mesh that reaches the Cloth modifier."""

    vertices: int
    area: float
    is_line: bool
    """It has edges, and no face."""
    is_closed: bool


def cloth_modifier(obj: Object) -> ClothModifier | None:
    return next((each for each in obj.modifiers if isinstance(each, ClothModifier)), None)


def adopt_pins(obj: Object) -> None:
    """Take the pin group of Blender's Cloth, if the object has none of its own."""
    modifier = cloth_modifier(obj)
    if modifier and not settings_of(obj).pin_group:
        settings_of(obj).pin_group = modifier.settings.vertex_group_mass


def convert_cloth(context: Context, obj: Object, untouched: ClothModifier) -> list[str]:
    """Give `obj` a role, switch its modifier off, and list what was not carried over."""
    modifier: Any = cloth_modifier(obj)
    modifier.show_viewport = modifier.show_render = False
    ours = settings_of(obj)
    ours.simulate_after = modifier.name
    mesh = _read_input(context, obj)
    cloth = Ledger(modifier.settings, untouched.settings)
    collisions = Ledger(modifier.collision_settings, untouched.collision_settings, "Collisions:")
    weights = Ledger(
        modifier.settings.effector_weights, untouched.settings.effector_weights, "Field Weights:"
    )

    preset = "rope" if mesh.is_line else nearest_fabric(cloth.theirs)
    apply_preset(obj, find_preset(preset), context.scene)
    group = getattr(ours, body_kinds()[ours.role].group)
    cloth.carry("vertex_group_mass", ours, "pin_group")
    cloth.carry("air_damping", group, "air_drag", group.air_drag)
    _carry_collisions(collisions, ours, group)
    weights.carry("gravity", group, "gravity_weight")
    for kind in ("wind", "force", "vortex", "turbulence"):
        weights.carry(kind, group, f"{kind}_weight", weights.take("all"))
    left_out: list[str] = []
    if not mesh.is_line:
        take_fabric(cloth, preset)
        _carry_shape(cloth, group)
        left_out += _carry_pressure(cloth, group, mesh)
    left_out += [*cloth.left_out(), *collisions.left_out(), *weights.left_out()]
    if is_animated(obj, modifier.path_from_id()):
        left_out.append("the keyframes and drivers on its Cloth; set those again")
    return left_out


def _read_input(context: Context, obj: Object) -> Input:
    with evaluating(scene_of(context), [obj]), showing_input([obj]):
        evaluated: Any = obj.evaluated_get(context.evaluated_depsgraph_get())
        mesh = evaluated.data
        points = transformed(np.array(evaluated.matrix_world), read_positions(mesh))
        a, b, c = points[read_triangles(mesh)].swapaxes(0, 1)
        faces_at_edges = np.bincount(read_array(mesh.loops, "edge_index", np.int32))
        return Input(
            vertices=len(points),
            area=float(lengths(np.cross(b - a, c - a)).sum() / 2),
            is_line=bool(mesh.edges and not mesh.polygons),
            is_closed=not (faces_at_edges == 1).any(),
        )


def _carry_collisions(theirs: Ledger, ours: Any, group: Any) -> None:
    theirs.carry("use_self_collision", group, "self_collision")
    theirs.carry("vertex_group_object_collisions", ours, "no_collision_group")
    if theirs.theirs.vertex_group_self_collisions == ours.no_collision_group:
        theirs.take("vertex_group_self_collisions")
    theirs.carry("collection", ours, "collision_collection")
    if not theirs.take("use_collision"):
        ours.collision_collection = bpy.data.collections.new("Nothing")


def _carry_shape(theirs: Ledger, cloth: Any) -> None:
    theirs.carry("use_sewing_springs", cloth, "sewing")
    theirs.carry("vertex_group_structural_stiffness", cloth, "stiffness_group")
    theirs.carry("vertex_group_bending", cloth, "bending_group")
    for name, plain in ("stiffness", "tension_stiffness"), ("bending", "bending_stiffness"):
        if getattr(cloth, f"{name}_group") and (value := getattr(theirs.theirs, plain)):
            theirs.carry(f"{plain}_max", cloth, f"{name}_factor", 1 / value)
    theirs.carry("vertex_group_shrink", cloth, "shrink_group")
    theirs.carry("shrink_max" if cloth.shrink_group else "shrink_min", cloth, "shrink")
    key = theirs.take("rest_shape_key")
    # Blender shows the first key while none is chosen, and does not rest as that.
    is_chosen = key and key != cloth.id_data.data.shape_keys.reference_key
    cloth.rest_key = key.name if is_chosen else ""


def _carry_pressure(theirs: Ledger, cloth: Any, mesh: Input) -> Iterator[str]:
    """As the pressure that bears the same share of the cloth's weight.

    Blender gives each vertex the same mass, however much area it stands for.
    """
    if not theirs.take("use_pressure"):
        return
    mass = max(theirs.theirs.mass * mesh.vertices, 1e-9)
    pascals = cloth.density * mesh.area / (mass * GRAVITY_SCALE)
    theirs.carry(
        "uniform_pressure_force", cloth, "pressure", pascals * theirs.take("pressure_factor")
    )
    if mesh.is_closed:
        yield "the air's push back to the starting volume; see Sealed"
