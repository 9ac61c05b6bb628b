"""An object's mesh and settings as a `Design`, in world space."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from bpy.types import Context, Object

from ...solver import InputError
from ...solver.arrays import Floats, Ints
from ...solver.shape import KINDS, Constraint, Design, Mesh, require_size
from ..common.access import require_known_format, settings_of
from ..common.evaluation import evaluating
from ..common.jobs import naming
from ..common.meshes import (
    read_array,
    read_edges,
    read_faces,
    read_positions,
    read_triangles,
    read_weights,
    transformed,
    world_matrix,
)
from ..common.units import metres_per_unit
from .moving.positions import shown_positions
from .numbering import read_numbers
from .properties import SURFACES
from .settings import design_options, make_constraint

MOSTLY_SHARP = 0.5
"""With over this share of the edges sharp, that is an importer's flat shading and no choice."""


def read_design(context: Context, obj: Object, *, without_result: bool = False) -> Design:
    """Call it in Object Mode, with the view layer up to date."""
    with naming(obj.name):
        require_known_format(obj)
        require_size(len(obj.data.vertices), len(obj.data.loops))
        settings = settings_of(obj)
        world = world_matrix(obj)
        shape = settings.shape
        corners, starts = read_faces(obj.data)
        positions = transformed(world, shown_positions(obj, without_result=without_result))
        options = design_options(shape)
        if not shape.is_property_set("tolerance"):
            options["tolerance"] /= metres_per_unit(context.scene)
        has_reference = shape.reference not in (None, obj)
        return Design(
            mesh=Mesh(positions, corners, starts=starts).numbered(
                read_numbers(obj, "FACE"), read_numbers(obj, "POINT")
            ),
            constraints=[_constraint(context, obj, e) for e in shape.constraints if e.enabled],
            reference=read_surface(context, shape.reference) if has_reference else None,
            pin_weights=read_weights(obj, settings.pin_group) if settings.pin_group else None,
            stored_in=world,
            **options,
        )


def modifiers_left_out(context: Context, obj: Object) -> tuple[str, ...]:
    """A warning if modifiers show other faces than those that are solved, measured and exported."""
    active = [each for each in obj.modifiers if each.show_viewport and each.type != "HOOK"]
    if not active:
        return ()
    own = shown_positions(obj)
    with evaluated_mesh(context, obj) as (mesh, _):
        shown = read_positions(mesh)
        is_same = shown.shape == own.shape and len(mesh.polygons) == len(obj.data.polygons)
    if is_same and abs(shown - own).max() <= 1e-6 * abs(own).max():
        return ()
    names = ", ".join(f"'{modifier.name}'" for modifier in active)
    return (f"The faces made by {names} are left out; apply each modifier to use what you see",)


def middle_of(points: Floats) -> Floats:
    """An origin for a new object on (n, 3) `points`, which single precision holds exactly."""
    return points.mean(axis=0).astype(np.float32).astype(float)


def read_lines(context: Context, obj: Object, what: str) -> tuple[Floats, Ints]:
    """The (n, 3) points and (k, 2) segments of a curve, or of a mesh's edges."""
    with evaluated_mesh(context, obj) as (mesh, world):
        if mesh is None or not mesh.edges:
            raise InputError(f"{what}, {obj.name}, has no edges")
        return transformed(world, read_positions(mesh)), read_edges(mesh)


def read_surface(context: Context, obj: Object) -> Mesh:
    """The triangles that `obj` shows, modifiers and all."""
    with naming(obj.name), evaluated_mesh(context, obj) as (mesh, world):
        if mesh is None:
            raise InputError("there are no faces")
        require_size(len(mesh.vertices), len(mesh.loops))
        return Mesh(transformed(world, read_positions(mesh)), read_triangles(mesh))


def read_marked_edges(context: Context, obj: Object) -> Ints:
    """(k, 2) the seams and sharp edges of the mesh that `read_surface` gives."""
    with evaluated_mesh(context, obj) as (mesh, _):
        is_sharp = read_array(mesh.edges, "use_edge_sharp", bool)
        is_seam = read_array(mesh.edges, "use_seam", bool)
        return read_edges(mesh)[is_seam | (is_sharp & (is_sharp.mean() < MOSTLY_SHARP))]


@contextmanager
def evaluated_mesh(context: Context, obj: Object) -> Iterator[tuple[Any, Floats]]:
    """The object as a mesh, and its transform, even if it is hidden."""
    with evaluating(context.scene, [obj]):  # type: ignore[arg-type]
        evaluated = obj.evaluated_get(context.evaluated_depsgraph_get())
        try:
            yield evaluated.to_mesh() if obj.type in SURFACES else None, world_matrix(evaluated)
        finally:
            evaluated.to_mesh_clear()


def _constraint(context: Context, obj: Object, entry: Any) -> Constraint:
    chosen = np.ones(len(obj.data.vertices), np.bool_)
    if entry.vertex_group:
        chosen &= read_weights(obj, entry.vertex_group) > 0
    if entry.selection_only:
        chosen &= read_array(obj.data.vertices, "select", bool)
    kind = KINDS[entry.kind]
    target: dict[str, Any] = {}
    if kind.target == "SEAMS":
        surface = settings_of(obj).shape.reference or obj
        target["seams"] = read_marked_edges(context, surface) if surface.type in SURFACES else ()
    elif kind.target:
        target = _target(context, entry, kind)
    if kind.needs_vertices and not entry.vertex_group and not entry.selection_only:
        raise InputError(
            f"{kind.kind.label} needs a vertex group or Selection Only, or it takes every vertex"
        )
    return make_constraint(settings_of(obj).shape, entry, vertices=chosen, **target)


def _target(context: Context, entry: Any, kind: type[Constraint]) -> dict[str, Any]:
    """The curve, the plane or the frame that a constraint takes from its target."""
    label = kind.kind.label
    if not entry.target:
        if kind.target == "FRAME":
            return {}
        raise InputError(f"{label} needs a target object")
    if kind.target == "CURVE":
        points, segments = read_lines(context, entry.target, f"the target of {label}")
        return {"points": points, "segments": segments}
    with evaluated_mesh(context, entry.target) as (_, world):
        if kind.target == "FRAME":
            return {"frame": world}
        return {"point": world[:3, 3], "normal": np.cross(world[:3, 0], world[:3, 1])}
