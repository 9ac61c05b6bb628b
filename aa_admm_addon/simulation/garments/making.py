"""A cloth object from a pattern."""

from typing import Any

import numpy as np
from bpy.types import Context, Object

from ....solver.arrays import Floats, Ints, pair_keys
from ....solver.mesh.triangles import edge_keys
from ...common.meshes import add_object, select_only
from ...common.presets.applying import apply_preset
from ...common.presets.files import find_preset
from . import record
from .flat.meshing import meshed
from .flat.outlines import as_rows
from .flat.pattern import Pattern, side_by_side


def add_garment(context: Context, name: str, pattern: Pattern, size: float) -> Object:
    """The new active object, with a vertex group for each piece."""
    cut = meshed(pattern, size)
    members = [np.flatnonzero(cut.pieces == number) for number in range(len(pattern.pieces))]
    pieces = list(zip(pattern.pieces, members, side_by_side(pattern.pieces), strict=True))
    positions = np.vstack([piece.placed(cut.points[own]) for piece, own, _ in pieces])
    flat = np.concatenate([cut.points[own] + shift for _, own, shift in pieces])

    obj = add_object(context, name, np.zeros((0, 3)), [])
    mesh: Any = obj.data
    write_geometry(mesh, positions, cut.triangles, cut.stitches)
    mesh.shade_smooth()
    uv = as_rows(flat) - as_rows(flat).min(axis=0)
    mesh.uv_layers.new(name="Pattern").data.foreach_set(
        "uv", (uv / uv.max())[cut.triangles].ravel()
    )
    record.write_flat(mesh, flat)
    record.write_outlines(
        mesh, (outline.points + shift for piece, _, shift in pieces for outline in piece.outlines)
    )
    for piece, own, _ in pieces:
        obj.vertex_groups.new(name=piece.name).add(own.tolist(), 1.0, "REPLACE")
    apply_preset(obj, find_preset(record.FABRIC), context.scene)
    select_only(context, obj)
    return obj


def write_geometry(mesh: Any, positions: Floats, triangles: Ints, stitches: Ints) -> None:
    """Fill an empty mesh, with nothing selected. The `stitches` become loose edges."""
    stitches = np.unique(np.sort(stitches[stitches[:, 0] != stitches[:, 1]], axis=1), axis=0)
    stitches = stitches[~np.isin(pair_keys(*stitches.T), edge_keys(triangles))]
    mesh.from_pydata(positions.tolist(), stitches.tolist(), triangles.tolist())
    for elements in mesh.vertices, mesh.edges, mesh.polygons:
        elements.foreach_set("select", np.zeros(len(elements), bool))
    mesh.update()
