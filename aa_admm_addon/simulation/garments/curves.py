"""Closed curves as a pattern."""

from collections.abc import Sequence
from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Object

from ....solver import InputError
from ....solver.arrays import Floats, lengths
from ...common.meshes import read_edges, read_positions, transformed, world_matrix
from .flat.outlines import CURVE_STEPS, Outline, chained, nested
from .flat.pattern import MOST_PIECES, Pattern, Piece

MEETING = 0.1
"""In edges: how near the ends of splines must be to close a piece, and a hole to its plane."""


def drawn_pattern(context: Context, curves: Sequence[Object], size: float) -> Pattern:
    """A piece for each closed line, where it lies, unless it is inside another in one plane."""
    loops: list[tuple[str, Floats]] = []
    warnings = []
    for curve in curves:
        closed, left_open = chained(_paths(context, curve), MEETING * size)
        loops += [(curve.name, loop) for loop in closed]
        if left_open:
            warnings.append(f"{curve.name} has a spline that is not closed, which was left out")
    if not loops:
        raise InputError("No selected curve is closed; in Edit Mode, use Curve > Toggle Cyclic")
    if len(loops) > MOST_PIECES:
        raise InputError(f"There are more closed curves than the limit of {MOST_PIECES:,}")

    centre = np.mean([loop.mean(axis=0) for _, loop in loops], axis=0)
    planes: list[tuple[Floats, dict[Outline, str]]] = []
    for name, loop in sorted(loops, key=lambda named: -np.ptp(named[1], axis=0).max()):
        plane = next((each for each in planes if _depth(loop, each[0]) < MEETING * size), None)
        if plane is None:
            planes.append(plane := (_plane_of(loop, centre, size), {}))
            if _depth(loop, plane[0]) > size:
                warnings.append(f"{name} is not flat, so its piece is its shadow on a plane")
        placement, names = plane
        names[Outline((loop - placement[2]) @ placement[:2].T @ (1, 1j)).wound(1)] = name
    pieces = [
        Piece(names.get(outlines[0], "Piece"), outlines, placement)
        for placement, names in planes
        for outlines in nested(list(names))
    ]
    return Pattern(pieces, warnings=tuple(warnings))


def _paths(context: Context, curve: Any) -> list[Floats]:
    """The curve's bare lines in the world, finely divided, and after its modifiers."""
    matrix = world_matrix(curve)
    bare = curve.copy()
    data = bare.data = curve.data.copy()
    try:
        data.dimensions = "3D"
        data.bevel_mode, data.bevel_depth, data.extrude, data.offset = "ROUND", 0, 0, 0
        for spline in data.splines:
            spline.resolution_u = CURVE_STEPS
        context.scene.collection.objects.link(bare)
        mesh = bare.evaluated_get(context.evaluated_depsgraph_get()).to_mesh()
        points, edges = transformed(matrix, read_positions(mesh)), read_edges(mesh)
    finally:
        bpy.data.objects.remove(bare)
        bpy.data.curves.remove(data)
    if not np.isfinite(points).all():
        raise InputError(f"{curve.name} has a point that is not a number")
    runs = np.split(edges, np.flatnonzero(edges[1:, 0] != edges[:-1, 1]) + 1)
    return [points[np.append(run[:1, 0], run[:, 1])] for run in runs if len(run)]


def _depth(loop: Floats, placement: Floats) -> float:
    """How far the loop gets from the plane."""
    return float(abs((loop - placement[2]) @ np.cross(*placement[:2])).max())


def _plane_of(loop: Floats, centre: Floats, size: float) -> Floats:
    """A piece's placement. It faces away from the `centre` of all, or else to the front or up."""
    weights = lengths(np.roll(loop, 1, axis=0) - np.roll(loop, -1, axis=0))
    origin = np.average(loop, axis=0, weights=weights)
    normal = np.linalg.eigh(np.cov(loop.T, aweights=weights, bias=True))[1][:, 0]
    outward = normal @ (origin - centre)
    if (outward if abs(outward) > MEETING * size else normal @ (0.25, -1, 0.5)) < 0:
        normal = -normal
    across = np.cross((0, 1, 0) if abs(normal[2]) > 0.9 else (0, 0, 1), normal)
    across /= np.linalg.norm(across)
    return np.array([across, np.cross(normal, across), origin])
