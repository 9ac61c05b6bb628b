"""Telling a script or a terminal that kernels are being compiled. Loads numba."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from numba.core import event

from .jobs import COMPILING


class _Announcer(event.Listener):
    def __init__(self, say: Callable[[str], object]) -> None:
        self._say, self._has_spoken = say, False

    def on_start(self, compilation: Any) -> None:
        if not self._has_spoken:
            self._has_spoken = True
            self._say(COMPILING)

    def on_end(self, compilation: Any) -> None:
        pass


def announcing_compilation(say: Callable[[str], object]) -> AbstractContextManager[Any]:
    """Call `say` once, just before the first kernel that is not in the cache compiles."""
    return event.install_listener("numba:compile", _Announcer(say))
