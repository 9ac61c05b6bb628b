"""The stand-in that plays a curve's bake.

Blender bevels a curve before any nodes see it. So the bake moves a copy, which has a point for
each one that the curve is drawn with, and the curve's player shows what Blender makes of that.
"""

from typing import Any

import bpy
import numpy as np
from bpy.types import Curve, Object

from ....solver import InputError
from ....solver.arrays import Ints, Singles
from ...common.meshes import read_array, read_edges, read_positions
from .keyframes import add_curve, remove_curves
from .recording import Timing

POINTS_KEY = "aa_admm_points"
"""On a copy that has snapped: the stored point for each of its own."""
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
    copy = copy_without_keys(original)
    copy.name = f"{obj.name} Baked Curve"
    copy.animation_data_clear()
    copy.splines.clear()
    for piece, spline in enumerate(drawn):
        _add_line(copy, spline, points[pieces == piece])
    return copy


def snapped_copy(whole: Any, edges: Ints, ends: Ints) -> Curve:
    """A `poly_copy` in pieces, once its (e, 2) `edges` end at the stored points `ends`."""
    copy = whole.copy()
    copy.splines.clear()
    leading = dict(zip(map(tuple, edges.tolist()), ends.tolist(), strict=True))
    stored: list[int] = []
    first = 0
    for spline in whole.splines:
        count = len(spline.points)
        # Each piece has rows of a point of the spline, and a stored point.
        pieces: list[list[tuple[int, int]]] = []
        for a in range(count - (not spline.use_cyclic_u)):
            b = (a + 1) % count
            start, end = leading.get((first + a, first + b)) or leading[first + b, first + a][::-1]
            if not pieces or pieces[-1][-1][1] != start:
                pieces.append([(a, start)])
            pieces[-1].append((b, end))
        if pieces[1:] and pieces[-1][-1] == pieces[0][0]:
            pieces[0][:1] = pieces.pop()
        for piece in pieces:
            is_ring = piece[0] == piece[-1]
            own, points = np.transpose(piece[: len(piece) - is_ring])
            _add_piece(copy, spline, own, is_ring)
            stored += points.tolist()
        first += count
    copy[POINTS_KEY] = stored
    return copy


def copy_without_keys(curve: Any) -> Any:
    copy = curve.copy()
    if copy.shape_keys:
        # Blender counts a user too many on these, so `shape_key_clear` would only orphan them.
        bpy.data.batch_remove([copy.shape_keys])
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


def animate(store: Object, positions: Singles, timing: Timing) -> None:
    """Make the object of a `poly_copy` play the (frames, n, 3) `positions`.

    Absolute shape keys need only one animation curve, so their number does not slow playback.
    """
    curve: Any = store.data
    if curve.shape_keys:
        remove_curves(curve.shape_keys)
        store.shape_key_clear()
    positions = positions[:, list(curve.get(POINTS_KEY, range(_point_count(curve))))]
    key_times = []
    for index, points in enumerate([*positions, positions[0]]):
        key = store.shape_key_add(name=str(index), from_mix=False)
        key.data.foreach_set("co", points.ravel())
        key_times.append(key.frame)
    curve.shape_keys.use_relative = False
    times, places = timing.keyframes(len(positions))
    values = np.interp(places, np.arange(len(key_times)), key_times)
    clock = add_curve(curve.shape_keys, "eval_time", times, values, cyclic=timing.is_cyclic)
    for lap_end in np.flatnonzero(np.diff(places) < 0).tolist():
        clock.keyframe_points[lap_end].interpolation = "CONSTANT"


def _point_count(curve: Any) -> int:
    return sum(len(spline.points) for spline in curve.splines)


def _add_piece(copy: Any, spline: Any, points: Ints, is_ring: bool) -> None:
    line = copy.splines.new("POLY")
    line.points.add(len(points) - 1)
    line.use_cyclic_u = is_ring
    line.use_smooth, line.material_index = spline.use_smooth, spline.material_index
    for name, width in ("co", 4), ("radius", 1), ("tilt", 1):
        values = read_array(spline.points, name, np.float32, width)
        line.points.foreach_set(name, values[points].ravel())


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
