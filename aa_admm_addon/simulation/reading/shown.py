"""Checking the stored bake as it is shown, with the modifiers that are on top of it."""

from typing import cast

from bpy.types import Object
from mathutils.bvhtree import BVHTree

from ....solver.arrays import Floats, Ints
from ...common.access import settings_of
from ...common.evaluation import evaluating
from ...common.meshes import read_positions, read_triangles, transformed
from ...common.units import metres_per_unit
from ..baking.shot import Shot
from ..baking.simulating import Result
from ..storing.keyed_speed import speed_curve
from ..storing.stack import split_stack
from .bodies import matrix_to_metres
from .scene import SceneReader

RESHAPING = ("SUBSURF", "SMOOTH")
"""These cut the corners of the simulated mesh, and so may sink into what it lies on."""


def poking_through(reader: SceneReader, shot: Shot, result: Result) -> list[str]:
    """A sentence for each collider that shows through a smoothed body, in the last frame."""
    warnings = []
    last = result.frames[-1]
    frame = shot.frames[last]
    for index, obj in enumerate(reader.bodies):
        smoothing = _smoothing(obj)
        if not (smoothing and shot.colliders and len(shot.bodies[index].triangles)):
            continue
        with evaluating(reader.scene, [obj]):
            evaluated = obj.evaluated_get(reader.go_to(last))
            matrix = matrix_to_metres(evaluated, metres_per_unit(reader.scene))
            world = transformed(matrix, read_positions(evaluated.data))
            shown = _tree(world, read_triangles(evaluated.data))
        matrix = frame.bodies[index].matrix
        points = shot.bodies[index].positions.copy()
        points[shot.vertex_maps[index]] = transformed(matrix, result.positions(index)[-1])
        simulated = _tree(points, shot.bodies[index].triangles)
        for collider, pose in zip(shot.colliders, frame.colliders, strict=True):
            obstacle = _tree(pose.world, collider.triangles)
            if shown.overlap(obstacle) and not simulated.overlap(obstacle):
                warnings.append(
                    f"{collider.name} shows through {obj.name} once '{smoothing}' has smoothed "
                    "it; choose that modifier under After, or raise Thickness"
                )
    return warnings


def _smoothing(obj: Object) -> str | None:
    """The name of the modifier that smooths the bake. A retimed bake meets other poses anyway."""
    playback = settings_of(obj).playback
    if playback.offset or playback.speed != 1 or speed_curve(obj):
        return None
    on_top = split_stack(obj)[1]
    return next((m.name for m in on_top if m.type in RESHAPING and m.show_viewport), None)


def _tree(points: Floats, triangles: Ints) -> BVHTree:
    return cast(BVHTree, BVHTree.FromPolygons(points.tolist(), triangles.tolist()))
