"""Panelise, its preview, and Lay Wire Net."""

import math
from types import SimpleNamespace

import bpy
from bpy.props import BoolProperty, StringProperty
from bpy.types import Context

from ....solver import InputError
from ....solver.settings import Setting
from ...common.access import settings_of
from ...common.jobs import Job, Outcome
from ...common.operators import JobOperator
from ...common.settings.arguments import arguments_of, with_arguments
from ...common.settings.generated import blender_property
from ..operators import active_object
from ..properties import SURFACES
from ..roles import SAMPLES
from .panelling import add_panels, hide_directions, show_directions
from .settings import PANELISE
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


class AA_ADMM_OT_lay_net(SurfaceJob):
    """Lay a new net of equal bars over the active surface"""

    bl_idname = "aa_admm.lay_net"
    bl_label = "Lay Wire Net"

    edge_length: blender_property(
        Setting(
            "Edge Length",
            "The length of every bar; 0 chooses one",
            0.0,
            limits=(0, 1e12),
            unit="LENGTH",
            digits=5,
        )
    )
    smallest_angle: blender_property(
        Setting(
            "Smallest Angle",
            "The net ends where its cells would shear to less than this",
            math.pi / 4,
            limits=(math.radians(5), math.radians(89)),
            unit="ROTATION",
            digits=1,
        )
    )
    turn: blender_property(
        Setting(
            "Turn",
            "The angle of the wires to the X axis",
            0.0,
            limits=(-7, 7),
            unit="ROTATION",
            digits=1,
        )
    )
    at_cursor: BoolProperty(
        name="Start at Cursor", description="Start nearest the 3D cursor, not in the middle"
    )

    def job(self, context: Context) -> Job[Outcome]:
        yield None
        surface = active_object(context)
        angle = self.smallest_angle
        return add_net(context, surface, self.edge_length, angle, self.turn, self.at_cursor)


CLASSES = (AA_ADMM_OT_panelise, AA_ADMM_OT_toggle_directions, AA_ADMM_OT_lay_net)
