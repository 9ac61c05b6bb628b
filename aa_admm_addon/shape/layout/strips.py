"""A copy of a membrane, with seams for a roll of cloth."""

from types import SimpleNamespace

from bpy.types import Context, Object

from ....solver.panels import LaySeams
from ...common.access import settings_of
from ...common.jobs import Job, Outcome, naming
from ...common.meshes import read_weights
from ...common.settings.arguments import arguments_of
from ...common.stepping import stepped_job
from ...common.units import metres_per_unit
from ..reading import read_marked_edges, read_surface
from ..workshop.settings import PATTERN, STOCK
from .adding import add_layout, mark_seams
from .net_text import describe_strips


def add_strips(context: Context, obj: Object, options: SimpleNamespace) -> Job[Outcome]:
    """From the values of `SEAMS`. The copy is set up to be unrolled and nested on the roll."""
    surface = read_surface(context, obj)
    settings = settings_of(obj)
    pattern = vars(arguments_of(None, settings.workshop, PATTERN, context))
    with naming(obj.name):
        # Modifiers may have made other vertices than those that are pinned.
        has_pins = obj.type == "MESH" and len(obj.data.vertices) == len(surface.positions)
        group = settings.pin_group * has_pins
        laying = LaySeams(
            surface,
            options.width,
            marked=read_marked_edges(context, obj),
            supports=read_weights(obj, group) == 1 if group else None,
            turn=options.turn,
            **pattern,
        )
        strips = yield from stepped_job(laying, f"Laying seams on {obj.name}")
    added = add_layout(context, f"{obj.name} Strips", strips.mesh, "planar_quads", obj, surface)
    mark_seams(added, strips.seams)
    workshop = settings_of(added).workshop
    for name, value in pattern.items():
        setattr(workshop, name, value)
    workshop.unroll = workshop.keep_grain = True
    workshop.sheet_height = options.width
    kerf = arguments_of(None, workshop, {"kerf": STOCK["kerf"]}, context).kerf
    workshop.sheet_width = 1.01 * (strips.lengths + kerf).sum()
    return describe_strips(strips, metres_per_unit(context.scene))
