"""The script that compiles a sample's kernels: `child.py PACKAGE SAMPLE RECEIPT`."""

import gc
import os
import sys
from importlib import import_module, util
from pathlib import Path
from types import ModuleType
from typing import Any

from numba.core import event


class Counter(event.Listener):
    """Writes a byte for each kernel that is kept on disk."""

    def on_start(self, compilation: Any) -> None:
        pass

    def on_end(self, compilation: Any) -> None:
        if compilation.data["dispatcher"].stats.cache_path:
            os.write(1, b".")


def import_as(package: str) -> None:
    """Compiled kernels name their modules, so the package gets the name that it has in Blender."""
    parents = package.split(".")[:-1]
    for depth in range(1, len(parents) + 1):
        name = ".".join(parents[:depth])
        sys.modules[name] = ModuleType(name)
    spec: Any = util.spec_from_file_location(package, Path(__file__).parents[2] / "__init__.py")
    sys.modules[package] = util.module_from_spec(spec)


def main(package: str, sample: str, receipt: str) -> None:
    gc.disable()  # It takes an eighth of the compiler's time, and this process is short-lived.
    import_as(package)
    if import_module(f"{package}.solver.kernels.support").numba_trouble():
        return  # Nothing would be kept.
    with event.install_listener("numba:compile", Counter()):
        import_module(f"{package}.solver.{sample}").run()
        import_module(f"{package}.solver.kernels.pool").pool_of(2)
    Path(receipt).touch()
    os._exit(0)  # A job is waiting, and tidying up takes half a second.


if __name__ == "__main__":
    main(*sys.argv[1:])
