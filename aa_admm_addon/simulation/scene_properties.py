"""`scene.aa_admm`: what all the simulated objects of a scene share, since they are one solve."""

import bpy
from bpy.props import IntProperty, PointerProperty, StringProperty
from bpy.types import PropertyGroup

from ...solver.settings import Setting
from ..common.reports.properties import Report
from ..common.settings.generated import with_settings
from ..common.settings.properties import SolverOptions
from .staleness.notices import note_change, renew_fingerprints
from .storing.preview import remove_previews

BAKE_OPTIONS = {
    "preroll": Setting(
        "Pre-roll Frames",
        "Frames simulated before the first and not kept, so that cloth can settle",
        0,
        limits=(0, 10_000),
    ),
    "substeps": Setting(
        "Substeps", "Time steps in each frame; 0 chooses automatically", 0, limits=(0, 200)
    ),
    "loop": Setting(
        "Loop", "Bake the frame range as a cycle, whose last frame leads into its first", False
    ),
    "follow_cuts": Setting(
        "Follow Cuts",
        "Where pins or a collider jump in one frame, carry along whatever they hold",
        True,
    ),
}


@with_settings(BAKE_OPTIONS)
class SceneSettings(PropertyGroup):
    format_version: IntProperty(
        name="Format", description="Version of these settings; 0 if never baked", options={"HIDDEN"}
    )
    solver: PointerProperty(type=SolverOptions)
    report: PointerProperty(type=Report)
    conversion: PointerProperty(type=Report)
    baked_fingerprint: StringProperty(
        name="Fingerprint", description="Digest of the settings last baked", options={"HIDDEN"}
    )


CLASSES = (SceneSettings,)
ATTACHED = {bpy.types.Scene: {"aa_admm": PointerProperty(type=SceneSettings)}}
HANDLERS = {
    "depsgraph_update_post": (note_change,),
    "save_pre": (remove_previews,),
    "load_post": (remove_previews, renew_fingerprints, note_change),
    "undo_post": (remove_previews, note_change),
    "redo_post": (remove_previews, note_change),
}
