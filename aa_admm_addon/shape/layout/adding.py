"""What both kinds of layout share."""

import numpy as np
from bpy.types import Context, Object

from ....solver.shape import Mesh
from ...common.access import settings_of
from ...common.meshes import add_object, select_only
from ...common.presets.applying import apply_preset
from ...common.presets.files import find_preset
from ..reading import middle_of

CELLS_ACROSS = 25


def round_size(surface: Mesh) -> float:
    """A size of cell for those who name none."""
    area = np.linalg.norm(surface.area_vectors(), axis=1).sum()
    return float(f"{np.sqrt(area) / CELLS_ACROSS:.2g}")


def add_layout(
    context: Context, name: str, layout: Mesh, preset: str, reference: Object, surface: Mesh
) -> Object:
    """Add `layout` as the active shape, about the middle of the `surface` of its `reference`."""
    origin = middle_of(surface.positions)
    added = add_object(context, name, layout.positions - origin, [*map(list, layout.faces)])
    added.location = origin.tolist()
    added.show_wire = True
    apply_preset(added, find_preset(preset), context.scene)
    settings_of(added).shape.reference = reference
    select_only(context, added)
    return added
