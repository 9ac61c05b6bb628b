"""Which objects take part in a simulation."""

from bpy.types import Object, Scene

from ...common.access import settings_of
from ..kinds import body_kinds

SIMULATED = tuple(body_kinds())


def with_roles(scene: Scene | None, *roles: str) -> list[Object]:
    """The scene's objects that have one of the `roles`, hidden ones too, in order of name."""
    found = [obj for obj in scene.objects if settings_of(obj).role in roles]
    return sorted(found, key=lambda obj: obj.name_full)


def has_field(obj: Object) -> bool:
    return bool(obj.field) and obj.field.type != "NONE"


def colliders_without_role(scene: Scene) -> list[Object]:
    """The objects that stop Blender's own Cloth, but that have never been given a role."""
    return [
        obj
        for obj in with_roles(scene, "NONE")
        if not settings_of(obj).format_version
        and any(each.type == "COLLISION" and obj.collision.use for each in obj.modifiers)
    ]
