"""How a function becomes machine code. numba is loaded when the first kernel is called."""

from collections.abc import Callable, Iterator
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

from ..cache import folder_for
from .support import numba_trouble

MOST_THREADS = 256
WIDTH = 8
"""Doubles in the vectors that kernels compute with."""

# Not "nnan" or "ninf": the safeguard has to see a NaN to reject it.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "error_model": "numpy",
}


class Deferred:
    """Stands for something of numba's, which `load` makes when it is first needed."""

    def __init__(self, load: Callable[[], Any], above: int = 0) -> None:
        self._load = load
        self.above = above
        """For a threaded kernel, the size of its work over which it takes a second thread."""

    @cached_property
    def loaded(self) -> Any:
        return self._load()

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self.loaded(*arguments, **named)


def dispatcher(function: Any, **private: Any) -> Any:
    """numba's `njit` of a `function`. The `private` options go only to a numba that we know."""
    import numba

    options = {} if numba_trouble() else {"no_cfunc_wrapper": True, **private}
    return numba.njit(**_OPTIONS, **options)(_resolved(function))


def cached(compiled: Any, function: Any) -> Any:
    """The `compiled` form of a `function`, now kept on disk if it can be."""
    if not numba_trouble() and folder_for(Path(function.__code__.co_filename)):
        from .disk import KernelCache

        compiled._cache = KernelCache(function)
    return compiled


def callback(function: Callable[..., int]) -> Callable[[], int]:
    """Compile and cache a C function of 64-bit integers. Calling the result gives its address."""

    @cache
    def compiled() -> Any:
        from numba import int64
        from numba.core.ccallback import CFunc

        signature = (int64,) * function.__code__.co_argcount, int64
        made = cached(CFunc(_resolved(function), signature, {}, _OPTIONS), function)
        made.compile()
        return made

    return lambda: int(compiled().address)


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
