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


def prepare_numba() -> None:
    """Do now what would make loading the first kernel slow."""
    registry.cpu_target.target_context.refresh()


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


class _Entries:
    """An index for each signature. Two processes that add to one index can mix up its files."""

    def __init__(self, folder: str, name: str) -> None:
        self._folder = folder
        self._name = name

    def _index(self, key: Any) -> Any:
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:8]
        return caching.IndexDataCacheFile(self._folder, f"{self._name}.{digest}", None)

    def load(self, key: Any) -> Any:
        return self._index(key).load(key)

    def save(self, key: Any, compiled: Any) -> None:
        index = self._index(key)
        index.flush()  # It may be damaged, and saving reads it first.
        index.save(key, compiled)


class KernelCache(caching.FunctionCache):
    """A damaged file is made anew, and a full disk is skipped."""

    _impl_class = _Files

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file: Any = _Entries(self._cache_path, self._impl.filename_base)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)
