"""Pins that took hold where their vertices were, and from there move as their targets do."""

from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats
from ..mesh.rotations import rigid_fit, run_rotations
from ..mesh.triangles import components, sides
from .bodies.part import Part


class Grip(NamedTuple):
    """Of one body. Both arrays are (n, 3), in metres."""

    animated: Floats
    """The pose that the latest `Drive` gave."""
    offsets: Floats
    """From there to where the pins are wanted."""

    @property
    def targets(self) -> Floats:
        return self.animated + self.offsets

    def retaken(self, was_held: Flags, is_held: Flags, vertices: Floats) -> "Grip":
        """After the pins have changed, with the body at these `vertices`."""
        offsets = np.where(was_held[:, None], self.offsets, vertices - self.animated)
        return self._replace(offsets=offsets * is_held[:, None])

    def following(self, pose: Floats | None, part: Part) -> "Grip":
        """At the next animated `pose`. Each patch of pins turns its offsets with it.

        A point or a line cannot show all of its turn, and takes the rest from the unpinned mesh.
        """
        if pose is None or np.array_equal(pose, self.animated):
            return self
        held = self.offsets.any(axis=1)
        others = ~held | held.all() | part.is_rigid
        turn = rigid_fit(self.animated[others], pose[others])[0]
        if part.is_rigid or not held.any():
            return Grip(pose, self.offsets @ turn)
        edges = sides(part.triangles)
        runs = components(edges[held[edges].all(axis=1)], len(held))[held]
        runs = np.unique(runs, return_inverse=True)[1]
        turns = run_rotations(runs, self.animated[held], pose[held], turn)
        offsets = self.offsets.copy()
        offsets[held] = np.einsum("ni,nij->nj", offsets[held], turns[runs])
        return Grip(pose, offsets)
