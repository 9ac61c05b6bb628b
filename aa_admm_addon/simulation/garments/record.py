"""What a garment's mesh keeps of its pattern, so that it can be arranged and meshed again.

The mesh itself says which pieces and seams there are, so Edit Mode may delete, copy and join them.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from bpy.types import Object

from ....solver import InputError
from ....solver.arrays import Complex
from ...common.meshes import read_array, remove_attribute
from ..storing import players
from ..storing.stored_bake import remove_bake

FORMAT = 1
FABRIC = "poplin"
"""The preset of a new garment."""
FLAT = ".aa_admm_flat"
"""The vertex attribute of each vertex's place in the flat pattern."""
RECORD = "aa_admm_pattern"
"""The mesh's custom property, which also marks a mesh whose loose edges Sew has made."""


def is_garment(obj: Object | None) -> bool:
    """Whether its mesh was made from a pattern."""
    return bool(obj and obj.type == "MESH" and FLAT in obj.data.attributes)


def mark_as_sewn(mesh: Any) -> None:
    if RECORD not in mesh:
        mesh[RECORD] = {"format": FORMAT}


def free_motion(obj: Object) -> None:
    """Remove the bake and the settled pose, which a changed mesh would not fit."""
    remove_bake(obj)
    players.remove_players(obj, players.SETTLED)


def read_flat(obj: Any) -> Complex:
    """(n,) for a garment."""
    version = obj.data.get(RECORD, {}).get("format", FORMAT)
    if version > FORMAT:
        raise InputError(f"{obj.name} has a pattern of format {version}; update AA-ADMM")
    rows = read_array(obj.data.attributes[FLAT].data, "vector", np.float32, 3)
    return np.asarray(rows.astype(float) @ (1, 1j, 0))


def write_flat(mesh: Any, flat: Complex) -> None:
    remove_attribute(mesh, FLAT)
    rows = np.column_stack([flat.real, flat.imag, np.zeros(len(flat))]).astype(np.float32)
    mesh.attributes.new(FLAT, "FLOAT_VECTOR", "POINT").data.foreach_set("vector", rows.ravel())


def read_outlines(mesh: Any) -> list[Complex]:
    """The lines that the pieces were cut along, which are finer than their edges."""
    stored = mesh.get(RECORD, {}).get("outlines", {})
    return [np.array(each, float).view(complex) for each in stored.values()]


def write_outlines(mesh: Any, outlines: Iterable[Complex]) -> None:
    lists = {str(k): np.array(each).view(float).tolist() for k, each in enumerate(outlines)}
    mesh[RECORD] = {"format": FORMAT, "outlines": lists}
