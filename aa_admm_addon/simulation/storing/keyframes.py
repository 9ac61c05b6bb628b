"""A bake's animation curves, which may share an action with the user's and with a duplicate's.

An action has a slot for each datablock that it animates. Blender puts the first keyframe of an
object into the action of its shape keys, if they have one, and a duplicate may use the same slot.
The user may also push the action down into an NLA strip.
"""

from collections.abc import Callable
from typing import Any

import bpy
import numpy as np
from bpy.types import Action, FCurve
from numpy.typing import ArrayLike


def curve_lists(action: Action) -> list[Any]:
    """The curves of each slot."""
    strips: list[Any] = [strip for layer in action.layers for strip in layer.strips]
    return [bag.fcurves for strip in strips for bag in strip.channelbags]


def own_curves(owner: Any) -> Any:
    """Those that the datablock's active action has for it."""
    return _curves(owner.animation_data)


def curves_in_strips(owner: Any) -> list[FCurve]:
    return [curve for _, strip in _strips(owner) for curve in _curves(strip)]


def add_curve(
    owner: Any,
    path: str,
    times: ArrayLike,
    values: ArrayLike,
    *,
    index: int = 0,
    group: str = "",
    cyclic: bool = False,
) -> FCurve:
    """Animate a property along straight lines, in place of any curve that it has."""
    animation = owner.animation_data_create()
    if animation.action:
        _make_action_its_own(animation)
    else:
        animation.action = bpy.data.actions.new(f"{owner.name} Bake")
    curve = animation.action.fcurve_ensure_for_datablock(owner, path, index=index)
    if group:
        groups = _bag(animation).groups
        curve.group = groups.get(group) or groups.new(group)
    points = curve.keyframe_points
    points.clear()
    points.add(np.size(times))
    for point, place in zip(points, np.column_stack([times, values]).tolist(), strict=True):
        point.co = place
        point.interpolation = "LINEAR"
    if cyclic and not curve.modifiers:
        curve.modifiers.new("CYCLES")
    curve.update()
    return curve


def remove_curves(owner: Any, chosen: Callable[[FCurve], bool] = lambda curve: True) -> None:
    """Remove the datablock's `chosen` curves, and any action or strip that this leaves empty."""
    for track, player in [(None, owner.animation_data), *_strips(owner)]:
        if not any(map(chosen, _curves(player))):
            continue
        _make_action_its_own(player)
        curves = _curves(player)
        for curve in [curve for curve in curves if chosen(curve)]:
            curves.remove(curve)
        if curves:
            continue
        action, slot = player.action, player.action_slot
        if track:
            track.strips.remove(player)
        else:
            player.action = None
        action.slots.remove(slot)
        if not (action.slots or action.users):
            bpy.data.actions.remove(action)


def _strips(owner: Any) -> list[tuple[Any, Any]]:
    """Each with its track."""
    tracks = owner.animation_data.nla_tracks if owner.animation_data else ()
    return [(track, strip) for track in tracks for strip in track.strips]


def _curves(player: Any) -> Any:
    bag = _bag(player)
    return bag.fcurves if bag else ()


def _bag(player: Any) -> Any:
    """A `player` of an action is a datablock's animation data, or one of its strips."""
    action = player and player.action
    if action and player.action_slot and action.layers and action.layers[0].strips:
        return action.layers[0].strips[0].channelbag(player.action_slot)
    return None


def _make_action_its_own(player: Any) -> None:
    """Give it a copy of its slot, if that is linked or animates another datablock too."""
    slot = player.action_slot
    if not (player.action.library or (slot and len(slot.users()) > 1)):
        return
    identifier = slot and slot.identifier
    copy = player.action.copy()
    copy.use_fake_user = False
    for other in [each for each in copy.slots if each.identifier != identifier]:
        copy.slots.remove(other)
    player.action = copy
    player.action_slot = next(iter(copy.slots), None)
