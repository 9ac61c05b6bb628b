"""Attach and Detach."""

import re

import bpy
from bpy.props import IntProperty, StringProperty
from bpy.types import Context, Event, Object

from ....solver import InputError
from ...common.access import require_known_format, scene_of, settings_of
from ...common.features import any_of
from ...common.jobs import Outcome
from ...common.operators import Command
from ..reading.participants import SIMULATED
from ..reading.strands import END_GROUPS
from ..storing.keyframes import own_curves
from .reading import check_target
from .settings import SETTINGS


class AttachmentCommand(Command):
    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        obj = context.object
        if not obj or settings_of(obj).role not in SIMULATED:
            return f"The active object must have the role {any_of(SIMULATED)}"
        return "The active object is linked from another file" if obj.library else None


class AA_ADMM_OT_attach(AttachmentCommand):
    """Tie vertices of the active object to the nearest surface of another selected object"""

    bl_idname = "aa_admm.attach"
    bl_label = "Attach"

    target: StringProperty(
        name="Target", description=SETTINGS["target"].description, options={"SKIP_SAVE"}
    )
    vertex_group: StringProperty(
        name="Vertices", description=SETTINGS["vertex_group"].description, options={"SKIP_SAVE"}
    )

    def invoke(self, context: Context, event: Event) -> set[str]:
        obj = context.object
        others = [each.name for each in context.selected_objects or () if each != obj]
        self.target = self.target or next(iter(others), "")
        if obj.type != "MESH":
            self.vertex_group = self.vertex_group or END_GROUPS[0]
        elif obj.vertex_groups.active:
            self.vertex_group = self.vertex_group or obj.vertex_groups.active.name
        return context.window_manager.invoke_props_dialog(self)  # type: ignore[return-value]

    def draw(self, context: Context) -> None:
        self.layout.prop_search(self, "target", context.scene, "objects")
        self.layout.prop_search(
            self, "vertex_group", context.object, "vertex_groups", results_are_suggestions=True
        )

    def run(self, context: Context) -> Outcome:
        obj = context.object
        assert obj
        require_known_format(obj)
        target = bpy.data.objects.get(self.target)
        if target is None:
            wanted = f"There is no object '{self.target}'" if self.target else "Name a target"
            raise InputError(f"{wanted} to attach {obj.name} to")
        check_target(scene_of(context), obj, target)
        _require_group(obj, self.vertex_group)
        row = settings_of(obj).attachments.add()
        row.target = target
        row.vertex_group = self.vertex_group
        _show_change(context, obj)
        return Outcome(f"Attached {obj.name} to {target.name}")


class AA_ADMM_OT_detach(AttachmentCommand):
    """Remove this attachment"""

    bl_idname = "aa_admm.detach"
    bl_label = "Detach"

    index: IntProperty(name="Index", description="Its place in the list", min=0, options={"HIDDEN"})

    def run(self, context: Context) -> None:
        obj = context.object
        assert obj
        rows = settings_of(obj).attachments
        if self.index >= len(rows):
            raise InputError(f"{obj.name} has no attachment {self.index}")
        try:
            rows.remove(self.index)
        except TypeError:
            raise InputError("This attachment is linked from another file; turn it off") from None
        _renumber_keyframes(obj, self.index)
        _show_change(context, obj)


def _show_change(context: Context, obj: Object) -> None:
    """Blender does not notice that a list has grown or shrunk."""
    obj.update_tag()
    for window in context.window_manager.windows:
        for area in window.screen.areas:
            area.tag_redraw()


def _require_group(obj: Object, name: str) -> None:
    """Nodes may yet make an attribute of any name, which the bake then looks for."""
    known = {
        "",
        *END_GROUPS,
        *obj.vertex_groups.keys(),
        *getattr(obj.data, "attributes", {}).keys(),
    }
    if name not in known and not any(each.type == "NODES" for each in obj.modifiers):
        raise InputError(f"{obj.name} has no vertex group '{name}'")


def _renumber_keyframes(obj: Object, removed: int) -> None:
    """Keyframes and drivers name an attachment by its place."""
    for curves in (own_curves(obj), obj.animation_data.drivers) if obj.animation_data else ():
        for curve in list(curves):
            found = re.fullmatch(r"(aa_admm\.attachments\[)(\d+)(\].*)", curve.data_path)
            if found and int(found[2]) == removed:
                curves.remove(curve)
            elif found and int(found[2]) > removed:
                curve.data_path = f"{found[1]}{int(found[2]) - 1}{found[3]}"


CLASSES = (AA_ADMM_OT_attach, AA_ADMM_OT_detach)
