"""Keeping the settings of library overrides.

Blender stores what differs from the linked original. From 5.0 it cannot compare a group of
settings that the original has never used, and loses all of it. Reading a group creates it.
"""

from typing import Any

import bpy
from bpy.app.handlers import persistent
from bpy.types import PropertyGroup

from ..access import settings_of


def make_comparable(datablock: Any) -> None:
    """Does nothing unless `datablock` is an override."""
    if datablock.override_library and datablock.override_library.reference:
        _create_groups(settings_of(datablock.override_library.reference))
        _create_groups(settings_of(datablock))


def _create_groups(group: PropertyGroup) -> None:
    for name, prop in group.bl_rna.properties.items():
        inner = getattr(group, name) if prop.type == "POINTER" and prop.is_runtime else None
        if isinstance(inner, PropertyGroup):
            _create_groups(inner)


@persistent
def renew_overrides(*_arguments: object) -> None:
    """For when a file has been opened, which reads the originals anew, or is about to be saved."""
    for datablock in (*bpy.data.objects, *bpy.data.scenes):
        is_local_override = datablock.override_library and not datablock.library
        if is_local_override and datablock.is_property_set("aa_admm"):
            make_comparable(datablock)
            datablock.override_library.operations_update()
