"""What the panels share: their place in the sidebar, and how progress and results are drawn."""

import textwrap
from collections.abc import Collection
from typing import Any

import bpy
from bpy.types import Context, Panel, UILayout

from ...solver import warming
from .access import settings_of
from .features import roles
from .jobs import COMPILING
from .operators import JobOperator, redraw_sidebars
from .reports.heat_map import RAMP

# In pixels at an interface scale of 1.
UNIT = 20
LETTER = 6.3
MARGINS = 50


class SidebarPanel(Panel):
    """A panel in the AA-ADMM tab of the 3D viewport."""

    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "AA-ADMM"
    roles: tuple[str, ...] = ()
    """If given, the panel shows only for an active object that has one of these roles."""

    @classmethod
    def poll(cls, context: Context) -> bool:
        obj = context.object
        role = obj and settings_of(obj).role
        return not cls.roles or (role in cls.roles and roles()[role].suits(obj))

    def column(self) -> UILayout:
        """A layout for settings. Numbers carry their labels inside, to fit a narrow sidebar."""
        return self.layout.column()


def draw_text(layout: UILayout, context: Context, text: str, icon: Any = "NONE") -> None:
    """A label that wraps where Blender would cut it short."""
    room = _usable_width(context) - (0 if icon == "NONE" else UNIT)
    column = layout.column(align=True)
    column.scale_y = 0.8
    for line in textwrap.wrap(text, max(10, int(room / LETTER))):
        column.label(text=line, icon=icon, translate=False)
        icon = "NONE" if icon == "NONE" else "BLANK1"


def draw_job_button(
    layout: UILayout, context: Context, operator: str, height: float = 1.4, **look: Any
) -> None:
    """A button for a `JobOperator`, which turns into its progress while it runs."""
    run = JobOperator.running
    row = layout.row(align=True)
    row.scale_y = height
    if run and run.operator.lower().replace("_ot_", ".") == operator:
        done = run.progress.fraction
        has_no_end = run.progress.idle and run.progress.text != COMPILING
        row.progress(factor=done, text="Running" if has_no_end else f"{done:.0%}")
        row.operator("aa_admm.stop", text="", icon="CANCEL")
        draw_text(layout, context, run.progress.text)
    else:
        row.operator(operator, **look)
        _compile_ahead(context, operator)


def _compile_ahead(context: Context, operator: str) -> None:
    """A button in view is the first sign of a job, well before it is pressed."""
    job: Any = getattr(bpy.types, "AA_ADMM_OT_" + operator.removeprefix("aa_admm."))
    if job.uses_solver and not bpy.app.background and not job.obstacle(context):
        warming.start(job.samples(context))


def once_compiled(layout: UILayout, context: Context, samples: Collection[str]) -> UILayout:
    """A column for buttons that are no jobs, and would freeze Blender to compile the `samples`."""
    column = layout.column(align=True)
    warming.start(samples)
    if warming.is_compiling(samples):
        column.enabled = False
        draw_text(column, context, COMPILING)
        if not bpy.app.timers.is_registered(redraw_sidebars):
            bpy.app.timers.register(redraw_sidebars, first_interval=0.5)
    return column


def draw_solver_options(layout: UILayout, options: Any) -> None:
    layout.prop(options, "algorithm", text="")
    layout.prop(options, "memory")
    layout.prop(options, "max_iterations")


def draw_report(layout: UILayout, context: Context, report: Any) -> None:
    """The last run's summary, warnings and plot, if there was a run."""
    draw_outcome(layout, context, report)
    draw_plot(layout, context, report)


def draw_outcome(layout: UILayout, context: Context, report: Any) -> None:
    if report.summary:
        draw_text(layout, context, report.summary, "NONE" if report.warnings else "CHECKMARK")
    for warning in report.warnings:
        draw_text(layout, context, warning, "ERROR")


def draw_plot(layout: UILayout, context: Context, report: Any) -> None:
    if report.plot and report.plot.preview:
        scale = min((_usable_width(context) + UNIT) / UNIT, 20)
        layout.template_icon(icon_value=report.plot.preview.icon_id, scale=scale)
        layout.operator("aa_admm.enlarge_plot", icon="ZOOM_IN").image = report.plot.name


def draw_legend(layout: UILayout, context: Context) -> None:
    """The legend of the active object's heat map, if it shows one."""
    legend = settings_of(context.object).heat_map
    if not legend.title:
        return
    box = layout.box()
    heading = box.row()
    heading.label(text=legend.title)
    heading.operator("aa_admm.hide_heat_map", text="", icon="X", emboss=False)
    column = box.column(align=True)
    for colour, label in zip(RAMP[::-1], legend.label_lines.splitlines()[::-1], strict=False):
        row = column.row()
        row.template_node_socket(color=(*colour ** (1 / 2.2), 1))
        row.label(text=label)


def _usable_width(context: Context) -> float:
    return context.region.width / (context.preferences.system.ui_scale or 1) - MARGINS
