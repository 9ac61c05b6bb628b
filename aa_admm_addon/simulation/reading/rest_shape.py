"""A shape key as the unstressed shape of a body."""

from contextlib import ExitStack
from typing import Any

from bpy.types import Depsgraph, Object

from ....solver import InputError
from ....solver.arrays import Floats
from ...common.access import settings_of
from ...common.evaluation import switch
from ...common.meshes import read_positions
from ..kinds import body_kinds

# These pose the mesh. The others build it, as Mirror does, and so build its rest shape too.
POSING = {
    "ARMATURE",
    "CAST",
    "CORRECTIVE_SMOOTH",
    "CURVE",
    "DISPLACE",
    "HOOK",
    "LAPLACIANDEFORM",
    "LAPLACIANSMOOTH",
    "LATTICE",
    "MESH_CACHE",
    "MESH_DEFORM",
    "SHRINKWRAP",
    "SIMPLE_DEFORM",
    "SMOOTH",
    "SURFACE_DEFORM",
    "WARP",
    "WAVE",
}


def read_rest_shape(obj: Object, depsgraph: Depsgraph) -> Floats | None:
    """(n, 3) in the object's own space, or None if it names no key. Evaluates the scene anew."""
    settings = settings_of(obj)
    name = getattr(getattr(settings, body_kinds()[settings.role].group), "rest_key", "")
    if not name:
        return None
    keys: Any = obj.data.shape_keys
    if not keys or name not in keys.key_blocks:
        raise InputError(f"{obj.name} has no shape key '{name}' to rest as")
    with ExitStack() as restore:
        switch(restore, obj, "active_shape_key_index", keys.key_blocks.find(name))
        switch(restore, obj, "show_only_shape_key", True)
        switch(restore, keys.key_blocks[name], "mute", False)
        for modifier in obj.modifiers:
            if modifier.type in POSING:
                switch(restore, modifier, "show_viewport", False)
        depsgraph.update()
        points = read_positions(obj.evaluated_get(depsgraph).data)
    depsgraph.update()
    if len(points) != len(obj.evaluated_get(depsgraph).data.vertices):
        raise InputError(f"The modifiers of {obj.name} give its shape key '{name}' other vertices")
    return points
