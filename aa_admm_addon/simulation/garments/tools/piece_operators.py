"""Arrange."""

from typing import TYPE_CHECKING, Any, NamedTuple

import bpy
import numpy as np
from bpy.props import EnumProperty, StringProperty
from bpy.types import Context, Object
from mathutils.bvhtree import BVHTree

from .....solver import InputError
from .....solver.arrays import Floats, Ints, lengths
from ....common.access import settings_of
from ....common.meshes import transformed, world_matrix
from ....common.units import metres_per_unit
from .clicking import ClickingTool
from .pointing import Pointer
from .seam_operators import members_of

if TYPE_CHECKING:
    from ..border import Border

SIDES = [
    ("FRONT", "In Front", "Flat, in front of that part of the body", 0),
    ("BEHIND", "Behind", "Flat, and turned to face backwards", 1),
    ("ROUND", "Round", "Wrapped round it, as a sleeve or a waistband is", 2),
]


class Spot(NamedTuple):
    """A place on a body, in the world."""

    body: str
    point: Floats


class AA_ADMM_OT_arrange(ClickingTool):
    """Put a piece at a part of the body: click on the piece, then on where that spot belongs"""

    bl_idname = "aa_admm.arrange"
    bl_label = "Arrange"
    needs_pattern = True
    prompts = ("Click a piece", "Click where that spot belongs on the body")

    side: EnumProperty(name="Side", description="Where the piece goes", items=SIDES)
    piece: StringProperty(
        name="Piece",
        description="Vertex group of the piece. Without one, the selected piece",
        options={"SKIP_SAVE"},
    )
    body: StringProperty(
        name="Body",
        description="The object to dress. Without one, the largest collider",
        options={"SKIP_SAVE"},
    )
    part: StringProperty(
        name="Part",
        description="Vertex group of the body, such as a bone's. Without one, its middle",
        options={"SKIP_SAVE"},
    )

    def under(self, context: Context, pointer: Pointer, border: "Border") -> int | Spot | None:
        if self.picks:
            return _spot_under(context, pointer)
        tree: Any = BVHTree.FromPolygons(border.points.tolist(), border.triangles.tolist())
        point, _, face, _ = tree.ray_cast(*pointer.ray())
        if point is None:
            return None
        corners = border.triangles[face]
        return int(corners[lengths(border.points[corners] - point).argmin()])

    def edges_of(self, pick: int | Spot, border: "Border") -> Ints:
        if isinstance(pick, Spot):
            return border.edges[:0]
        return np.asarray(border.edges[border.pieces[border.edges[:, 0]] == border.pieces[pick]])

    def change(self, context: Context, obj: Any) -> str:
        from ..arranging import Figure, arrange
        from ..border import Border

        border = Border.of(obj)
        held, spot = self.picks or (None, None)
        chosen = border.pieces[held if spot else members_of(obj, self.piece)]
        if len(np.unique(chosen)) != 1:
            raise InputError("Name one piece to arrange, or select vertices of one")
        body = _body(context, obj, spot.body if spot else self.body)
        figure = Figure(body, context.evaluated_depsgraph_get())
        part = figure.part_under(spot.point) if spot else figure.part_named(self.part)
        moving = np.isin(border.pieces, chosen)
        arrange(obj, border, moving, figure, part, self.side, metres_per_unit(context.scene), held)
        if self.side == "ROUND":  # It was cut flat, and should not rest as a tube.
            settings_of(obj).cloth.flat_pattern = True
        if settings_of(body).role == "NONE":
            settings_of(body).role = "COLLIDER"
        return f"Arranged at {body.name}"


def _spot_under(context: Context, pointer: Pointer) -> Spot | None:
    """On the nearest mesh but the garment, and on a collider before any other."""
    origin, direction = map(np.array, pointer.ray())
    hits = []
    for obj in context.visible_objects or ():
        if obj.type == "MESH" and obj != context.object and obj.data.polygons:
            matrix = world_matrix(obj)
            start, end = transformed(np.linalg.inv(matrix), np.array([origin, origin + direction]))
            is_hit, point, *_ = obj.ray_cast(start, end - start)
            if is_hit:
                spot = Spot(obj.name, transformed(matrix, np.array(point)))
                hits.append((settings_of(obj).role != "COLLIDER", spot.point @ direction, spot))
    return min(hits, key=lambda hit: hit[:2])[2] if hits else None


def _body(context: Context, garment: Object, name: str) -> Any:
    meshes = [obj for obj in context.scene.objects if obj.type == "MESH" and obj != garment]
    if name:
        if bpy.data.objects.get(name) not in meshes:
            raise InputError(f"There is no other mesh '{name}' in the scene")
        return bpy.data.objects[name]
    colliders = [obj for obj in meshes if settings_of(obj).role == "COLLIDER"]
    if not colliders:
        raise InputError("Name the body, or give it the role Collider")
    return max(colliders, key=lambda obj: len(obj.data.vertices))


CLASSES = (AA_ADMM_OT_arrange,)
