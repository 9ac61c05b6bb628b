"""Settle, and its undoing."""

from bpy.types import Context, Object

from ...common.access import settings_of
from ...common.features import any_of
from ...common.jobs import Job, Outcome
from ...common.operators import Command, JobOperator
from ..attaching.reading import with_those_tied
from ..proxy.operators import proxy_samples
from ..reading.participants import SIMULATED
from ..storing import players


def _selected_bodies(context: Context) -> list[Object]:
    """The active object stands in if none is selected. What is tied to them comes too."""
    selected = context.view_layer.objects.selected
    bodies = [obj for obj in selected if settings_of(obj).role in SIMULATED]
    if not bodies and context.object and settings_of(context.object).role in SIMULATED:
        bodies = [context.object]
    return with_those_tied(context.scene, bodies)


def settled_bodies(context: Context) -> list[Object]:
    return [obj for obj in _selected_bodies(context) if players.players(obj, players.SETTLED)]


class AA_ADMM_OT_settle(JobOperator):
    """Let the selected objects come to rest, as their starting pose. Esc keeps the pose so far"""

    bl_idname = "aa_admm.settle"
    bl_label = "Settle"

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        if not _selected_bodies(context):
            return f"Select an object whose role is {any_of(SIMULATED)}"
        return None

    @classmethod
    def samples(cls, context: Context) -> set[str]:
        return super().samples(context) | proxy_samples(_selected_bodies(context))

    def job(self, context: Context) -> Job[Outcome]:
        from .job import settle

        watched = bool(JobOperator.running)
        return (yield from settle(context, _selected_bodies(context), watched=watched))


class AA_ADMM_OT_clear_settled(Command):
    """Start the selected objects from their modelled pose again"""

    bl_idname = "aa_admm.clear_settled"
    bl_label = "Clear Settled Pose"

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        return None if settled_bodies(context) else "No selected object has been settled"

    def run(self, context: Context) -> None:
        for obj in settled_bodies(context):
            players.remove_players(obj, players.SETTLED)


CLASSES = (AA_ADMM_OT_settle, AA_ADMM_OT_clear_settled)
