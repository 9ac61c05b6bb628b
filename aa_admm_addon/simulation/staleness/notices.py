"""What the panel says before Bake is pressed. It is worked out after a change, not at a redraw."""

import time

import bpy
from bpy.app.handlers import persistent
from bpy.types import Scene

from ...common.access import settings_of
from ...common.operators import JobOperator, redraw_sidebars
from ..baking.checks import HURRICANE, WIND_ADVICE
from ..reading.participants import has_field
from ..storing.keyed_speed import is_out_of_reach
from .fingerprint import SCHEME, fingerprint

STALE = "The scene has changed since the bake."
QUIET_SECONDS = 0.3
"""Reading a large rig would slow a drag, so the notices wait until changes pause for this long."""

_notices: dict[int, tuple[float, list[str]]] = {}
"""By scene: the time of the change that they follow, and the sentences."""
_changed_at = 0.0


def is_stale(scene: Scene) -> bool:
    baked = settings_of(scene).baked_fingerprint
    # The vertices of a mesh in Edit Mode cannot be read, so there is no telling.
    if not baked.startswith(SCHEME) or any(obj.mode == "EDIT" for obj in scene.objects):
        return False
    return baked != fingerprint(scene)


def notices(scene: Scene) -> list[str]:
    """Sentences on what is out of date or cannot work."""
    if bpy.app.background:
        bpy.context.evaluated_depsgraph_get()  # Nothing else announces a script's changes.
    known_for, sentences = _notices.get(scene.session_uid, (None, []))
    if known_for == _changed_at or JobOperator.running:
        return sentences
    if not bpy.app.background and time.monotonic() < _changed_at + QUIET_SECONDS:
        if not bpy.app.timers.is_registered(redraw_sidebars):
            bpy.app.timers.register(redraw_sidebars, first_interval=QUIET_SECONDS)
        return sentences
    sentences = ([STALE] if is_stale(scene) else _shortfall(scene)) + _gales(scene)
    sentences += [
        f"The playback speed of {obj.name} follows keyframes, but no driver or NLA strip."
        for obj in scene.objects
        if is_out_of_reach(obj)
    ]
    _notices[scene.session_uid] = _changed_at, sentences
    return sentences


def _shortfall(scene: Scene) -> list[str]:
    last = settings_of(scene).report.figures.get("last_frame", scene.frame_end)
    return [f"The bake ends at frame {last}. Bake goes on from there."] * (last < scene.frame_end)


def _gales(scene: Scene) -> list[str]:
    winds = [obj for obj in scene.objects if has_field(obj) and obj.field.type == "WIND"]
    return [
        f"{obj.name} has a strength of {obj.field.strength:g}. {WIND_ADVICE}."
        for obj in winds
        if abs(obj.field.strength) > HURRICANE and not obj.hide_viewport
    ]


@persistent
def note_change(*_arguments: object) -> None:
    global _changed_at
    _changed_at = max(time.monotonic(), _changed_at + 1e-6)


@persistent
def renew_fingerprints(*_arguments: object) -> None:
    """Take a bake whose digest another version made to match the file as it opens."""
    for scene in bpy.data.scenes:
        baked = settings_of(scene).baked_fingerprint
        if baked and not baked.startswith(SCHEME) and not scene.library:
            settings_of(scene).baked_fingerprint = fingerprint(scene)
