"""An analysis on the model: attributes, the heat map and the selection."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from bpy.types import Context, Mesh, Object

from ...solver.arrays import Floats
from ...solver.shape import Analysis, Planar, analyse
from ..common.access import mesh_of, settings_of
from ..common.jobs import Outcome, naming
from ..common.meshes import read_array, require_editable, transformed, world_matrix
from ..common.reports.heat_map import hide_heat_map, show_groups, show_heat_map
from ..common.reports.store import store_report
from ..common.units import metres_per_unit
from .attributes import write_attributes
from .form.forces import show_forces, store_balance
from .moving.positions import shown_positions
from .reading import modifiers_left_out, read_design
from .text import angle_text, describe, faces_over, figures, length_text, vertices_over
from .workshop.changes import TITLE as CHANGES

WRITTEN_KEY = "aa_admm_attributes"
"""Lists the attributes that an analysis wrote."""
ANGLES = ("angle_error", "fold")


class Measure(NamedTuple):
    attribute: str
    domain: str
    title: str
    values: Floats
    limit: float
    """Above this a value is out of tolerance; 0 if there is no such thing."""


def combined(outcomes: Mapping[str, Outcome], notes: Sequence[str] = ()) -> Outcome:
    """One outcome for several objects, given by name."""
    prefix = {name: f"{name}: " * (len(outcomes) > 1) for name in outcomes}
    summary = ". ".join(prefix[name] + outcome.summary for name, outcome in outcomes.items())
    warnings = [prefix[name] + line for name, each in outcomes.items() for line in each.warnings]
    return Outcome(summary, (*warnings, *notes), any(each.missed for each in outcomes.values()))


def analyse_objects(context: Context, objects: Sequence[Object], *, select: bool) -> Outcome:
    """Measure, report, and then show the heat map or `select` what is out of tolerance."""
    context.view_layer.update()
    outcomes = {}
    metres = metres_per_unit(context.scene)
    for obj, (analysis, tolerance) in [(obj, _measured(context, obj)) for obj in objects]:
        with_types = not select and settings_of(obj).shape.measure == "TYPE"
        outcome = describe(analysis, tolerance, metres, with_measures=True, with_types=with_types)
        outcome = outcome.warning_also(*modifiers_left_out(context, obj))
        if select:
            _select_over(mesh_of(obj), analysis)
        else:
            notes = store_balance(obj, analysis, metres)
            notes += _show(context, obj, analysis, tolerance, with_colours=True)
            outcome = outcome.warning_also(*notes)
        store_report(settings_of(obj).report, outcome, figures(analysis))
        outcomes[obj.name] = outcome
    return combined(outcomes)


def refresh_analysis(context: Context, obj: Object, analysis: Analysis, tolerance: float) -> None:
    """Bring up to date whatever an earlier analysis, or Find Form, left on the mesh."""
    store_balance(obj, analysis, metres_per_unit(context.scene))
    if settings_of(obj).heat_map.title == CHANGES:
        hide_heat_map(obj)
    with_colours = bool(settings_of(obj).heat_map.title)
    if mesh_of(obj).get(WRITTEN_KEY) is not None:
        _show(context, obj, analysis, tolerance, with_colours=with_colours)
    elif with_colours and settings_of(obj).shape.measure == "FORCE":
        show_forces(obj)


def _measured(context: Context, obj: Object) -> tuple[Analysis, float]:
    require_editable(obj)
    # Without a reference, a result in a shape key is measured against the design beneath it.
    design = read_design(context, obj, without_result=True)
    with naming(obj.name):
        shown = transformed(world_matrix(obj), shown_positions(obj))
        return analyse(design, shown), design.tolerance


def _measures(mesh: Mesh, analysis: Analysis, tolerance: float) -> dict[str, Measure]:
    model = analysis.mesh
    # One spare entry serves the sides of no length, whose edge is -1.
    edges = np.zeros(len(model.edges) + 1)
    corners = np.zeros(len(model.corner_faces))
    vertices = np.zeros(len(model.positions))
    allowances = []
    angle_limit = 0.0
    for finding in analysis.findings:
        constraint = finding.constraint
        if isinstance(constraint, Planar):
            allowances.append(constraint.allowance)
        elif constraint.is_angle and constraint.domain == "EDGE":
            continue
        elif constraint.is_angle or constraint.domain == "EDGE":
            errors = {"EDGE": edges, "CORNER": corners, "POINT": vertices}[constraint.domain]
            errors[finding.elements] = np.maximum(errors[finding.elements], finding.errors)
            angle_limit = finding.allowed if constraint.is_angle else angle_limit
    own_edges, folds = np.zeros((2, len(mesh.edges)))
    sides = read_array(mesh.loops, "edge_index", np.int32)
    own_edges[sides] = edges[model.corner_edges]
    folds[sides] = np.append(model.folds(), 0)[model.corner_edges]
    angles = np.maximum(corners, vertices[model.corner_vertices])
    warp_limit = tolerance + min(allowances, default=0)
    return {
        "WARP": Measure("warp", "FACE", "Warp from plane", model.warps(), warp_limit),
        "DIAGONAL_GAP": Measure("diagonal_gap", "FACE", "Diagonal gap", model.diagonal_gaps(), 0),
        "EDGE_ERROR": Measure("edge_error", "EDGE", "Edge error", own_edges, tolerance),
        "ANGLE_ERROR": Measure("angle_error", "CORNER", "Angle error", angles, angle_limit),
        "FOLD": Measure("fold", "EDGE", "Fold", folds, 0),
        "DISTANCE": Measure("reference_distance", "POINT", "Distance", analysis.distances, 0),
    }


def _show(
    context: Context, obj: Object, analysis: Analysis, tolerance: float, *, with_colours: bool
) -> list[str]:
    """Returns a warning for each attribute whose name is taken."""
    measures = _measures(mesh_of(obj), analysis, tolerance)
    columns = {each.attribute: (each.domain, each.values) for each in measures.values()}
    shown = settings_of(obj).shape.measure
    # Grouping takes a second for 10,000 panels, so it waits until it is asked for.
    if shown == "TYPE" or "panel_type" in mesh_of(obj).get(WRITTEN_KEY, ""):
        columns["panel_type"] = ("FACE", (analysis.types + 1).astype(float))
    notes = write_attributes(obj, WRITTEN_KEY, columns)
    if not with_colours:
        return notes
    if shown == "TYPE":
        show_groups(obj, analysis.types, f"{analysis.types.max() + 1:,} panel types")
    elif shown == "FORCE":
        notes += show_forces(obj)
    else:
        measure = measures[shown]
        in_units = partial(length_text, metres=metres_per_unit(context.scene))
        _colour(obj, measure, angle_text if measure.attribute in ANGLES else in_units)
    return notes


def _colour(obj: Object, measure: Measure, spell: Callable[[float], str]) -> None:
    """With a limit, blue to yellow passes and orange to red fails, with no shade between."""
    _, domain, title, values, limit = measure
    top = float(values.max())
    if not limit:
        show_heat_map(obj, values, domain=domain, title=title, top=top, label=spell)
        return
    top = max(top, 2 * limit)
    shades = np.where(values > limit, 3 + (values - limit) / (top - limit), 2 * values / limit)
    labels = [spell(0), spell(limit / 2), f"{spell(limit)} (limit)", "Just over", spell(top)]
    show_heat_map(obj, shades, domain=domain, title=title, top=4, label=lambda s: labels[round(s)])


def _select_over(mesh: Mesh, analysis: Analysis) -> None:
    faces = np.zeros(len(mesh.polygons), bool)
    vertices = np.zeros(len(mesh.vertices), bool)
    model = analysis.mesh
    edges = np.zeros(len(model.edges) + 1, bool)
    for finding in analysis.findings:
        faces[faces_over(analysis, finding)] = True
        vertices[vertices_over(analysis, finding)] = True
        edges[finding.over if finding.constraint.domain == "EDGE" else []] = True
    in_face = faces[model.corner_faces]
    own_edges = np.zeros(len(mesh.edges), bool)
    own_edges[
        read_array(mesh.loops, "edge_index", np.int32)[in_face | edges[model.corner_edges]]
    ] = True
    own_vertices = read_array(mesh.loops, "vertex_index", np.int32)
    vertices[own_vertices[in_face | vertices[model.corner_vertices]]] = True
    for items, chosen in (
        (mesh.vertices, vertices),
        (mesh.edges, own_edges),
        (mesh.polygons, faces),
    ):
        items.foreach_set("select", chosen)
    mesh.update()
