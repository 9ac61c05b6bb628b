"""Keeping count of Blender's settings, so that none is dropped unsaid.

Whatever a conversion does not take, and the user has changed, is listed. So is a setting that a
later Blender adds.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
from bpy.types import Object

from ..storing.keyframes import own_curves

# Settings that do nothing while a switch is off or a vertex group is not named: by that one,
# the beginnings of their names.
SWITCHED = {
    "use_internal_springs": (
        "internal_spring",
        "internal_tens",
        "internal_comp",
        "vertex_group_int",
    ),
    "use_pressure": (
        "use_pressure_volume",
        "uniform_pressure_force",
        "target_volume",
        "pressure_factor",
        "fluid_density",
        "vertex_group_pressure",
    ),
    "use_sewing_springs": ("sewing_force_max",),
    "use_self_collision": ("self_", "vertex_group_self_collisions"),
    "vertex_group_structural_stiffness": ("tension_stiffness_max", "compression_stiffness_max"),
    "vertex_group_shear_stiffness": ("shear_stiffness_max",),
    "vertex_group_bending": ("bending_stiffness_max",),
    "vertex_group_shrink": ("shrink_max",),
}
# What to look at instead.
ADVICE = {
    "use_internal_springs": "a Soft Body preset keeps a shape",
    "time_scale": "see Speed under Playback",
    "quality": "see Substeps",
    "pin_stiffness": "see Pin Strength",
    "sewing_force_max": "see Sewing Time",
    "use_pressure_volume": "see Sealed",
    "distance_min": "see Thickness",
    "self_distance_min": "see Thickness",
    "thickness_outer": "see Thickness",
    "self_friction": "see Friction",
}
# Where Blender's tooltip has a name that its panel does not show, or that says too little there.
LABELS = {
    "use_internal_springs": "Internal Springs",
    "use_dynamic_mesh": "Dynamic Mesh",
    "time_scale": "Speed Multiplier",
}


class Ledger:
    """One of Blender's groups of settings, beside the same group of an `untouched` object."""

    def __init__(self, theirs: Any, untouched: Any, heading: str = "") -> None:
        self.theirs = theirs
        self._untouched = untouched
        self._heading = heading
        self._taken = {"rna_type"}

    def take(self, name: str) -> Any:
        """The value of a setting, which then counts as carried over."""
        self._taken.add(name)
        return getattr(self.theirs, name)

    def carry(self, name: str, group: Any, ours: str, factor: float = 1.0) -> None:
        """Set one of our settings to it. A number beyond our range does not count as taken."""
        value = self.take(name)
        if isinstance(value, float):
            value *= factor
        setattr(group, ours, value)
        if not is_same(getattr(group, ours), value):
            self._taken.remove(name)

    def left_out(self) -> Iterator[str]:
        """Each setting that has been changed, has an effect, and was not taken, in words."""
        for name, prop in self.theirs.bl_rna.properties.items():
            if prop.is_readonly or name in self._taken or self._is_switched_off(name):
                continue
            value = getattr(self.theirs, name)
            if not is_same(value, getattr(self._untouched, name)):
                words = [self._heading, LABELS.get(name, prop.name), _in_words(value)]
                advice = f"; {ADVICE[name]}" if name in ADVICE else ""
                yield " ".join(filter(None, words)) + advice

    def _is_switched_off(self, name: str) -> bool:
        switches = [each for each, names in SWITCHED.items() if name.startswith(names)]
        return not all(getattr(self.theirs, each, True) for each in switches)


@contextmanager
def untouched_object() -> Iterator[Any]:
    """One with a new Cloth and Collision, whose values are not all the declared defaults."""
    mesh = bpy.data.meshes.new("AA-ADMM Untouched")
    obj = bpy.data.objects.new(mesh.name, mesh)
    try:
        obj.modifiers.new("Cloth", "CLOTH")
        obj.modifiers.new("Collision", "COLLISION")
        yield obj
    finally:
        bpy.data.batch_remove([obj, mesh])


def is_animated(obj: Object, path: str) -> bool:
    """Whether the object has keyframes or drivers on anything under that data `path`."""
    curves = [*own_curves(obj), *(obj.animation_data.drivers if obj.animation_data else ())]
    return any(curve.data_path.startswith(path) for curve in curves)


def is_same(one: Any, other: Any) -> bool:
    if isinstance(one, float):
        return bool(abs(one - other) <= 1e-6 * abs(one))
    return bool(one == other)


def _in_words(value: Any) -> str:
    if isinstance(value, bool):
        return "" if value else "off"
    if isinstance(value, int | float):
        return f"{value:g}"
    name = getattr(value, "name", value)
    return f"'{name}'" if isinstance(name, str) else ""
