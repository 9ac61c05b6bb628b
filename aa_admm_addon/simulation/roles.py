"""The roles in a simulation: one for each kind of body, and the collider. Needs no Blender."""

from dataclasses import replace
from typing import TYPE_CHECKING

from ...solver.settings import Setting
from ..common.features import PINS, Role
from ..common.jobs import Job
from .kinds import SURFACE, BodyKind, body_kinds, painted_map
from .playback import PLAYBACK

if TYPE_CHECKING:
    from bpy.types import Context, Object

    from ..common.comparison import Comparison

EVERY_BODY = {
    "pin_strength": Setting(
        "Pin Strength",
        "Factor on the pins' weights. Keyframe it to 0 to let go",
        1.0,
        limits=(0, 1),
        needs="pin_group",
        in_presets=False,
        keyable=True,
    ),
    "starts_later": Setting(
        "Start Later",
        "The object follows its animation until a frame of its own, and is simulated from there",
        False,
        section="Timing",
        in_presets=False,
    ),
    "start_frame": Setting(
        "Start Frame",
        "The last frame at which the object is as animated",
        1,
        limits=(-1_048_574, 1_048_574),
        needs="starts_later",
        section="Timing",
        in_presets=False,
    ),
    "collision_collection": Setting(
        "Collide Only With",
        "If set, the object meets only the colliders and bodies in this collection",
        "",
        refers_to="COLLECTION",
        section="Collisions",
    ),
    "no_collision_group": Setting(
        "No Collision At",
        "Vertex group whose faces collide with nothing",
        "",
        refers_to="VERTEX_GROUP",
        section="Collisions",
    ),
    **painted_map("friction", "Friction", 0.1),
    "simulate_after": Setting(
        "After",
        "Simulate the mesh as it is after this modifier. If empty, all modifiers come first but "
        "for closing ones like Subdivision and Solidify",
        "",
        refers_to="MODIFIER",
        section="Modifiers",
    ),
    "join_doubles": Setting(
        "Join Doubles",
        "Treat open edges that lie on each other as one, as along a Mirror or an imported UV seam. "
        "Turn it off to keep such a cut open",
        True,
        in_presets=False,
        section="Modifiers",
    ),
}
EVERY_COLLIDER = {
    "use_instances": Setting(
        "Instances", "The meshes that this object instances collide too", True, in_presets=False
    ),
}


def _compare(context: "Context", obj: "Object") -> Job["Comparison"]:
    from .comparing import compare_frame

    return compare_frame(context)


def _adopt(obj: "Object") -> None:
    from ..common.access import settings_of
    from .converting.cloth import adopt_pins
    from .garments.record import RECORD

    if obj.type == "MESH":
        adopt_pins(obj)
        if RECORD in obj.data:  # type: ignore[operator]
            settings_of(obj).cloth.sewing = True  # Another fabric does not undo the seams.
    elif obj.type == "CURVES" and not settings_of(obj).pin_group:
        settings_of(obj).pin_group = "Roots"


def _role(kind: BodyKind) -> Role:
    return Role(
        key=kind.key,
        label=kind.label,
        description=kind.description,
        icon=kind.icon,
        number=kind.number,
        settings={
            "pin_group": PINS,
            kind.group: kind.settings,
            **SURFACE,
            **EVERY_BODY,
            "playback": PLAYBACK,
        },
        compare=_compare,
        samples=(kind.sample, "simulation.contact.sample"),
        adopt=_adopt,
        object_types=("MESH", "CURVE", "CURVES") if kind.strands else ("MESH",),
    )


COLLIDER_SETTINGS = SURFACE | EVERY_COLLIDER
COLLIDER = Role(
    key="COLLIDER",
    label="Collider",
    description="An obstacle for whatever is simulated",
    icon="MOD_PHYSICS",
    number=4,
    settings={name: replace(each, section="") for name, each in COLLIDER_SETTINGS.items()},
    takes_instances=True,
)
ROLES = (*(_role(kind) for kind in body_kinds().values()), COLLIDER)
