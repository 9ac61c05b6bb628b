"""Results as attributes, which never take the place of the user's own."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from bpy.types import Object
from numpy.typing import ArrayLike

from ..common.meshes import remove_attribute, write_attribute


def write_attributes(
    obj: Object, key: str, columns: Mapping[str, tuple[str, ArrayLike]]
) -> list[str]:
    """Write each name's domain and its (k,) or (k, 3) values. Returns a warning for each that is
    taken. The mesh's custom property `key` lists those that are ours."""
    mesh: Any = obj.data
    foreign = set(mesh.attributes.keys()) - set(mesh.get(key, "").split())
    taken = [name for name in columns if name in foreign or name in obj.vertex_groups]
    for name, (domain, values) in columns.items():
        if name in taken:
            continue
        if np.ndim(values) == 1:
            write_attribute(mesh, name, values, domain)
        else:
            remove_attribute(mesh, name)
            vectors = mesh.attributes.new(name, "FLOAT_VECTOR", domain)
            vectors.data.foreach_set("vector", np.asarray(values, np.float32).ravel())
    mesh[key] = " ".join(name for name in columns if name not in taken)
    return [f"The mesh's own '{name}' was kept; rename it to get that measure" for name in taken]
