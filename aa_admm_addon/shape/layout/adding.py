"""What the kinds of layout share."""

import numpy as np
from bpy.types import Context, Object

from ....solver.arrays import Ints, pair_keys
from ....solver.settings import settings_in
from ....solver.shape import Design, KeptJoints, Mesh
from ...common.access import mesh_of, settings_of
from ...common.meshes import add_object, read_edges, select_only
from ...common.presets.applying import apply_preset
from ...common.presets.files import find_preset
from ..numbering import identity_of, issue_numbers
from ..reading import middle_of

CELLS_ACROSS = 25
JOINTS_GROUP = "Kept Joints"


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
    issue_numbers(added, identity_of(added))
    select_only(context, added)
    return added


def add_flat_panels(context: Context, name: str, design: Design, reference: Object) -> Object:
    """Add the `design` that a `Panelise` gave, with the settings that solve it again."""
    assert design.reference
    added = add_layout(context, name, design.mesh, "planar_quads", reference, design.reference)
    shape = settings_of(added).shape
    shape.tolerance = design.tolerance
    shape.face_closeness = design.face_closeness
    for joints in design.constraints:
        if isinstance(joints, KeptJoints):
            group = added.vertex_groups.new(name=JOINTS_GROUP)
            group.add(np.flatnonzero(np.asarray(joints.vertices)).tolist(), 1, "REPLACE")
            entry = shape.constraints.add()
            entry.kind, entry.vertex_group = joints.kind.key, group.name
            for option in settings_in(joints):
                setattr(entry, option, getattr(joints, option))
    return added


def mark_seams(obj: Object, seams: Ints) -> None:
    """Mark the (k, 2) edges, and no others."""
    mesh = mesh_of(obj)
    own, marked = (pair_keys(*np.sort(each).T) for each in (read_edges(mesh), seams))
    mesh.edges.foreach_set("use_seam", np.isin(own, marked))
