"""Which objects Convert Physics takes over, and what it says about them."""

from bpy.types import Object, Scene

from ...common.access import require_known_format, settings_of
from ...common.jobs import Outcome
from ...common.presets.applying import apply_preset
from ...common.presets.files import find_preset
from ..reading.participants import colliders_without_role
from .cloth import cloth_modifier, convert_cloth

BLENDER_FRICTION = 5.0
"""Blender's default, on a scale of its own. It is taken for this add-on's default."""
MOST_FRICTION_FACTOR = 8.0
"""Blender's scale runs to 16 times its default, but nothing slides at half of that."""


def has_blender_physics(scene: Scene) -> bool:
    return bool(colliders_without_role(scene)) or any(map(_has_live_cloth, scene.objects))


def convert_scene(scene: Scene) -> Outcome:
    cloths = [obj for obj in scene.objects if _has_live_cloth(obj)]
    obstacles = [obj for obj in colliders_without_role(scene) if obj not in cloths]
    for obj in cloths + obstacles:
        require_known_format(obj)
    left_out: list[str] = []
    converted = []
    for obj in cloths + obstacles:
        if obj.library:
            left_out.append(f"{obj.name} is linked; give it a library override and convert again")
        elif obj.type != "MESH":
            left_out.append(f"{obj.name} is not a mesh, so it was left alone")
        else:
            convert = convert_cloth if obj in cloths else _convert_collider
            left_out += [f"{obj.name}: {sentence}" for sentence in convert(obj, scene)]
            converted.append(obj)
    left_out += [
        f"{obj.name} keeps Blender's Soft Body"
        for obj in scene.objects
        if any(each.type == "SOFT_BODY" and each.show_viewport for each in obj.modifiers)
    ]
    sheets = sum(obj in cloths for obj in converted)
    colliders = len(converted) - sheets
    summary = f"Converted {sheets} cloth and {colliders} collider{'s' * (colliders != 1)}"
    return Outcome(summary, tuple(left_out))


def _has_live_cloth(obj: Object) -> bool:
    modifier = cloth_modifier(obj)
    return bool(modifier and (modifier.show_viewport or modifier.show_render))


def _convert_collider(obj: Object, scene: Scene) -> list[str]:
    """The Collision modifier stays on, since particles and hair may need it."""
    apply_preset(obj, find_preset("collider"), scene)
    settings = settings_of(obj)
    settings.friction *= min(obj.collision.cloth_friction / BLENDER_FRICTION, MOST_FRICTION_FACTOR)
    return []
