"""Flat panels over an object, and the directions that their joints will take."""

import time
from types import SimpleNamespace

import bpy
import numpy as np
from bpy.types import Context, Object

from ....solver import InputError
from ....solver.arrays import Ints
from ....solver.shape import Panelise
from ...common.access import is_linked, settings_of
from ...common.jobs import Job, Outcome, naming
from ...common.meshes import add_object, read_array, read_edges
from ...common.stepping import progress_of, stepped_job
from ...common.units import metres_per_unit
from ..reading import evaluated_mesh, middle_of, read_lines, read_surface
from ..solving import store_result
from ..text import describe_panelling
from .adding import add_layout, round_size
from .settings import MILLIMETRE, PANELISE

MOSTLY_SHARP = 0.5
"""With over this share of the edges sharp, that is an importer's flat shading and no choice."""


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
                tolerance=options.tolerance or MILLIMETRE / metres_per_unit(context.scene),
                second_size=options.second_size,
                guide=guide,
                kept=_marked_edges(context, self.source),
                stored_in=frame,
            )


def _marked_edges(context: Context, obj: Object) -> Ints:
    with evaluated_mesh(context, obj) as (mesh, _):
        is_sharp = read_array(mesh.edges, "use_edge_sharp", bool)
        is_seam = read_array(mesh.edges, "use_seam", bool)
        return read_edges(mesh)[is_seam | (is_sharp & (is_sharp.mean() < MOSTLY_SHARP))]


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
    added = add_layout(context, name, design.mesh, "planar_quads", source, request.surface)
    settings = settings_of(added)
    settings.shape.tolerance = design.tolerance
    settings.shape.face_closeness = design.face_closeness
    for key in (*PANELISE, "guide"):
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
