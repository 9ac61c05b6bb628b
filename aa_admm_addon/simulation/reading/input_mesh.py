"""An evaluated object's mesh, as arrays in the solver's terms."""

import numpy as np
from bpy.types import Object

from ....solver.arrays import Floats, Ints
from ...common.meshes import read_array, read_edges, read_weights


class InputMesh:
    def __init__(self, evaluated: Object) -> None:
        self.evaluated = evaluated

    def weights(self, name: str) -> Floats | None:
        """(n,) the weights of a vertex group, or None for an empty `name`."""
        return read_weights(self.evaluated, name) if name else None

    def loose_edges(self) -> Ints:
        """(e, 2) the edges that belong to no face."""
        mesh = self.evaluated.data
        return np.delete(read_edges(mesh), read_array(mesh.loops, "edge_index", np.int32), axis=0)
