"""The decorators that compile every kernel. numba is loaded when the first kernel is called.

A kernel finds other kernels, `prange` and the operations of `lanes` by their global names, so
import those names themselves and not their modules.
"""

import os
from collections.abc import Callable, Iterator
from functools import cached_property, update_wrapper
from pathlib import Path
from subprocess import Popen
from types import CodeType, FunctionType
from typing import Any, TypeVar, cast

from ..cache import folder_for

__all__ = ["compile_threaded", "compilers", "inline", "kernel", "prange", "share_count", "threaded"]

Function = TypeVar("Function", bound=Callable[..., Any])

# Spinning OpenMP threads cost milliseconds a launch when another program has the cores.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")

# Not "nnan" or "ninf": the safeguard has to see a NaN to reject it.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_LOOPS_ONLY = dict.fromkeys(["comprehension", "reduction", "setitem", "numpy", "fusion"], False)

# Whoever takes this token may use all cores, and anyone else uses one. Two launches at once abort
# numba's workqueue, and no layer's threads survive a fork, so a child has no token.
_cores = [True]
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_cores.clear)

compilers: list[Popen[bytes]] = []
"""Processes that fill the cache. Threaded kernels come last, so none is used while one runs."""
_twins: list[tuple[Any, Any]] = []
"""The serial and the parallel form of each threaded kernel that has been loaded."""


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


prange: Any = Deferred(lambda: _numba().prange)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _dispatcher(function: Any, suffix: str = "", **options: Any) -> Any:
    """numba's wrapper of a copy of `function` that sees what each `Deferred` stands for."""
    scope = dict(function.__globals__)
    for name in _names_in(function.__code__):
        if isinstance(scope.get(name), Deferred):
            scope[name] = scope[name].loaded
    twin = FunctionType(function.__code__, scope, None, function.__defaults__)
    twin.__qualname__ = function.__qualname__ + suffix
    return _numba().njit(**_OPTIONS, **options)(twin)


def _cached(function: Any, suffix: str = "", **options: Any) -> Any:
    dispatcher = _dispatcher(function, suffix, **options)
    if folder_for(Path(function.__code__.co_filename)):
        from .disk import KernelCache

        dispatcher._cache = KernelCache(dispatcher.py_func)
    return dispatcher


def _deferred(function: Function, load: Callable[[], Any]) -> Function:
    return cast(Function, update_wrapper(Deferred(load), function))


def kernel(function: Function) -> Function:
    """Compile on first use, and cache on disk."""
    return _deferred(function, lambda: _cached(function))


def inline(function: Function) -> Function:
    """Compile a small helper into the kernels that call it. Python cannot call it."""
    options: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True}
    return _deferred(function, lambda: _dispatcher(function, **options))


def _take_cores() -> bool:
    if any(process.poll() is None for process in compilers):
        return False
    try:
        return _cores.pop()
    except IndexError:
        return False


def compile_threaded() -> None:
    """Compile for all cores whatever has so far run on one, its input being small."""
    for serial, parallel in _twins:
        for signature in serial.signatures:
            parallel.compile(signature)


def share_count(size: int, above: int) -> int:
    """Into how many shares to cut work of this `size`, for a kernel that is `threaded(above)`.

    It goes by the machine's cores and not by the threads in use, which then change no result.
    """
    return min(os.cpu_count() or 1, -(-size // above)) or 1


def threaded(above: int) -> Callable[[Function], Function]:
    """A kernel whose `prange` uses all cores once its first argument has over `above` entries.

    Choose `above` for about 100 microseconds of work. Only Python can call such a kernel, and it
    must not reduce across `prange`, so that results do not depend on the number of cores.
    """

    def load(function: Any) -> Callable[..., Any]:
        serial = _cached(function)
        if _numba().config.NUMBA_NUM_THREADS == 1:
            return serial
        # Under another name, since the cache ignores options.
        parallel = _cached(function, "_threaded", parallel=_LOOPS_ONLY.copy())
        _twins.append((serial, parallel))

        def run(*arguments: Any) -> Any:
            if arguments[0].size <= above or not _take_cores():
                return serial(*arguments)
            try:
                return parallel(*arguments)
            finally:
                _cores.append(True)

        return run

    return lambda function: _deferred(function, lambda: load(function))
