"""Blender's exporters, each with the options under which it writes what the viewport plays.

Each takes the selected objects, over the scene's frame range.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import bpy


@dataclass(frozen=True)
class Format:
    name: str
    exporter: str
    """In `bpy.ops`."""
    options: dict[str, Any]
    has_point_caches: bool
    """Whether it stores a mesh anew for each frame. The others need shape keys."""

    @property
    def write(self) -> Callable[..., set[str]] | None:
        """None if this Blender lacks the exporter, or has its add-on switched off."""
        module, name = self.exporter.split(".")
        operators = getattr(bpy.ops, module)
        return getattr(operators, name) if name in dir(operators) else None


ALEMBIC = Format(
    "Alembic",
    "wm.alembic_export",
    {"selected": True, "evaluation_mode": "VIEWPORT", "apply_subdiv": True},
    has_point_caches=True,
)
USD = Format(
    "USD",
    "wm.usd_export",
    {
        "selected_objects_only": True,
        "export_animation": True,
        "export_hair": True,
        "evaluation_mode": "VIEWPORT",
        "export_subdivision": "TESSELLATE",
        # With either of these, it writes a mesh as it is before its modifiers.
        "export_armatures": False,
        "export_shapekeys": False,
    },
    has_point_caches=True,
)
GLTF = Format(
    "glTF",
    "export_scene.gltf",
    {
        "export_format": "GLB",
        "use_selection": True,
        "use_active_scene": True,
        "export_apply": True,
        "use_mesh_edges": True,
        "export_animation_mode": "SCENE",
        "export_anim_scene_split_object": False,
    },
    has_point_caches=False,
)
FBX = Format(
    "FBX",
    "export_scene.fbx",
    {
        "use_selection": True,
        "use_mesh_edges": True,
        "add_leaf_bones": False,
        # With either of these, it leaves out the animation of shape keys.
        "bake_anim_use_nla_strips": False,
        "bake_anim_use_all_actions": False,
        "bake_anim_simplify_factor": 0,
    },
    has_point_caches=False,
)
FORMATS = {".abc": ALEMBIC, ".usdc": USD, ".usda": USD, ".usd": USD, ".glb": GLTF, ".fbx": FBX}
