"""The scene's units."""

from bpy.types import Scene


def metres_per_unit(scene: Scene | None) -> float:
    """The length of one Blender unit. Blender ignores the unit scale of a scene without units."""
    units = scene.unit_settings
    # Rounding recovers 0.001 from its single-precision neighbour.
    return 1.0 if units.system == "NONE" else float(f"{units.scale_length:.7g}")


def pace_of(scene: Scene | None) -> float:
    """Animation time for each frame: 1, unless the scene stretches time."""
    return scene.render.frame_map_old / scene.render.frame_map_new
