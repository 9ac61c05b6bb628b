"""Each vertex's worst stretch in a bake, and in any number of its first frames."""

from typing import Any, Self

import numpy as np

from ....solver.arrays import Floats

WORST_KEY = "aa_admm_strain"
RISES_KEY = "aa_admm_strain_rises"
LEAST_SHOWN = 1e-4
"""The top of a heat map's scale, below which it would colour rounding errors."""
LEAST_RISE = 0.02
"""As a share of the stretch, or of `LEAST_SHOWN`. A smaller one would not show in a heat map."""


class Strain:
    """It notes a vertex only in the frames in which its worst stretch rises, which are few."""

    def __init__(self, count: int) -> None:
        self.worst: Floats = np.zeros(count)
        """(n,) 0.01 is 1%."""
        self._noted = np.zeros(count)
        self._rises: list[Floats] = [np.zeros((0, 3))]
        """Rows of a frame's index, a vertex, and its worst stretch by then."""

    def add(self, index: int, stretch: Floats) -> None:
        """Take in the (n,) `stretch` of the frame of that `index`."""
        np.fmax(self.worst, stretch, out=self.worst)
        least = LEAST_RISE * np.maximum(self._noted, LEAST_SHOWN)
        risen = np.flatnonzero(self.worst > self._noted + least)
        self._noted[risen] = self.worst[risen]
        self._rises.append(np.column_stack([np.full(len(risen), index), risen, self.worst[risen]]))

    def keep_first(self, count: int) -> None:
        """Forget all but the first `count` frames."""
        rises = np.concatenate(self._rises)
        is_kept = rises[:, 0] < count
        self._take(rises[is_kept])
        forgotten = rises[~is_kept, 1].astype(np.int64)
        self.worst[forgotten] = self._noted[forgotten]

    def write(self, holder: Any) -> None:
        holder[WORST_KEY] = self.worst.astype(np.float32)
        holder[RISES_KEY] = np.concatenate(self._rises).astype(np.float32).ravel()

    @classmethod
    def read(cls, holder: Any) -> Self:
        """A bake that has no record of the rises counts as stretched from its first frame."""
        worst = np.array(holder[WORST_KEY], float)
        strain = cls(len(worst))
        strain._take(np.array(holder.get(RISES_KEY, ()), float).reshape(-1, 3))
        if RISES_KEY not in holder:
            strain.add(0, worst)
        strain.worst = worst
        return strain

    def _take(self, rises: Floats) -> None:
        self._rises = [rises]
        self._noted[:] = 0
        np.maximum.at(self._noted, rises[:, 1].astype(np.int64), rises[:, 2])
