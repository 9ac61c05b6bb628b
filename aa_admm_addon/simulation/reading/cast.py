"""Which objects take part in a simulation, and where it stands in their modifier stacks."""

from typing import Any

from bpy.types import Object, Scene

from ....solver import InputError
from ...common.access import settings_of
from ..kinds import body_kinds
from ..storing import modifier_bake

SIMULATED = tuple(body_kinds())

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


def with_roles(scene: Scene | None, *roles: str) -> list[Object]:
    """The scene's objects that have one of the `roles`, hidden ones too, in order of name."""
    found = [obj for obj in scene.objects if settings_of(obj).role in roles]
    return sorted(found, key=lambda obj: obj.name_full)


def split_stack(obj: Object) -> tuple[list[Any], list[Any]]:
    """The user's modifiers that make the simulation's input, and those that follow its result."""
    stack = [modifier for modifier in obj.modifiers if not modifier_bake.plays_bake(modifier)]
    names = [modifier.name for modifier in stack]
    chosen = settings_of(obj).simulate_after
    if chosen and chosen not in names:
        raise InputError(f"{obj.name} has no modifier '{chosen}' to simulate after")
    count = names.index(chosen) + 1 if chosen else len(stack)
    while not chosen and count and _is_finishing(stack[count - 1]):
        count -= 1
    return stack[:count], stack[count:]


def _is_finishing(modifier: Any) -> bool:
    if modifier.type == "SUBSURF" and modifier.subdivision_type == "SIMPLE":
        return modifier.use_pin_to_last  # It smooths nothing, so it is there to add vertices.
    if modifier.type == "NODES" and modifier.name.startswith("Smooth by Angle"):
        return True
    return modifier.type in FINISHING or modifier.use_pin_to_last
