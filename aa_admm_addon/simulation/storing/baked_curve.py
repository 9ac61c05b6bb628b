"""The stand-in that plays a curve's bake.

Blender bevels a curve before any nodes see it. So the bake moves a copy, which has a point for
each one that the curve is drawn with, and the curve's player shows what Blender makes of that.
"""

from typing import Any

import numpy as np
from bpy.types import Curve, Object

from ....solver import InputError
from ...common.meshes import read_array, read_edges, read_positions

FOLLOWED = ("bevel_depth", "bevel_resolution", "extrude")
"""The copy takes these from the curve, whenever they change."""


def poly_copy(obj: Object, evaluated: Object) -> Curve:
    """Made while the curve is `evaluated` as its centre line. `dress` gives it the bevel."""
    from ....solver.mesh.triangles import components

    line = evaluated.to_mesh()
    points = read_positions(line)
    pieces = components(read_edges(line), len(points))
    original: Any = obj.data
    drawn = [each for each in original.splines if len(each.points) + len(each.bezier_points) > 1]
    if len(drawn) != pieces.max() + 1:
        raise InputError(f"The modifiers of {obj.name} change its splines; convert it to a mesh")
    copy = original.copy()
    copy.name = f"{obj.name} Baked Curve"
    copy.animation_data_clear()
    copy.splines.clear()
    for piece, spline in enumerate(drawn):
        _add_line(copy, spline, points[pieces == piece])
    return copy


def dress(copy: Any, obj: Object) -> None:
    """Give the `copy` the bevel of the curve `obj`."""
    copy.bevel_object = obj.data.bevel_object
    for name in FOLLOWED:
        driver = copy.driver_add(name).driver
        driver.type = "AVERAGE"
        target = driver.variables.new().targets[0]
        target.id_type = "CURVE"
        target.id = obj.data
        target.data_path = name


def _add_line(copy: Any, spline: Any, points: Any) -> None:
    line = copy.splines.new("POLY")
    line.points.add(len(points) - 1)
    line.points.foreach_set("co", np.column_stack([points, np.ones(len(points))]).ravel())
    for name in ("use_cyclic_u", "use_smooth", "material_index"):
        setattr(line, name, getattr(spline, name))
    is_open = not spline.use_cyclic_u
    for name in ("radius", "tilt"):
        given = read_array(spline.bezier_points or spline.points, name, np.float32)
        places = np.linspace(0, len(given) - is_open, len(points), endpoint=is_open)
        values = np.interp(places, np.arange(len(given)), given, period=len(given))
        line.points.foreach_set(name, values)
