"""`scene.aa_admm`: what all the simulated objects of a scene share, since they are one solve."""

import bpy
from bpy.props import IntProperty, PointerProperty, StringProperty
from bpy.types import PropertyGroup

from ..common.reports.properties import Report
from ..common.settings.properties import SolverOptions


class SceneSettings(PropertyGroup):
    format_version: IntProperty(
        name="Format", description="Version of these settings; 0 if never baked", options={"HIDDEN"}
    )
    preroll: IntProperty(
        name="Pre-roll Frames",
        description="Frames simulated before the first and not kept, so that cloth can settle",
        min=0,
        max=10_000,
        options=set(),
    )
    substeps: IntProperty(
        name="Substeps",
        description="Time steps in each frame; 0 chooses automatically",
        min=0,
        max=200,
        options=set(),
    )
    solver: PointerProperty(type=SolverOptions)
    report: PointerProperty(type=Report)
    baked_fingerprint: StringProperty(
        name="Fingerprint", description="Digest of the settings last baked", options={"HIDDEN"}
    )


CLASSES = (SceneSettings,)
ATTACHED = {bpy.types.Scene: {"aa_admm": PointerProperty(type=SceneSettings)}}
