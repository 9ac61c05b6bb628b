"""Reaching the add-on's settings, which Blender attaches at run time, and their format version."""

from typing import Any, cast

from bpy.types import ID, Context, Mesh, Object, Scene

from ...solver import InputError

FORMAT = 1


def settings_of(owner: ID | None) -> Any:
    """`owner.aa_admm`. Do not keep it across a job's `yield`: it dies unnoticed with its owner."""
    return owner.aa_admm  # type: ignore[attr-defined]


def scene_of(context: Context) -> Scene:
    """Blender's stubs allow for no scene, but an operator or a panel always has one."""
    return cast(Scene, context.scene)


def mesh_of(obj: Object) -> Mesh:
    """The data of an object that is known to be a mesh."""
    return cast(Mesh, obj.data)


def original_of(evaluated: Object | None) -> Object:
    """The user's object. Its settings are the current ones, and hold their animated values."""
    return cast(Object, evaluated.original)


def is_linked(datablock: ID | None) -> bool:
    """Whether it comes from another file, overridden or not, so that its content is fixed."""
    return bool(datablock.library or datablock.override_library)


def require_known_format(owner: ID) -> None:
    """Refuse settings that a later version wrote, whose meaning may have changed."""
    version = settings_of(owner).format_version
    if version > FORMAT:
        raise InputError(f"{owner.name} has settings of format {version}; update AA-ADMM")
