"""Panelise, its preview, Lay Wire Net and Lay Seams."""

from types import SimpleNamespace

import bpy
from bpy.props import StringProperty
from bpy.types import Context

from ....solver import InputError
from ...common.access import settings_of
from ...common.jobs import Job, Outcome
from ...common.operators import JobOperator
from ...common.settings.arguments import arguments_of, with_arguments
from ..operators import active_object
from ..properties import SURFACES
from ..roles import SAMPLES
from .panelling import add_panels, hide_directions, show_directions
from .settings import NET, PANELISE, SEAMS
from .strips import add_strips
from .wire_net import add_net


class SurfaceJob(JobOperator):
    """Lays something over the active surface."""

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        if not context.object or context.object.type not in SURFACES:
            return "Select a mesh or a surface to lay it on"
        return None if context.mode == "OBJECT" else "Switch to Object Mode"

    @classmethod
    def samples(cls, context: Context) -> set[str]:
        return set(SAMPLES)


class Paneliser(SurfaceJob):
    bl_options = {"UNDO"}

    guide: StringProperty(
        name="Guide",
        description="The name of a curve that one family of joints follows",
        options={"SKIP_SAVE"},
    )
    irregular: StringProperty(
        name="Irregular Nodes",
        description="The name of an object that marks where other than four panels meet",
        options={"SKIP_SAVE"},
    )

    def request(self, context: Context) -> SimpleNamespace:
        stored = settings_of(context.object).panelise
        options = arguments_of(self, stored, PANELISE, context)
        for key, role in (("guide", "be the guide"), ("irregular", "mark the irregular nodes")):
            name = getattr(self, key)
            if name and name not in bpy.data.objects:
                raise InputError(f"There is no object '{name}' to {role}")
            setattr(options, key, bpy.data.objects.get(name) or getattr(stored, key))
        return options


@with_arguments(PANELISE)
class AA_ADMM_OT_panelise(Paneliser):
    """Add flat panels that follow the active surface's curvature. Seams and sharp edges are kept"""

    bl_idname = "aa_admm.panelise"
    bl_label = "Panelise"

    def job(self, context: Context) -> Job[Outcome | None]:
        return (yield from add_panels(context, active_object(context), self.request(context)))


@with_arguments(PANELISE)
class AA_ADMM_OT_toggle_directions(Paneliser):
    """Show or hide the directions in which Panelise will run the joints"""

    bl_idname = "aa_admm.toggle_directions"
    bl_label = "Show Directions"

    def job(self, context: Context) -> Job[Outcome | None]:
        obj = active_object(context)
        shown = settings_of(obj).panelise.directions
        was_shown = shown and shown.users_scene
        hide_directions(obj)
        if was_shown:
            return None
        return (yield from show_directions(context, obj, self.request(context)))


@with_arguments(NET)
class AA_ADMM_OT_lay_net(SurfaceJob):
    """Lay a new net of equal bars, or of straight planks, over the active surface"""

    bl_idname = "aa_admm.lay_net"
    bl_label = "Lay Wire Net"
    bl_options = {"UNDO"}

    def job(self, context: Context) -> Job[Outcome]:
        surface = active_object(context)
        options = arguments_of(self, settings_of(surface).net, NET, context)
        return (yield from add_net(context, surface, options))


@with_arguments(SEAMS)
class AA_ADMM_OT_lay_seams(SurfaceJob):
    """Add a copy of the active membrane, cut by geodesic seams into strips that fit the roll"""

    bl_idname = "aa_admm.lay_seams"
    bl_label = "Lay Seams"
    bl_options = {"UNDO"}

    def job(self, context: Context) -> Job[Outcome]:
        membrane = active_object(context)
        options = arguments_of(self, settings_of(membrane).seams, SEAMS, context)
        return (yield from add_strips(context, membrane, options))


CLASSES = (
    AA_ADMM_OT_lay_seams,
    AA_ADMM_OT_panelise,
    AA_ADMM_OT_toggle_directions,
    AA_ADMM_OT_lay_net,
)
