"""SciPy's modules, imported when first used, so that enabling the add-on loads none of them.

A file that names one in an annotation needs `from __future__ import annotations`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["csgraph", "optimize", "sp", "sparse_linalg", "spatial"]


class _Late:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # only asked for by tools that look over a module's globals
            raise AttributeError(name)
        value = getattr(import_module(self._module), name)
        setattr(self, name, value)
        return value


if TYPE_CHECKING:
    import scipy.sparse as sp
    import scipy.sparse.linalg as sparse_linalg
    from scipy import optimize, spatial
    from scipy.sparse import csgraph
else:
    sp = _Late("scipy.sparse")
    csgraph = _Late("scipy.sparse.csgraph")
    optimize = _Late("scipy.optimize")
    sparse_linalg = _Late("scipy.sparse.linalg")
    spatial = _Late("scipy.spatial")
