"""numba's disk cache of one kernel, in the folder that `cache` chooses. Loads numba.

numba's own is keyed by the source's path and date, so each copy of the package would compile anew.
"""

import hashlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, registry

from ..cache import folder_for


@cache
def _machine() -> str:
    """Unlike processors or versions share a folder without ever writing the same file."""
    processor = registry.cpu_target.target_context.codegen().magic_tuple()
    return hashlib.sha256(repr((processor, numba.__version__)).encode()).hexdigest()[:12]


class _Locator:
    def __init__(self, file: str) -> None:
        self._py_file = file

    @classmethod
    def from_function(cls, function: Any, file: str) -> "_Locator":
        return cls(file)

    def get_cache_path(self) -> str:
        return str(folder_for(Path(self._py_file)))

    def ensure_cache_path(self) -> None:
        Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> None:
        """The folder's name holds the source's hash."""

    def get_disambiguator(self) -> str:
        return _machine()


class _Files(caching.CompileResultCacheImpl):
    _locator_classes: Any = [_Locator]


class KernelCache(caching.FunctionCache):
    """A damaged file is made anew, and a full disk is skipped."""

    _impl_class = _Files

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # On a full disk the damaged index is still there, and is read again first.
        with suppress(Exception):
            super().save_overload(signature, compiled)
