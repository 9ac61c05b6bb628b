"""A simulation's settings under `obj.aa_admm`, with a group for each kind of body.

Lengths are in scene units, like every length in Blender. Everything else is in SI units.
"""

from typing import cast

from bpy.props import PointerProperty
from bpy.types import Context, Object, PropertyGroup

from ..common.settings.generated import blender_property, with_settings
from ..common.settings.properties import ObjectSettings
from .kinds import SURFACE, BodyKind, body_kinds
from .playback import PLAYBACK
from .roles import EVERY_BODY, EVERY_COLLIDER
from .storing.stored_bake import follow_speeds, retime


def _group(kind: BodyKind) -> type[PropertyGroup]:
    name = f"{kind.body.__name__}Settings"
    return with_settings(kind.settings)(type(name, (PropertyGroup,), {"__module__": __name__}))


def _retime(playback: PropertyGroup, _context: Context) -> None:
    retime(cast(Object, playback.id_data))


class Playback(PropertyGroup):
    offset: blender_property(PLAYBACK["offset"], update=_retime)
    speed: blender_property(PLAYBACK["speed"], update=_retime)


GROUPS = {kind.group: _group(kind) for kind in body_kinds().values()} | {"playback": Playback}
SHARED = SURFACE | EVERY_BODY | EVERY_COLLIDER
CLASSES = tuple(GROUPS.values())
ATTACHED = {
    ObjectSettings: {
        **{name: blender_property(setting) for name, setting in SHARED.items()},
        **{name: PointerProperty(type=group) for name, group in GROUPS.items()},
    }
}
HANDLERS = dict.fromkeys(
    ("depsgraph_update_post", "frame_change_pre", "save_pre"), (follow_speeds,)
)
