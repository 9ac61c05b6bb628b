"""The decorators that compile every kernel, and the number of threads that they use.

A kernel finds other kernels, `dealt` and the operations of `lanes` by their global names, so
import those names themselves and not their modules.
"""

from collections.abc import Callable
from functools import update_wrapper
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

from ..errors import InputError
from .compiler import MOST_THREADS, Deferred, cached, dispatcher
from .support import numba_trouble

__all__ = ["Core", "dealt", "inline", "kernel", "set_threads", "share_count", "threaded"]

Function = TypeVar("Function", bound=Callable[..., Any])
Arguments = ParamSpec("Arguments")
Core = tuple[int, int, int]
"""A chunk's index and the number of chunks; or 0, the number of threads, and the pool's address."""

MOST_SHARES = 8
"""The sums over shares cost every machine the same, and more would slow one with few cores."""

_threads = 0


def set_threads(count: int) -> None:
    """Use this many threads from now on; 0 is `NUMBA_NUM_THREADS`, or else one for each core.

    It can be changed at any time, and changes no bit of a result.
    """
    global _threads
    if not isinstance(count, int) or not 0 <= count <= MOST_THREADS:
        raise InputError(f"threads must be a whole number from 0 to {MOST_THREADS}; got {count}")
    _threads = count


def _deferred(function: Function, load: Callable[[], Any], above: int = 0) -> Function:
    return cast(Function, update_wrapper(Deferred(load, above), function))


def kernel(function: Function) -> Function:
    """Compile on first use, and cache on disk."""
    return _deferred(function, lambda: cached(dispatcher(function), function))


def inline(function: Function) -> Function:
    """Compile a helper into the kernels that call it. Python cannot call it.

    It cannot allocate, as it counts no references: cores would queue up for the arrays' counters.
    """
    options: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
    return _deferred(function, lambda: dispatcher(function, **options))


def share_count(size: int, above: int) -> int:
    """Into how many shares to cut work of this `size`, each of about `above` or more.

    It goes by the work alone, so that every machine adds in the same order. A power of two is even
    on the usual numbers of cores.
    """
    return min(1 << max(2 * size // above, 2).bit_length() - 2, MOST_SHARES)


def threaded(
    above: int,
) -> Callable[[Callable[Concatenate[Core, Arguments], None]], Callable[Arguments, None]]:
    """A kernel that takes a thread for every `above` entries in the first array given to it.

    It is one loop, `for index in dealt(core, count)`, whose rounds do not depend on each other.
    Only Python can call it, and leaves out the `core`. Choose `above` for about 30 microseconds.
    """

    def load(function: Any) -> Callable[..., Any]:
        from numba import config

        compiled = cached(dispatcher(function), function)
        if numba_trouble():
            return lambda *arguments: compiled((0, 1, 0), *arguments)
        from .pool import pool_of

        def run(*arguments: Any) -> None:
            useful = -(-arguments[0].size // above) or 1
            count = min(_threads or config.NUMBA_NUM_THREADS, useful, MOST_THREADS)  # type: ignore[attr-defined]
            compiled((0, count, pool_of(count) if count > 1 else 0), *arguments)

        return run

    return lambda function: _deferred(cast(Any, function), lambda: load(function), above)


def _load_dealt() -> Any:
    if numba_trouble():
        return dispatcher(lambda core, length: range(length))
    from .pool import chunk_of

    return chunk_of


dealt: Callable[[Core, int], range] = Deferred(_load_dealt)
