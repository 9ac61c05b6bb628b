"""A solve's record, kept in hidden attributes so that it lasts through edits of the mesh."""

from typing import Any

import numpy as np
from bpy.types import Object

from ....solver.shape import Record
from ...common.meshes import read_array, remove_attribute, world_matrix

NAMES = (".aa_admm_solved", ".aa_admm_anchor", ".aa_admm_feet")
"""Vectors on the vertices, in the object's space."""
AIMS_KEY = "aa_admm_aims"


def read_record(obj: Object) -> Record | None:
    """In world space."""
    mesh: Any = obj.data
    found = [mesh.attributes.get(name) for name in NAMES]
    if not all(a and (a.domain, a.data_type) == ("POINT", "FLOAT_VECTOR") for a in found):
        return None
    solved, anchor, feet = (
        read_array(a.data, "vector", np.float32, 3).astype(float) for a in found
    )
    if not np.isfinite([solved, anchor, feet]).all():
        return None
    aims = frozenset(str(mesh.get(AIMS_KEY, "")).split())
    return Record(solved, anchor, feet, aims).transformed(world_matrix(obj))


def write_record(obj: Object, record: Record) -> None:
    mesh: Any = obj.data
    local = record.transformed(np.linalg.inv(world_matrix(obj)))
    forget_record(obj)
    for name, points in zip(NAMES, (local.solved, local.anchor, local.feet), strict=True):
        attribute = mesh.attributes.new(name, "FLOAT_VECTOR", "POINT")
        attribute.data.foreach_set("vector", points.astype(np.float32).ravel())
    mesh[AIMS_KEY] = " ".join(sorted(record.aims))


def forget_record(obj: Object) -> None:
    """The mesh as it is becomes the design."""
    for name in NAMES:
        remove_attribute(obj.data, name)
