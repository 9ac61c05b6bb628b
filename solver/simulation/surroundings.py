"""What drives the bodies through one frame. It is held once, for all the islands."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..kernels.jit import kernel
from ..kernels.lanes import any_lane, load3, maximum, minimum
from ..kernels.points import row
from ..kernels.rows import bounds, lengths, shifted
from ..mesh.rotations import nearest_rotations, rotation_vector, turned
from .fields import Field
from .grips import Grip


@dataclass(frozen=True, eq=False)
class Path:
    """A collider, or a body's animated pose, on its way between two (n, 3) poses.

    Its rigid motion is a steady turn, so that a spinning thing keeps its size between two frames.
    The rest is linear.
    """

    before: Floats
    after: Floats

    @property
    def moves(self) -> bool:
        return self.after is not self.before

    def then(self, pose: Floats | None) -> "Path":
        """The next path, which leads to `pose` or stays."""
        stays = pose is None or np.array_equal(pose, self.after)
        if stays and not self.moves:
            return self
        return Path(self.after, self.after if stays or pose is None else pose)

    def at(self, share: float, rows: Ints | slice = slice(None)) -> Floats:
        """Those `rows` of the pose after that `share` of the way."""
        if share == 0 or share == 1 or not self.moves:
            return _picked(self.after if share else self.before, rows)
        centre, goal, turn = self._rigid_motion
        arms, changes = (_picked(each, rows) for each in self._unturned)
        posed = turned(arms + share * changes, share * turn)
        return shifted(posed, centre + share * (goal - centre))

    def farthest(self, rows: Ints) -> float:
        """Metres: the longest move of those `rows`."""
        return float(lengths(self.after - self.before).take(rows).max(initial=0))

    def faces_near(self, faces: Ints, box: Floats) -> Flags:
        """(t,) the `faces` that may enter the (2, 3) `box` on the way."""
        near = np.zeros(len(faces), bool)
        reach = box + self._bulge * np.array([[-1.0], [1.0]])
        if (self._box[0] <= reach[1]).all() and (self._box[1] >= reach[0]).all():
            _find_near(faces, self.before, self.after, reach, near)
        return near

    @cached_property
    def _rigid_motion(self) -> tuple[Floats, Floats, Floats]:
        """The centre before and after, and the rotation vector."""
        centre, goal = (np.einsum("nc->c", pose) / len(pose) for pose in (self.before, self.after))
        spread = np.einsum("ni,nj->ij", shifted(self.after, -goal), shifted(self.before, -centre))
        return centre, goal, rotation_vector(nearest_rotations(spread))

    @cached_property
    def _unturned(self) -> tuple[Floats, Floats]:
        """(n, 3) the arms from the centre before, and how they change apart from the turn."""
        centre, goal, turn = self._rigid_motion
        arms = shifted(self.before, -centre)
        return arms, turned(shifted(self.after, -goal), -turn) - arms

    @cached_property
    def _box(self) -> Floats:
        return bounds(np.vstack([self.before, self.after]))

    @cached_property
    def _bulge(self) -> float:
        """Metres: how far the turn can take a point off its straight line."""
        if not self.moves:
            return 0.0
        angle = np.linalg.norm(self._rigid_motion[2])
        return float(np.linalg.norm(np.ptp(self._box, axis=0)) * (1 - np.cos(angle / 2)))


@dataclass(frozen=True, eq=False)
class Surroundings:
    """A frame of `duration` seconds that begins at `time`."""

    time: float
    duration: float
    gravity: Floats
    fields: Sequence[Field]
    paths: Sequence[Path]
    """One for each surface of the scene, the bodies first."""
    grips: Mapping[int, Grip] = field(default_factory=dict)
    """At the frame's end, of the bodies whose pins have taken hold in place."""


def _picked(points: Floats, rows: Ints | slice) -> Floats:
    return points[rows] if isinstance(rows, slice) else points.take(rows, axis=0)


@kernel
def _find_near(faces: Ints, before: Floats, after: Floats, box: Floats, near: Flags) -> None:
    for face in range(len(faces)):
        low = high = row(before, faces[face, 0])
        for k in range(3):
            a, b = row(before, faces[face, k]), row(after, faces[face, k])
            low, high = minimum(low, minimum(a, b)), maximum(high, maximum(a, b))
        near[face] = not any_lane(maximum(low - load3(box, 3), load3(box, 0) - high) > 0.0)
