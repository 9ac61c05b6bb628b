"""The sidebar's rows, made from `Setting`s."""

from typing import Any

from bpy.types import Object, UILayout

from ....solver.settings import Setting
from .tables import Table, settings_under

LONGEST_LABEL_BESIDE = 5
"""Letters. Beside a field that picks a name, the sidebar's default width would clip more."""


def draw_settings(
    layout: UILayout, obj: Object | None, group: Any, table: Table, section: str | None = None
) -> None:
    """Draw the settings of `table`, or those of one `section`. Numbers in a row are joined.

    `group` holds their values, and `obj` has the vertex groups and the like that they name.
    """
    numbers = None
    for owner, name, setting in settings_under(group, table):
        if section not in (None, setting.section):
            continue
        if setting.needs and not getattr(owner, setting.needs):
            continue
        if type(setting.default) in (int, float):
            numbers = numbers or layout.column(align=True)
            numbers.prop(owner, name)
        else:
            numbers = None
            _draw_other(layout, obj, owner, name, setting)


def _draw_other(layout: UILayout, obj: Any, owner: Any, name: str, setting: Setting) -> None:
    look: dict[str, Any] = {}
    if setting.refers_to and len(setting.label) > LONGEST_LABEL_BESIDE:
        layout = layout.column(align=True)
        layout.label(text=f"{setting.label}:")
        look["text"] = ""
    if setting.refers_to == "VERTEX_GROUP":
        # Any name may be typed, since Geometry Nodes can make an attribute of that name.
        layout.prop_search(owner, name, obj, "vertex_groups", results_are_suggestions=True, **look)
    elif setting.refers_to == "MODIFIER":
        layout.prop_search(owner, name, obj, "modifiers", **look)
    elif setting.refers_to == "SHAPE_KEY" and obj.data.shape_keys:
        layout.prop_search(owner, name, obj.data.shape_keys, "key_blocks", **look)
    else:
        layout.prop(owner, name, **look)
