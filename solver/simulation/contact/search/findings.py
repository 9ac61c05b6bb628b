"""Room for the rows that a threaded search finds, whose number is not known ahead."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....arrays import Ints
from ....kernels.jit import Core, dealt, threaded

Overlaps = NDArray[np.int32]


class Findings:
    """Pairs of triangles. A fine garment has millions, so they take 32 bits each."""

    def __init__(self) -> None:
        self._most = 256
        self._room = np.empty(0, np.int32)

    def of(self, search: Callable[..., None], shares: int, *arguments: Any) -> Overlaps:
        """`search(*arguments, room, counts)` counts each share's rows and writes those that fit.

        Take `shares` from the amount of work, so that the order does not depend on the cores.
        """
        counts = np.zeros(shares, np.int64)
        while True:
            size = shares * self._most * 2
            if size > len(self._room):
                self._room = np.empty(size, np.int32)
            room = self._room[:size].reshape(shares, self._most, 2)
            search(*arguments, room, counts)
            if counts.max() <= self._most:
                sizes = counts * 2
                found = np.empty(sizes.sum(), np.int32)
                _gather(found, room.reshape(shares, -1), sizes, np.cumsum(sizes) - sizes)
                return found.reshape(-1, 2)
            self._most = 3 * int(counts.max()) // 2


@threaded(above=20_000)
def _gather(core: Core, found: Overlaps, room: Overlaps, counts: Ints, firsts: Ints) -> None:
    """The rows are flat here, and `counts` and `firsts` are in entries."""
    for share in dealt(core, len(counts)):
        source, target = room[share], found[firsts[share] :]
        for index in range(counts[share]):
            target[index] = source[index]
