"""Applying, saving, importing and exporting presets."""

import re
from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, StringProperty
from bpy.types import Context, Event
from bpy_extras.io_utils import ExportHelper, ImportHelper

from ...solver import InputError
from ..common.access import settings_of
from ..common.features import may_have_role
from ..common.files import read_text, write_text
from ..common.jobs import Outcome
from ..common.operators import Command
from ..common.presets.applying import apply_preset, preset_folders, text_of_settings, user_folder
from ..common.presets.checking import preset_warnings
from ..common.presets.files import BUILT_IN, MOST_BYTES, find_preset, preset_paths, read_preset


class AA_ADMM_OT_apply_preset(Command):
    """Give objects a role and its settings"""

    bl_idname = "aa_admm.apply_preset"
    bl_label = "Apply Preset"
    bl_options = {"UNDO"}

    preset: StringProperty(name="Preset", description="A preset's name, or a .toml file's path")
    selected: BoolProperty(
        name="Selected",
        description="Apply it to all the selected objects, or to the active one if none is",
        options={"SKIP_SAVE"},
    )

    @classmethod
    def description(cls, context: Context, properties: Any) -> str:
        try:
            return find_preset(properties.preset, preset_folders()).description
        except InputError as error:
            return str(error)

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        objects = [context.object, *context.view_layer.objects.selected]
        suited = [obj for obj in objects if obj and may_have_role(obj)]
        if not suited:
            return "Select a mesh object"
        if all(obj.library for obj in suited):
            return f"{suited[0].name} is linked from another file"
        return None

    def run(self, context: Context) -> Outcome | None:
        preset = find_preset(bpy.path.abspath(self.preset), preset_folders())
        warnings = preset_warnings(preset)
        selected = list(context.view_layer.objects.selected) if self.selected else []
        if not (selected or context.object):
            raise InputError("No object is active")
        objects: list[Any] = selected or [context.object]
        refusals = []
        for obj in objects:
            try:
                apply_preset(obj, preset, context.scene)
            except InputError as error:
                refusals.append(str(error))
        count = len(objects) - len(refusals)
        if not count:
            raise InputError(refusals[0])
        if len(objects) == 1 and not warnings:
            return None
        summary = f"Applied the preset '{preset.name}' to {count} object{'s' * (count != 1)}"
        return Outcome(summary, (*warnings, *refusals))


class SettingsWriter(Command):
    """Writes the active object's settings as a preset."""

    bl_options: set[Any] = set()

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        if not context.object or settings_of(context.object).role == "NONE":
            return "Select an object that has a role"
        return None

    def text(self, context: Context, name: str) -> str:
        return text_of_settings(context.object, name, context.scene)  # type: ignore[arg-type]


class AA_ADMM_OT_save_preset(SettingsWriter):
    """Add the active object's settings to the preset menu, replacing your preset of that name"""

    bl_idname = "aa_admm.save_preset"
    bl_label = "Save Preset"

    name: StringProperty(name="Name", description="The name in the menu", default="My Preset")

    def invoke(self, context: Context, event: Event) -> Any:
        return context.window_manager.invoke_props_dialog(self)

    def run(self, context: Context) -> Outcome:
        name = self.name.strip()
        path = _user_path(re.sub(r"\W+", "_", name.lower()).strip("_"))
        write_text(path, self.text(context, name))
        return Outcome(f"Saved the preset '{path.stem}' in {path.parent}")


class AA_ADMM_OT_export_preset(ExportHelper, SettingsWriter):  # type: ignore[misc]
    """Write the active object's settings to a preset file to share"""

    bl_idname = "aa_admm.export_preset"
    bl_label = "Export Preset"
    filename_ext = ".toml"

    filter_glob: StringProperty(default="*.toml", options={"HIDDEN"})

    def run(self, context: Context) -> Outcome:
        path = _chosen_path(self)
        write_text(path, self.text(context, path.stem))
        return Outcome(f"Wrote {path}")


class AA_ADMM_OT_import_preset(ImportHelper, Command):  # type: ignore[misc]
    """Check a preset file and add it to the preset menu"""

    bl_idname = "aa_admm.import_preset"
    bl_label = "Import Preset"
    bl_options: set[Any] = set()

    filter_glob: StringProperty(default="*.toml", options={"HIDDEN"})

    def run(self, context: Context) -> Outcome:
        source = _chosen_path(self)
        warnings = preset_warnings(read_preset(source))
        text, path = read_text(source, most_bytes=MOST_BYTES), _user_path(source.stem)
        if path.exists() and read_text(path, most_bytes=MOST_BYTES) != text:
            raise InputError(f"You already have a preset '{path.stem}'; rename one of the files")
        write_text(path, text)
        return Outcome(f"Added the preset '{path.stem}'", warnings)


class AA_ADMM_OT_remove_preset(Command):
    """Delete one of your own presets"""

    bl_idname = "aa_admm.remove_preset"
    bl_label = "Remove Preset"
    bl_options: set[Any] = set()

    preset: StringProperty(name="Preset", description="The name of the preset to delete")

    def invoke(self, context: Context, event: Event) -> Any:
        return context.window_manager.invoke_confirm(self, event)

    def run(self, context: Context) -> Outcome:
        path = preset_paths([user_folder()]).get(self.preset)
        if path is None:
            raise InputError(f"You have no preset '{self.preset}'")
        try:
            path.unlink()
        except OSError as error:
            raise InputError(f"Cannot delete {path}: {error.strerror}") from error
        return Outcome(f"Deleted the preset '{self.preset}'")


def _chosen_path(operator: Any) -> Path:
    if not operator.filepath:
        raise InputError("Choose a file")
    return Path(bpy.path.abspath(operator.filepath))


def _user_path(stem: str) -> Path:
    """Where the user's preset called `stem` goes, in a folder that exists."""
    if not stem:
        raise InputError("A preset's name needs a letter or a digit")
    if stem in preset_paths([BUILT_IN]):
        raise InputError(f"'{stem}' is a built-in preset; choose another name")
    try:
        user_folder().mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot create {user_folder()}: {error.strerror}") from error
    return user_folder() / f"{stem}.toml"


CLASSES = (
    AA_ADMM_OT_apply_preset,
    AA_ADMM_OT_save_preset,
    AA_ADMM_OT_export_preset,
    AA_ADMM_OT_import_preset,
    AA_ADMM_OT_remove_preset,
)
