"""A panel for each role in a simulation, with a folded one inside it for each section."""

from collections.abc import Iterator

from bpy.types import Context, Object, UILayout

from ...solver import InputError
from ..common.access import settings_of
from ..common.features import Role
from ..common.panels import SidebarPanel, draw_job_button, draw_text
from ..common.settings.rows import draw_settings
from ..common.settings.tables import sections_of
from .proxy.operators import shown_proxies
from .reading.strands import END_GROUPS
from .roles import ROLES
from .storing.stack import split_stack

SELDOM_NEEDED = ("Timing", "Field Weights", "Modifiers", "Playback")


class SectionPanel(SidebarPanel):
    bl_order = 10
    role: Role
    section = ""

    def draw(self, context: Context) -> None:
        obj = context.object
        column = self.column()
        draw_settings(column, obj, settings_of(obj), self.role.settings, self.section)
        if obj and obj.type != "MESH" and not self.section and "pin_group" in self.role.settings:
            draw_text(column, context, f"Pins of a curve: {', '.join(END_GROUPS)}")
        if self.section == "Proxy":
            draw_job_button(column, context, "aa_admm.show_proxy", 1, icon="MOD_WIREFRAME")
            if shown_proxies(obj):
                column.operator("aa_admm.hide_proxy", icon="X")
        if obj and self.section == "Modifiers":
            _draw_modifiers_on_top(column, context, obj)


def _draw_modifiers_on_top(layout: UILayout, context: Context, obj: Object) -> None:
    try:
        on_top = ", ".join(modifier.name for modifier in split_stack(obj)[1])
    except InputError as error:
        draw_text(layout, context, str(error), "ERROR")
    else:
        if on_top:
            draw_text(layout, context, f"On top of the result: {on_top}")


def _panels(role: Role) -> Iterator[type]:
    name = f"AA_ADMM_PT_{role.key.lower()}"
    shared = {"__module__": __name__, "role": role, "roles": (role.key,)}
    yield type(name, (SectionPanel,), shared | {"bl_label": role.label})
    folded = shared | {"bl_parent_id": name, "bl_options": {"DEFAULT_CLOSED"}}
    for section in sorted(sections_of(role.settings), key=lambda name: name in SELDOM_NEEDED):
        suffix = section.lower().replace(" ", "_")
        own = {"bl_label": section, "section": section}
        yield type(f"{name}_{suffix}", (SectionPanel,), folded | own)


CLASSES = tuple(panel for role in ROLES for panel in _panels(role))
