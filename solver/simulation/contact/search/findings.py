"""Room for the rows that a threaded search finds, whose number is not known ahead."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ....arrays import Ints
from ....kernels.jit import Core, dealt, threaded


class Findings:
    """Rows of `width` integers."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._most = 256
        self._room = np.empty(0, np.int64)

    def of(self, search: Callable[..., None], shares: int, *arguments: Any) -> Ints:
        """`search(*arguments, room, counts)` counts each share's rows and writes those that fit.

        Take `shares` from the amount of work, so that the order does not depend on the cores.
        """
        counts = np.zeros(shares, np.int64)
        while True:
            size = shares * self._most * self._width
            if size > len(self._room):
                self._room = np.empty(size, np.int64)
            room = self._room[:size].reshape(shares, self._most, self._width)
            search(*arguments, room, counts)
            if counts.max() <= self._most:
                sizes = counts * self._width
                found = np.empty(sizes.sum(), np.int64)
                _gather(found, room.reshape(shares, -1), sizes, np.cumsum(sizes) - sizes)
                return found.reshape(-1, self._width)
            self._most = 2 * int(counts.max())


@threaded(above=20_000)
def _gather(core: Core, found: Ints, room: Ints, counts: Ints, firsts: Ints) -> None:
    """The rows are flat here, and `counts` and `firsts` are in entries."""
    for share in dealt(core, len(counts)):
        source, target = room[share], found[firsts[share] :]
        for index in range(counts[share]):
            target[index] = source[index]
