"""Whether the numba that is installed has the private parts that the threads and the cache use.

Blender keeps one copy of a library for all its extensions, so another add-on can replace ours.
"""

import re
import warnings
from functools import cache
from importlib import import_module
from operator import attrgetter

OLDEST, NEWEST = (0, 62), (0, 68)
"""The versions of numba that are accepted. Only the newest is tested."""
PRIVATE_NAMES = {
    "numba.core.caching": (
        "CompileResultCacheImpl._locator_classes",
        "FunctionCache._impl_class",
        "IndexDataCacheFile.flush",
    ),
    "numba.core.ccallback": ("CFunc.compile",),
    "numba.core.cpu": (
        "CPUTargetOptions._nrt",
        "CPUTargetOptions.forceinline",
        "CPUTargetOptions.no_cfunc_wrapper",
        "CPUTargetOptions.no_cpython_wrapper",
    ),
    "numba.core.registry": ("cpu_target.target_context.codegen",),
}


class NumbaWarning(UserWarning):
    """The solver runs, but on one core and with no cache of kernels."""


@cache
def numba_trouble() -> str | None:
    """What to tell the user if numba is not one that we know, and else None. Loads numba."""
    import numba

    version = tuple(map(int, re.findall(r"\d+", numba.__version__)[:2]))
    if OLDEST <= version <= NEWEST and _has_private_parts():
        return None
    trouble = (
        f"numba {numba.__version__} is not one that AA-ADMM knows; another add-on may have replaced"
        " ours. The solver runs on one core, and compiles anew after every restart"
    )
    warnings.warn(trouble, NumbaWarning, stacklevel=1)
    return trouble


def _has_private_parts() -> bool:
    try:
        for module, names in PRIVATE_NAMES.items():
            attrgetter(*names)(import_module(module))
        return _calls_as_expected()
    except (ImportError, AttributeError, TypeError):
        return False


def _calls_as_expected() -> bool:
    """A kernel must take places for its result and its error, and then a tuple as plain words."""
    from numba import types
    from numba.core import callconv, registry

    convention = registry.cpu_target.target_context.call_conv
    function = convention.get_function_type(types.none, [types.UniTuple(types.int64, 3)])
    is_pointer = [argument.is_pointer for argument in function.args]
    return is_pointer == [True, True, False, False, False] and callconv.FIRST_USEREXC == 1
