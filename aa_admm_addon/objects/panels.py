"""The top of the sidebar, with the role and the preset menu, and the solver's options."""

from bpy.types import Context, Menu

from ...solver import InputError
from ..common.access import settings_of
from ..common.panels import SidebarPanel, draw_legend, draw_solver_options, draw_text
from ..presets.applying import preset_folders, user_folder
from ..presets.files import preset_paths, read_preset
from .properties import ROLES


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
        for role, label, _, icon, _ in ROLES:
            if role in entries:
                column = row.column()
                column.label(text="Unreadable" if role == "NONE" else label, icon=icon)  # type: ignore[arg-type]
                column.separator()
                for key, name in entries[role]:
                    column.operator("aa_admm.apply_preset", text=name, translate=False).preset = key
        column = row.column()
        column.label(text="Your Own", icon="PRESET")
        column.separator()
        column.operator_context = "INVOKE_DEFAULT"
        column.operator("aa_admm.save_preset", text="Save...")
        column.operator("aa_admm.import_preset", text="Import...")
        column.operator("aa_admm.export_preset", text="Export...")
        for key in preset_paths([user_folder()]):
            column.operator("aa_admm.remove_preset", text=f"Remove {key}").preset = key


class AA_ADMM_PT_object(SidebarPanel):
    bl_label = "AA-ADMM"
    bl_order = 0

    def draw(self, context: Context) -> None:
        column = self.column()
        column.operator_menu_enum("aa_admm.add_example", "example", icon="ADD")
        if not context.object or context.object.type != "MESH":
            draw_text(column, context, "Select a mesh, or add an example.")
            return
        settings = settings_of(context.object)
        column.prop(settings, "role")
        chosen = settings.role != "NONE" and settings.preset_name
        column.menu("AA_ADMM_MT_presets", text=chosen or "Choose a Preset", icon="PRESET")
        draw_legend(column, context)


class AA_ADMM_PT_solver(SidebarPanel):
    bl_label = "Solver"
    bl_order = 90
    bl_options = {"DEFAULT_CLOSED"}
    roles = ("SHAPE",)

    def draw(self, context: Context) -> None:
        draw_solver_options(self.column(), settings_of(context.object).solver)


CLASSES = (AA_ADMM_MT_presets, AA_ADMM_PT_object, AA_ADMM_PT_solver)
