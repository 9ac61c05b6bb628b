"""Where the simulation stands in an object's modifier stack."""

from typing import Any

import numpy as np
from bpy.types import MirrorModifier, Modifier, Object, SubsurfModifier

from ....solver import InputError
from ...common.access import settings_of
from ...common.meshes import read_positions, transformed
from ..kinds import body_kinds
from . import players

# At the end of a stack, these dress the result rather than pose the input.
FINISHING = {
    "BEVEL",
    "COLLISION",
    "DYNAMIC_PAINT",
    "EDGE_SPLIT",
    "FLUID",
    "NORMAL_EDIT",
    "PARTICLE_SYSTEM",
    "SMOOTH",
    "SOLIDIFY",
    "SUBSURF",
    "TRIANGULATE",
    "UV_PROJECT",
    "UV_WARP",
    "WEIGHTED_NORMAL",
    "WELD",
    "WIREFRAME",
}


def split_stack(obj: Object) -> tuple[list[Modifier], list[Modifier]]:
    """The user's modifiers that make the simulation's input, and those that follow its result."""
    stack = [modifier for modifier in obj.modifiers if not players.is_player(modifier)]
    names = [modifier.name for modifier in stack]
    chosen = settings_of(obj).simulate_after
    if chosen and chosen not in names:
        raise InputError(f"{obj.name} has no modifier '{chosen}' to simulate after")
    count = names.index(chosen) + 1 if chosen else _undressed(obj, stack)
    while not chosen and count and _is_finishing(stack[count - 1]):
        count -= 1
    # Half of a garment would swing away from its mirror image, so the whole is simulated.
    for place in range(count, len(stack)):
        if _makes_seam(obj, stack[place]):
            count = place + 1
    return stack[:count], stack[count:]


def place_of_result(obj: Object) -> int:
    """The index in the stack for a new modifier that shows the simulation."""
    on_top = split_stack(obj)[1]
    return obj.modifiers.find(on_top[0].name) if on_top else len(obj.modifiers)


def _undressed(obj: Object, stack: list[Modifier]) -> int:
    """How many of the modifiers come before the first that gives strands a body."""
    kind = body_kinds().get(settings_of(obj).role)
    if kind is None or not kind.strands:
        return len(stack)
    return next((place for place, each in enumerate(stack) if _dresses(each)), len(stack))


def _dresses(modifier: Any) -> bool:
    if modifier.type != "NODES":
        return modifier.type in ("SKIN", "SCREW")
    nodes = modifier.node_group.nodes if modifier.node_group else ()
    return not any(node.type == "DEFORM_CURVES_ON_SURFACE" for node in nodes)


def _is_finishing(modifier: Modifier) -> bool:
    if isinstance(modifier, SubsurfModifier) and modifier.subdivision_type == "SIMPLE":
        return modifier.use_pin_to_last  # It smooths nothing, so it is there to add vertices.
    if modifier.type == "NODES" and modifier.name.startswith("Smooth by Angle"):
        return True
    return modifier.type in FINISHING or modifier.use_pin_to_last


def _makes_seam(obj: Object, mirror: Modifier) -> bool:
    """Whether this is a Mirror that joins the mesh to its image."""
    if not isinstance(mirror, MirrorModifier) or not mirror.show_viewport or mirror.use_pin_to_last:
        return False
    if obj.type != "MESH":
        return False
    points = read_positions(obj.data)
    if mirror.mirror_object:
        into_mirror = mirror.mirror_object.matrix_world.inverted_safe() @ obj.matrix_world
        points = transformed(np.array(into_mirror), points)
    on_plane = np.abs(points[:, list(mirror.use_axis)]) <= mirror.merge_threshold
    return bool(on_plane.any() or any(mirror.use_bisect_axis))
