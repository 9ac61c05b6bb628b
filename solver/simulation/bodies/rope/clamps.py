"""How edges that are pinned at both ends turn with the animation."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from ....arrays import Floats, Ints, units
from ....kernels.svd import rotations_near
from ....mesh.triangles import components
from .options import Hook

FAINT = 1e-3
"""The say of the whole body beside a clamp's own, and of the last step's beside the body's."""


class Clamps:
    """Each run of the (k, 2) pinned `edges` turns as one.

    A straight run cannot show its own twist, so it takes that of its hook, or else of the whole
    animated body.
    """

    def __init__(self, rest: Floats, edges: Ints) -> None:
        self._edges = edges
        self._runs = np.unique(components(edges, len(rest))[edges[:, 0]], return_inverse=True)[1]
        self._tangents = units(rest[edges[:, 1]] - rest[edges[:, 0]])
        arms = rest - rest.mean(axis=0)
        self._arms = arms / (arms**2).sum()

    def recall(self, rotations: Floats | None) -> None:
        """Go on from the (runs, 3, 3) `rotations` of the last step, if it had these runs."""
        self.rotations = np.tile(np.eye(3), (int(self._runs.max()) + 1, 1, 1))
        if rotations is not None and rotations.shape == self.rotations.shape:
            self.rotations = rotations

    def turns(self, targets: Floats, hooks: Sequence[Hook]) -> Floats:
        """(k, 4) quaternions, for the (n, 3) animated pose."""
        tangents = units(targets[self._edges[:, 1]] - targets[self._edges[:, 0]])
        wishes = FAINT * (np.einsum("ni,nj->ij", targets, self._arms) + FAINT * self.rotations)
        for hook in hooks:
            runs = self._runs[np.isin(self._edges, hook.vertices).any(axis=1)]
            wishes[runs] = FAINT * Rotation.from_rotvec(hook.turn).as_matrix()
        np.add.at(wishes, self._runs, tangents[:, :, None] * self._tangents[:, None])
        self.rotations = rotations_near(wishes)
        return Rotation.from_matrix(self.rotations).as_quat()[self._runs]
