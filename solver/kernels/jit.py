"""The decorators that compile every kernel. numba is loaded when the first kernel is called.

A kernel finds other kernels, `dealt` and the operations of `lanes` by their global names, so
import those names themselves and not their modules.
"""

import os
from collections.abc import Callable, Iterator
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

from ..cache import folder_for

__all__ = ["Core", "callback", "dealt", "inline", "kernel", "share_count", "threaded"]

Function = TypeVar("Function", bound=Callable[..., Any])
Arguments = ParamSpec("Arguments")
Core = tuple[int, int, int]
"""Its index, the number of cores at work, and the team's address if it has yet to call them."""

# Not "nnan" or "ninf": the safeguard has to see a NaN to reject it.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "error_model": "numpy",
}


class Deferred:
    """Stands for something of numba's, which `load` makes when it is first needed."""

    def __init__(self, load: Callable[[], Any]) -> None:
        self._load = load

    @cached_property
    def loaded(self) -> Any:
        return self._load()

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self.loaded(*arguments, **named)


def _numba() -> Any:
    import numba

    return numba


def _team() -> Any:
    from . import team

    return team


dealt: Callable[[Core, int], range] = Deferred(lambda: _team().dealt)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _resolved(function: Any) -> Any:
    """A copy of `function` that sees what each `Deferred` stands for."""
    scope = dict(function.__globals__)
    for name in _names_in(function.__code__):
        if isinstance(scope.get(name), Deferred):
            scope[name] = scope[name].loaded
    return FunctionType(function.__code__, scope, None, function.__defaults__)


def _dispatcher(function: Any, **options: Any) -> Any:
    return _numba().njit(**_OPTIONS, **options, no_cfunc_wrapper=True)(_resolved(function))


def _cached(compiled: Any, function: Any) -> Any:
    if folder_for(Path(function.__code__.co_filename)):
        from .disk import KernelCache

        compiled._cache = KernelCache(function)
    return compiled


def _deferred(function: Function, load: Callable[[], Any]) -> Function:
    return cast(Function, update_wrapper(Deferred(load), function))


def kernel(function: Function) -> Function:
    """Compile on first use, and cache on disk."""
    return _deferred(function, lambda: _cached(_dispatcher(function), function))


def inline(function: Function) -> Function:
    """Compile a helper into the kernels that call it. Python cannot call it.

    It cannot allocate, as it counts no references: cores would queue up for the arrays' counters.
    """
    options: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
    return _deferred(function, lambda: _dispatcher(function, **options))


def callback(function: Callable[..., int]) -> Callable[[], int]:
    """Compile and cache a C function of 64-bit integers. Calling the result gives its address."""

    @cache
    def compiled() -> Any:
        from numba import int64
        from numba.core.ccallback import CFunc

        signature = (int64,) * function.__code__.co_argcount, int64
        made = _cached(CFunc(_resolved(function), signature, {}, _OPTIONS), function)
        made.compile()
        return made

    return lambda: int(compiled().address)


def share_count(size: int, above: int) -> int:
    """Into how many shares to cut work of this `size`, for a kernel that is `threaded(above)`.

    It goes by the machine's cores and not by the threads in use, which then change no result.
    """
    return min(os.cpu_count() or 1, -(-size // above)) or 1


def threaded(
    above: int,
) -> Callable[[Callable[Concatenate[Core, Arguments], None]], Callable[Arguments, None]]:
    """A kernel that takes a core for every `above` entries in the first array given to it.

    It is one loop, `for index in dealt(core, count)`, whose rounds do not depend on each other.
    Only Python can call it, and leaves out the `core`. Choose `above` for about 30 microseconds.
    """

    def load(function: Any) -> Callable[..., Any]:
        compiled = _cached(_dispatcher(function), function)
        config = _numba().config
        gathered = _team().gathered

        def run(*arguments: Any) -> None:
            count = min(config.NUMBA_NUM_THREADS, -(-arguments[0].size // above)) or 1
            compiled((0, count, gathered() if count > 1 else 0), *arguments)

        return run

    return lambda function: _deferred(cast(Any, function), lambda: load(function))
