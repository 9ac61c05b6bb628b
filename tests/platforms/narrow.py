"""Default integers that overflow early, to find on a small mesh what Windows does to a large one.

With numpy 1 on Windows, an array of integers has 32 bits unless more are asked for. The product of
two indices then wraps round from 46,341 vertices on. Here it has 16 bits, and wraps from 182 on.
"""

import sys
from contextlib import ExitStack, contextmanager
from importlib import import_module
from unittest.mock import patch

import numpy as np

from aa_admm.solver.cache import SOLVER
from aa_admm.solver.kernels.compiler import Deferred

MAKERS = {
    *("arange", "array", "asarray", "cumsum", "empty", "fromiter", "full"),
    *("indices", "ones", "repeat", "tile", "where", "zeros"),
}
LARGEST = 2**15 // 16
"""An array with larger entries gets 32 bits, since a small multiple of an index is no fault."""


def _is_wide(value):
    return value is np.int64 or getattr(value, "dtype", None) == np.int64


class NarrowNumpy(Deferred):
    """Stands in for numpy in a module. Being `Deferred`, it gives kernels the real one."""

    def __init__(self):
        super().__init__(lambda: np)

    def __getattr__(self, name):
        real = getattr(np, name)
        if name not in MAKERS:
            return real

        def make(*arguments, **named):
            made = real(*arguments, **named)
            given = [*arguments, *named.values()]
            given += [item for each in given if isinstance(each, list | tuple) for item in each]
            if not _is_wide(made) or (name != "arange" and any(map(_is_wide, given))):
                return made
            if any(each is np.int64 for each in given):
                return made
            return made.astype(np.int16 if np.abs(made).max(initial=0) < LARGEST else np.int32)

        return make


def _call_widened(kernel, *arguments):
    """Kernels compute with 64 bits whatever they are given, so they need not compile again."""
    copies = []

    def widened(value):
        if isinstance(value, tuple):
            return getattr(value, "_make", tuple)(map(widened, value))
        if getattr(value, "dtype", None) not in (np.int16, np.int32):
            return value
        copies.append((value, value.astype(np.int64)))
        return copies[-1][1]

    result = kernel.loaded(*map(widened, arguments))
    for narrow, wide in copies:
        if not np.array_equal(narrow, wide):
            narrow[...] = wide
    return result


@contextmanager
def narrow_integers():
    """Within it, the solver and what has been imported of the add-on get narrow integers."""
    for path in SOLVER.rglob("*.py"):
        if path.stem != "__init__":
            import_module(".".join(["aa_admm", *path.relative_to(SOLVER.parent).parts])[:-3])
    ours = [module for name, module in sys.modules.items() if name.startswith("aa_admm.")]
    with ExitStack() as stack:
        stack.enter_context(patch.object(Deferred, "__call__", _call_widened))
        for module in ours:
            if vars(module).get("np") is np:
                stack.enter_context(patch.object(module, "np", NarrowNumpy()))
        yield
