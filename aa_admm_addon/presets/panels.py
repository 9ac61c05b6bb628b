"""The preset menu."""

from bpy.types import Context, Menu

from ...solver import InputError
from ..common.features import NO_ROLE, roles
from ..common.presets.applying import preset_folders, user_folder
from ..common.presets.files import preset_paths, read_preset


class AA_ADMM_MT_presets(Menu):
    """Set the role and its settings from a preset, or save, import or export one"""

    bl_label = "Presets"

    def draw(self, context: Context) -> None:
        entries: dict[str, list[tuple[str, str]]] = {}
        for key, path in preset_paths(preset_folders()).items():
            try:
                preset = read_preset(path)
                entries.setdefault(preset.role, []).append((key, preset.name))
            except InputError:
                entries.setdefault("NONE", []).append((key, path.name))
        row = self.layout.row()
        for role in roles().values():
            if role.key in entries:
                column = row.column()
                column.label(text="Unreadable" if role is NO_ROLE else role.label, icon=role.icon)  # type: ignore[arg-type]
                column.separator()
                for key, name in entries[role.key]:
                    button = column.operator("aa_admm.apply_preset", text=name, translate=False)
                    button.preset = key
                    button.selected = True
        column = row.column()
        column.label(text="Your Own", icon="PRESET")
        column.separator()
        column.operator_context = "INVOKE_DEFAULT"
        column.operator("aa_admm.save_preset", text="Save...")
        column.operator("aa_admm.import_preset", text="Import...")
        column.operator("aa_admm.export_preset", text="Export...")
        for key in preset_paths([user_folder()]):
            column.operator("aa_admm.remove_preset", text=f"Remove {key}").preset = key


CLASSES = (AA_ADMM_MT_presets,)
