"""Bake, Free Bake, and what can be done with a bake."""

from typing import Any

from bpy.props import IntProperty
from bpy.types import Context

from ..common.access import settings_of
from ..common.features import any_of
from ..common.jobs import Job, Outcome
from ..common.operators import Command, JobOperator, samples_of
from .proxy.operators import proxy_samples
from .reading.participants import SIMULATED, with_roles
from .storing import stored_bake


class AA_ADMM_OT_bake(JobOperator):
    """Simulate all cloth and other bodies over the frame range. Esc keeps the frames done so far"""

    bl_idname = "aa_admm.bake"
    bl_label = "Bake"
    uses_selection = False

    from_frame: IntProperty(
        name="From Frame",
        description="Keep the bake up to this frame, and go on from there",
        options={"SKIP_SAVE", "HIDDEN"},
    )

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        if not with_roles(context.scene, *SIMULATED):
            return f"No object has the role {any_of(SIMULATED)}"
        return None

    @classmethod
    def samples(cls, context: Context) -> set[str]:
        bodies = with_roles(context.scene, *SIMULATED)
        tied = {"simulation.attachments.sample" for obj in bodies if settings_of(obj).attachments}
        return samples_of(bodies) | proxy_samples(bodies) | tied

    def job(self, context: Context) -> Job[Outcome]:
        from .baking.job import bake

        from_frame = self.from_frame if self.properties.is_property_set("from_frame") else None
        return (yield from bake(context, from_frame, watched=bool(JobOperator.running)))


class AA_ADMM_OT_free_bake(Command):
    """Remove the scene's bake, which leaves every object as it was before"""

    bl_idname = "aa_admm.free_bake"
    bl_label = "Free Bake"

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        if JobOperator.running:
            return "A job is running; Esc stops it"
        scene = context.scene
        if not (settings_of(scene).report.summary or stored_bake.baked_objects(scene)):
            return "Nothing is baked"
        return None

    def run(self, context: Context) -> None:
        stored_bake.free_bakes(context.scene)


class AA_ADMM_OT_show_strain(Command):
    """Colour the active object by the worst stretch that each vertex had in the bake"""

    bl_idname = "aa_admm.show_strain"
    bl_label = "Strain Heat Map"

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        return stored_bake.strain_obstacle(context.object)

    def run(self, context: Any) -> None:
        stored_bake.show_strain(context.object)


CLASSES = (AA_ADMM_OT_bake, AA_ADMM_OT_free_bake, AA_ADMM_OT_show_strain)
