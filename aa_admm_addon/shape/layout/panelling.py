"""Flat panels over an object, and the directions that their joints will take."""

import time
from types import SimpleNamespace

import bpy
import numpy as np
from bpy.types import Context, Object

from ....solver import InputError
from ....solver.arrays import Floats
from ....solver.shape import Panelise
from ...common.access import is_linked, settings_of
from ...common.jobs import Job, Outcome, naming
from ...common.meshes import add_object, read_positions, transformed, world_matrix
from ...common.stepping import progress_of, stepped_job
from ...common.units import metres_per_unit
from ..reading import evaluated_mesh, middle_of, read_lines, read_marked_edges, read_surface
from ..solving import store_result
from ..text import describe_panelling
from .adding import add_flat_panels, round_size
from .settings import PANELISE, panelise_arguments


def surface_of(obj: Object) -> Object:
    """A shape stands for its reference, so that panels can be laid again from their result."""
    settings = settings_of(obj)
    return (settings.role == "SHAPE" and settings.shape.reference) or obj


class _Request:
    """What is asked of `obj`, read from the scene. `options` are named as in its settings."""

    def __init__(self, context: Context, obj: Object, options: SimpleNamespace) -> None:
        context.view_layer.update()
        self.source = surface_of(obj)
        self.surface = read_surface(context, self.source)
        self.size = options.size or round_size(self.surface)
        self.origin = middle_of(self.surface.positions)
        frame = np.eye(4)
        frame[:3, 3] = self.origin
        guide = None
        if options.guide:
            points, edges = read_lines(context, options.guide, "the guide")
            guide = points[edges]
        with naming(self.source.name):
            self.solve = Panelise(
                self.surface,
                self.size,
                guide=guide,
                irregular=_places(context, options.irregular) if options.irregular else None,
                kept=read_marked_edges(context, self.source),
                **panelise_arguments(options, metres_per_unit(context.scene)),
                stored_in=frame,
            )


def _places(context: Context, obj: Object) -> Floats:
    """(k, 3) a mesh's vertices, or where an Empty's children are, or with none the Empty."""
    with evaluated_mesh(context, obj) as (mesh, world):
        if mesh is not None:
            return transformed(world, read_positions(mesh))
    return np.array([world_matrix(each)[:3, 3] for each in obj.children or [obj]])


def add_panels(context: Context, obj: Object, options: SimpleNamespace) -> Job[Outcome]:
    began = time.perf_counter()
    request = _Request(context, obj, options)
    source = request.source
    with naming(source.name):
        panelling = yield from stepped_job(request.solve, f"Panelising {source.name}")
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    hide_directions(obj)
    design = panelling.design
    name = f"{source.name} Panels"
    added = add_flat_panels(context, name, design, source)
    settings = settings_of(added)
    for key in (*PANELISE, "guide", "irregular"):
        setattr(settings.panelise, key, getattr(options, key))
    settings.panelise.size = request.size
    outcome = describe_panelling(panelling, request.size, metres_per_unit(context.scene))
    store_result(added, outcome, panelling.result, time.perf_counter() - began)
    return outcome


def show_directions(context: Context, obj: Object, options: SimpleNamespace) -> Job[Outcome]:
    if is_linked(obj):
        raise InputError(f"{obj.name} is linked from another file, so it cannot keep a preview")
    request = _Request(context, obj, options)
    with naming(request.source.name):
        lines = yield from progress_of(request.solve.directions(), "Finding the directions")
    added = add_object(context, f"{obj.name} Directions", np.zeros((0, 3)), [])
    points = lines.reshape(-1, 3) - request.origin
    added.data.from_pydata(points.tolist(), np.arange(len(points)).reshape(-1, 2).tolist(), [])
    added.location = request.origin.tolist()
    added.show_in_front = True
    added.hide_select = True
    added.hide_render = True
    settings_of(obj).panelise.directions = added
    return Outcome("Joints will run along the crosses. Size is measured along the longer arms")


def hide_directions(obj: Object) -> None:
    if shown := settings_of(obj).panelise.directions:
        bpy.data.batch_remove([shown, shown.data])
