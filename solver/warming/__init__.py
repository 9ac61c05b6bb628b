"""Compiling kernels in another process, so that a program with a window need not freeze.

A sample is a module of the solver, named as in "shape.sample", whose `run()` solves a tiny job of
its kind. A child process runs it, which leaves the kernels in the disk cache. Whatever that
misses is compiled on first use, as it is without any of this.

A job with two samples compiles on two cores, if each begins with kernels that the other needs last.
"""

import hashlib
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Generator, Iterable
from contextlib import suppress
from functools import cache
from importlib import import_module, util
from pathlib import Path
from typing import Any

from ..cache import SOLVER, cache_root, folder_for, keep_in, kernel_count
from ..kernels.support import numba_trouble

__all__ = ["is_compiling", "keep_in", "numba_trouble", "ready", "start", "stop"]

LIBRARIES = ("numba", "scipy.sparse", "scipy.sparse.csgraph", "scipy.spatial")


class _Child:
    """It writes a byte for each kernel."""

    def __init__(self, sample: str, receipt: Path) -> None:
        receipt.parent.mkdir(parents=True, exist_ok=True)
        self.kernels = kernel_count(_file(sample))
        self._log = tempfile.TemporaryFile("a+b", 0, dir=receipt.parent)  # noqa: SIM115
        package = __name__.removesuffix(".solver.warming")
        places = {"PYTHONPATH": os.pathsep.join(sys.path), "AA_ADMM_CACHE": str(cache_root())}
        self.process = subprocess.Popen(
            [sys.executable, "-P", Path(__file__).with_name("child.py"), package, sample, receipt],
            env=os.environ | places,
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )

    def written(self) -> bytes:
        self._log.seek(0)
        return self._log.read()

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        self._log.close()


_children: dict[str, _Child] = {}
_stopped: set[str] = set()
"""The samples that only `ready` starts again."""


def start(samples: Iterable[str]) -> None:
    """Begin to compile what the `samples` lack. Cheap, and loads neither numba nor scipy."""
    for sample in samples:
        receipt = _receipt(sample)
        if receipt and sample not in {*_children, *_stopped} and not receipt.exists():
            with suppress(OSError):  # Without a child, kernels compile when they are called.
                _children[sample] = _Child(sample, receipt)


def is_compiling(samples: Iterable[str]) -> bool:
    return any(_children[s].process.poll() is None for s in samples if s in _children)


def ready(samples: Iterable[str]) -> Generator[float | None, None, None]:
    """Yield None between loading libraries, and then the share compiled until no child is due."""
    samples = list(samples)
    _stopped.difference_update(samples)
    start(samples)
    children = [_children[sample] for sample in samples if sample in _children]
    for library in LIBRARIES if samples else ():
        import_module(library)
        yield None
    if samples and not numba_trouble():
        from ..kernels.disk import prepare_numba

        prepare_numba()
        yield None
    while is_compiling(samples):
        compiled = sum(len(child.written()) for child in children)
        yield min(compiled / max(child.kernels for child in children), 0.99)


def stop() -> None:
    """End the children. The kernels that they have finished are kept."""
    _stopped.update(_children)
    while _children:
        _children.popitem()[1].close()


def _file(sample: str) -> Path:
    return SOLVER.joinpath(*sample.split(".")).with_suffix(".py")


@cache
def _receipt(sample: str) -> Path | None:
    """The file that a child leaves when it has finished. None if there is no cache.

    The machine's name stands for its processor, which only numba can tell. On a like machine, a
    child finds everything in the cache and soon ends.
    """
    folder = folder_for(_file(sample))
    numba: Any = util.find_spec("numba")
    facts = platform.node(), sys.version, os.stat(numba.origin).st_mtime
    return folder and folder / hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
