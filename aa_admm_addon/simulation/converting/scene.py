"""Which objects Convert Physics takes over, and what it says about them."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from bpy.types import Context, Object, Scene

from ...common.access import require_known_format, scene_of, settings_of
from ...common.evaluation import object_mode
from ...common.features import roles
from ...common.jobs import Outcome
from ...common.presets.applying import apply_preset
from ...common.presets.files import find_preset
from ..reading.participants import colliders_without_role
from .cloth import cloth_modifier, convert_cloth
from .ledger import Ledger, is_animated, untouched_object

BLENDER_FRICTION = 5.0
"""Blender's default, on a scale of its own. It is taken for this add-on's default."""
MOST_FRICTION_FACTOR = 8.0
"""Blender's scale runs to 16 times its default, but nothing slides at half of that."""


def has_blender_physics(scene: Scene) -> bool:
    return bool(colliders_without_role(scene)) or any(map(_has_live_cloth, scene.objects))


def convert_scene(context: Context) -> Outcome:
    scene = scene_of(context)
    cloths = [obj for obj in scene.objects if _has_live_cloth(obj)]
    found = cloths + [obj for obj in colliders_without_role(scene) if obj not in cloths]
    for owner in (scene, *found):
        require_known_format(owner)
    refusals = {obj: refusal for obj in found if (refusal := _refusal(obj))}
    converted = [obj for obj in found if obj not in refusals]
    warnings = list(refusals.values())
    earlier_preroll = settings_of(scene).preroll
    _carry_earliest_start(scene, [obj for obj in cloths if obj in converted])
    with object_mode(), untouched_object() as untouched:
        for obj in converted:
            left_out = _convert(context, obj, untouched)
            warnings += [f"{obj.name}: not carried over: {what}" for what in left_out]
    warnings += [
        f"{obj.name} keeps Blender's Soft Body"
        for obj in scene.objects
        if any(each.type == "SOFT_BODY" and each.show_viewport for each in obj.modifiers)
    ]
    summary = f"Converted {_tally(converted)}"
    if settings_of(scene).preroll != earlier_preroll:
        summary += f"; {settings_of(scene).preroll} frames of pre-roll stand for the cache's start"
    return Outcome(summary, tuple(warnings))


def _has_live_cloth(obj: Object) -> bool:
    modifier = cloth_modifier(obj)
    return bool(modifier and (modifier.show_viewport or modifier.show_render))


def _refusal(obj: Object) -> str | None:
    if obj.library:
        return f"{obj.name} is linked; give it a library override and convert again"
    return None if obj.type == "MESH" else f"{obj.name} is not a mesh, so it was left alone"


def _convert(context: Context, obj: Object, untouched: Any) -> Iterator[str]:
    """Gives what was not carried over. A Collision modifier stays on, for particles and hair."""
    scene = scene_of(context)
    collision = Ledger(obj.collision, untouched.collision, "Collision:")
    if _has_live_cloth(obj):
        new: Any = cloth_modifier(untouched)
        yield from convert_cloth(context, obj, new)
        yield from _carry_cache(scene, obj, new.point_cache)
    else:
        apply_preset(obj, find_preset("collider"), scene)
        factor = obj.collision.cloth_friction / BLENDER_FRICTION
        settings_of(obj).friction *= min(factor, MOST_FRICTION_FACTOR)
        if factor <= MOST_FRICTION_FACTOR:
            collision.take("cloth_friction")
    if any(modifier.type == "COLLISION" for modifier in obj.modifiers):
        yield from collision.left_out()
        if is_animated(obj, "collision."):
            yield "the keyframes and drivers on its Collision; set those again"


def _carry_earliest_start(scene: Scene, cloths: list[Object]) -> None:
    """The pre-roll goes back to the first of the caches."""
    starts = [cloth_modifier(obj).point_cache.frame_start for obj in cloths]
    settings = settings_of(scene)
    settings.preroll = max([settings.preroll, *(scene.frame_start - start for start in starts)])


def _carry_cache(scene: Scene, obj: Object, untouched: Any) -> Iterator[str]:
    cache, ours = Ledger(cloth_modifier(obj).point_cache, untouched, "Cache:"), settings_of(obj)
    ours.start_frame = cache.take("frame_start")
    ours.starts_later = ours.start_frame > scene.frame_start - settings_of(scene).preroll
    if (end := cache.take("frame_end")) < scene.frame_end:
        yield f"Cache: End {end}; all bodies go on to frame {scene.frame_end}"
    yield from cache.left_out()


def _tally(objects: list[Object]) -> str:
    """Such as "2 cloth, 1 rope and 0 colliders"."""
    counts = Counter({"CLOTH": 0, "COLLIDER": 0})
    counts.update(settings_of(obj).role for obj in objects)
    words = [
        f"{counts[key]} {roles()[key].label.lower()}{'s' * (counts[key] != 1 and key != 'CLOTH')}"
        for key in sorted(counts, key=lambda key: key == "COLLIDER")
    ]
    return f"{', '.join(words[:-1])} and {words[-1]}"
