"""The numbers of panels, nodes and members, which a mesh keeps in attributes once they are issued.

A mesh that has none counts its elements from 1.
"""

import uuid
from typing import Any

import numpy as np
from bpy.types import Object

from ...solver.arrays import Ints
from ...solver.mesh.numbers import settled
from ..common.access import is_linked
from ..common.meshes import read_array

ATTRIBUTES = {"FACE": "panel_number", "POINT": "node_number", "EDGE": "member_number"}
IDENTITY_KEY = "aa_admm_identity"
HIGHEST_KEY = "aa_admm_highest_{}"
"""The mesh's custom property for the highest number that a domain ever had."""


def read_numbers(obj: Object, domain: str) -> Ints | None:
    """With new ones for the elements that an edit has added or copied."""
    mesh: Any = obj.data
    if not (attribute := _attribute(mesh, domain)):
        return None
    stored = read_array(attribute.data, "value", np.int32).astype(np.int64)
    return settled(stored, int(mesh.get(HIGHEST_KEY.format(domain.lower()), 0)))


def write_numbers(obj: Object, domain: str, numbers: Ints) -> None:
    """A linked mesh cannot be edited, and an attribute of the user's is left alone."""
    mesh: Any = obj.data
    name, key = ATTRIBUTES[domain], HIGHEST_KEY.format(domain.lower())
    is_taken = name in obj.vertex_groups or (
        name in mesh.attributes and not _attribute(mesh, domain)
    )
    if is_linked(mesh) or is_taken or not len(numbers):
        return
    attribute = _attribute(mesh, domain) or mesh.attributes.new(name, "INT", domain)
    attribute.data.foreach_set("value", numbers.astype(np.int32))
    mesh[key] = max(int(mesh.get(key, 0)), int(numbers.max()))


def issue_numbers(obj: Object, identity: str) -> None:
    """Store the panels' and the nodes' numbers as they are now, and the mesh's `identity`."""
    mesh: Any = obj.data
    for domain, items in (("FACE", mesh.polygons), ("POINT", mesh.vertices)):
        stored = read_numbers(obj, domain)
        write_numbers(obj, domain, np.arange(1, len(items) + 1) if stored is None else stored)
    if not is_linked(mesh):
        mesh[IDENTITY_KEY] = identity


def identity_of(obj: Object) -> str:
    """What tells its parts from those of any other mesh. If it has none yet, a new one."""
    mesh: Any = obj.data
    return str(mesh.get(IDENTITY_KEY, obj.name if is_linked(mesh) else uuid.uuid4().hex))


def _attribute(mesh: Any, domain: str) -> Any:
    found = mesh.attributes.get(ATTRIBUTES[domain])
    return found if found and (found.domain, found.data_type) == (domain, "INT") else None
