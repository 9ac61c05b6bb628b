"""`scene.aa_admm.pattern`."""

from bpy.props import PointerProperty
from bpy.types import PropertyGroup

from ....solver.settings import Setting
from ...common.settings.generated import with_settings
from ..scene_properties import SceneSettings

MESHING = {
    "size": Setting(
        "Edge Length",
        "Length of the triangles' edges. Shorter ones fold more finely, and take longer to bake",
        0.02,
        limits=(1e-5, 1e6),
        unit="LENGTH",
        digits=3,
    )
}


@with_settings(MESHING)
class PatternSettings(PropertyGroup):
    pass


CLASSES = (PatternSettings,)
ATTACHED = {SceneSettings: {"pattern": PointerProperty(type=PatternSettings)}}
