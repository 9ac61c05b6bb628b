"""Solid panels and beams as objects."""

from collections.abc import Sequence
from types import SimpleNamespace

from bpy.types import Context, Object

from ....solver import InputError
from ....solver.arrays import Floats, Ints
from ...common.access import settings_of
from ...common.jobs import Outcome, naming
from ...common.meshes import add_object, select_only, write_attribute
from ...common.reports.store import store_report
from ..reading import middle_of, modifiers_left_out
from .exporting import built, solid_figures
from .reading import Parts


def add_solids(context: Context, source: Object, sizes: SimpleNamespace) -> Outcome:
    """`sizes` are the values of `SOLIDS`. The source keeps them, for its files."""
    if source.library:
        raise InputError(f"{source.name} is linked; use Object > Relations > Make Local")
    context.view_layer.update()
    stored = settings_of(source).workshop
    parts = Parts(context, source, join=stored.join, sizes=sizes)
    panels = parts.panels
    members = parts.members()
    with naming(source.name):
        (points, faces, owners), outcome = built(panels, members)
    outcome = outcome.warning_also(*modifiers_left_out(context, source))
    parts.issue()
    origin = middle_of(points)
    solids = _add(context, source, "Solids", points - origin, faces)
    solids.location = origin.tolist()
    write_attribute(solids.data, "panel", panels.numbers[owners], "FACE")
    write_attribute(solids.data, "panel_type", panels.types[owners] + 1, "FACE")
    if sizes.beam_width:
        corners, quads = members.beams()
        _add(context, source, "Beams", corners - origin, quads).parent = solids
    for name, value in vars(sizes).items():
        setattr(stored, name, value)
    # The source's faces lie in the panels' fronts, and would cover the joints.
    source.display_type = "WIRE"
    source.hide_render = True
    store_report(settings_of(solids).report, outcome, solid_figures(panels, members))
    select_only(context, solids)
    return outcome


def _add(
    context: Context, source: Object, what: str, points: Floats, faces: Sequence[list[int]] | Ints
) -> Object:
    added = add_object(context, f"{source.name} {what}", points, faces)
    added.data.shade_flat()
    settings_of(added).workshop.source = source
    return added
