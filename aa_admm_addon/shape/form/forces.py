"""The forces that a mesh keeps as attributes, in newtons, and their heat map."""

import zlib
from typing import Any

import numpy as np
from bpy.types import Object

from ....solver.arrays import Floats
from ....solver.shape import Analysis, Form
from ...common.access import mesh_of, settings_of
from ...common.meshes import read_array, read_edges, world_matrix
from ...common.reports.heat_map import hide_heat_map, show_heat_map
from ..attributes import write_attributes
from ..moving.positions import shown_positions
from ..text import force_text

WRITTEN_KEY = "aa_admm_forces"
CHECKSUM_KEY = "aa_admm_forces_for"
"""The custom property of a mesh that tells which shape its forces were found for."""
STALE = "The shape has changed since its forces were found; use Find Form, or Solve with Balance"


def store_forces(obj: Object, form: Form, forces: Floats) -> list[str]:
    """`forces` are those of the `form`, on the object's own edges. Returns warnings."""
    columns = {
        "force": ("EDGE", forces),
        "load": ("POINT", form.loads),
        "reaction": ("POINT", form.reactions),
    }
    mesh_of(obj)[CHECKSUM_KEY] = _checksum(obj)
    return write_attributes(obj, WRITTEN_KEY, columns)


def store_balance(obj: Object, analysis: Analysis, metres: float) -> list[str]:
    """Store the forces of the design's Balance, if it has one. Returns warnings."""
    form = analysis.form(settings_of(obj).form.weight * metres**2)
    if form is None:
        return []
    mesh = mesh_of(obj)
    places = np.full(len(mesh.edges), -1)
    places[read_array(mesh.loops, "edge_index", np.int32)] = analysis.mesh.corner_edges
    # The two copies of an edge along a split seam share its force.
    copies = np.bincount(places + 1)[places + 1]
    return store_forces(obj, form, np.append(form.forces, 0)[places] / copies)


def is_stale(obj: Object) -> bool:
    return mesh_of(obj).get(CHECKSUM_KEY) not in (None, _checksum(obj))


def read_forces(obj: Object) -> Floats | None:
    """(e,) if the mesh has forces that belong to its present shape."""
    attribute = _attribute(obj, "force")
    return read_array(attribute.data, "value", np.float32).astype(float) if attribute else None


def read_reactions(obj: Object) -> dict[int, Floats]:
    """By each support's vertex, if they belong to the mesh's present shape."""
    if not (attribute := _attribute(obj, "reaction")):
        return {}
    vectors = read_array(attribute.data, "vector", np.float32, 3).astype(float)
    return {int(vertex): vectors[vertex] for vertex in np.flatnonzero(vectors.any(axis=1))}


def show_forces(obj: Object) -> list[str]:
    """Returns a warning if there are none to show."""
    forces = read_forces(obj)
    if forces is None:
        hide_heat_map(obj)
        return [
            STALE if is_stale(obj) else "There are no forces yet; use Find Form, or add Balance"
        ]
    title = "Tension" if forces.sum() > 0 else "Compression"
    top = float(abs(forces).max())
    show_heat_map(obj, abs(forces), domain="EDGE", title=title, top=top, label=force_text)
    return []


def _attribute(obj: Object, name: str) -> Any:
    mesh = mesh_of(obj)
    is_ours = name in mesh.get(WRITTEN_KEY, "").split()
    return mesh.attributes.get(name) if is_ours and not is_stale(obj) else None


def _checksum(obj: Object) -> str:
    """Moving the whole object changes no force, but turning or scaling it does."""
    parts = (shown_positions(obj), read_edges(obj.data), world_matrix(obj)[:3, :3])
    return str(zlib.crc32(b"".join(part.tobytes() for part in parts)))
