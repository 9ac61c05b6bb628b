"""The sidebar for laying out a surface."""

from bpy.types import Context

from ...common.access import settings_of
from ...common.panels import SidebarPanel, draw_job_button
from ...common.settings.rows import draw_settings
from ..operators import active_object
from ..properties import SURFACES
from .panelling import surface_of
from .settings import NET, PANELISE, SEAMS


class SurfacePanel(SidebarPanel):
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        obj = context.object
        return bool(obj and obj.type in SURFACES and settings_of(obj).role in ("NONE", "SHAPE"))


class AA_ADMM_PT_panelise(SurfacePanel):
    bl_label = "Panelise"
    bl_order = 56

    def draw(self, context: Context) -> None:
        obj = active_object(context)
        settings = settings_of(obj).panelise
        column = self.column()
        if (surface := surface_of(obj)) != obj:
            column.label(text=f"On {surface.name}", translate=False)
        draw_settings(column, obj, settings, PANELISE)
        column.prop(settings, "guide")
        column.label(text="Irregular Nodes")
        column.prop(settings, "irregular", text="")
        is_shown = bool(settings.directions)
        draw_job_button(column, context, "aa_admm.toggle_directions", 1, depress=is_shown)
        draw_job_button(column, context, "aa_admm.panelise", text="Lay Panels", icon="PLAY")


class AA_ADMM_PT_wire_net(SurfacePanel):
    bl_label = "Wire Net"
    bl_order = 60

    def draw(self, context: Context) -> None:
        obj = active_object(context)
        settings = settings_of(obj).net
        column = self.column()
        unused = {"EQUAL": (), "GEODESIC": ("to_rim",)}.get(settings.kind, [*NET][2:])
        draw_settings(column, obj, settings, {k: v for k, v in NET.items() if k not in unused})
        draw_job_button(column, context, "aa_admm.lay_net", 1, icon="MESH_GRID")


class AA_ADMM_PT_seams(SurfacePanel):
    bl_label = "Membrane Seams"
    bl_order = 62

    def draw(self, context: Context) -> None:
        obj = active_object(context)
        column = self.column()
        draw_settings(column, obj, settings_of(obj).seams, SEAMS)
        draw_job_button(column, context, "aa_admm.lay_seams", 1, icon="MOD_EDGESPLIT")


CLASSES = (AA_ADMM_PT_seams, AA_ADMM_PT_panelise, AA_ADMM_PT_wire_net)
