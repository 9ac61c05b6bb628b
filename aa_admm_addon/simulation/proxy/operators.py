"""Show Proxy and Hide Proxy."""

from collections.abc import Iterable
from typing import Any

import bpy
from bpy.types import Context, Object

from ....solver import simulation
from ...common.access import scene_of, settings_of
from ...common.evaluation import frame_kept
from ...common.jobs import Job, Outcome, Progress
from ...common.meshes import add_object
from ...common.operators import Command, JobOperator
from ..kinds import body_kinds

MARK = "aa_admm_proxy"
"""The custom property of an object that shows its parent's proxy."""


def has_proxy(obj: Object) -> bool:
    kind = body_kinds().get(settings_of(obj).role)
    return bool(kind and getattr(getattr(settings_of(obj), kind.group), "proxy_size", 0))


def proxy_samples(objects: Iterable[Object]) -> set[str]:
    """What `solver.warming` has to compile for the proxies of the `objects`."""
    return {"simulation.proxy.sample" for obj in objects if has_proxy(obj)}


def shown_proxies(obj: Object | None) -> list[Object]:
    return [each for each in obj.children if each.get(MARK) and not each.library] if obj else []


def _hide(obj: Object | None) -> None:
    shown = shown_proxies(obj)
    meshes = {each.data for each in shown}
    bpy.data.batch_remove(shown)
    bpy.data.batch_remove([mesh for mesh in meshes if mesh and not mesh.users])


class AA_ADMM_OT_show_proxy(JobOperator):
    """Draw the sheet that is simulated in place of this mesh, as it is at the start"""

    bl_idname = "aa_admm.show_proxy"
    bl_label = "Show Proxy"

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        return None if context.object and has_proxy(context.object) else "Set a Proxy Size first"

    @classmethod
    def samples(cls, context: Context) -> set[str]:
        return proxy_samples([context.object] if context.object else [])

    def job(self, context: Any) -> Job[Outcome]:
        from ..reading.scene import SceneReader

        obj = context.object
        with frame_kept(scene_of(context)):
            reader = SceneReader(context, [obj])
            shot = yield from reader.read_shot(reader.start_frame)
        yield Progress(0.5, "Finding the proxy")
        cloth: Any = shot.bodies[0]
        proxy = simulation.Proxy(cloth)
        nodes = shot.frames[shot.start_frame].bodies[0].to_local(proxy.under(cloth.positions))
        _hide(obj)
        shown = add_object(bpy.context, f"{obj.name} Proxy", nodes, proxy.triangles)
        shown[MARK], shown.parent, shown.display_type = True, obj, "WIRE"
        shown.hide_render = shown.show_in_front = shown.show_all_edges = True
        summary = f"The proxy of {obj.name} has {len(nodes):,} vertices"
        if proxy.wall:
            summary += f", between walls that are {1000 * proxy.wall:.1f} mm apart"
        if proxy.solids:
            summary += f", and carries {proxy.solids:,} small solid{'s' * (proxy.solids > 1)}"
        return Outcome(summary)


class AA_ADMM_OT_hide_proxy(Command):
    """Remove the drawing of the proxy. It is simulated all the same"""

    bl_idname = "aa_admm.hide_proxy"
    bl_label = "Hide Proxy"

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        if JobOperator.running:
            return "A job is running; Esc stops it"
        return None if shown_proxies(context.object) else "No proxy is shown"

    def run(self, context: Context) -> None:
        _hide(context.object)


CLASSES = (AA_ADMM_OT_show_proxy, AA_ADMM_OT_hide_proxy)
