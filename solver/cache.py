"""Where compiled kernels are kept between processes.

numba notices neither a changed callee in another file nor one file imported under two package
names. So each module gets a folder named by the package and a hash of all the source it imports.
"""

import hashlib
import os
import re
import sys
import tempfile
from functools import cache
from pathlib import Path

_RELATIVE_IMPORT = re.compile(r"^ *from (\.+)([\w.]*) import ([\w, ]*)", re.MULTILINE)


@cache
def _root() -> Path | None:
    """$AA_ADMM_CACHE or the user's cache folder, whichever is first writable."""
    home = Path(os.path.expanduser("~"))
    user = {
        "win32": os.environ.get("LOCALAPPDATA") or home / "AppData" / "Local",
        "darwin": home / "Library" / "Caches",
    }.get(sys.platform, os.environ.get("XDG_CACHE_HOME") or home / ".cache")
    for folder in filter(None, [os.environ.get("AA_ADMM_CACHE"), Path(user) / "aa_admm"]):
        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return Path(folder)
    return None


@cache
def _imports(file: Path) -> list[Path]:
    found = []
    for dots, module, names in _RELATIVE_IMPORT.findall(file.read_text(encoding="utf-8")):
        base = file.parents[len(dots) - 1].joinpath(*module.split("."))
        found += [base.with_suffix(".py"), base / "__init__.py"]
        found += [base / f"{name.strip()}.py" for name in names.split(",")]
    return [path for path in found if path.is_file()]


@cache
def folder_for(file: Path) -> Path | None:
    """The cache folder for the kernels of one source file; None if nowhere is writable."""
    root = _root()
    if root is None:
        return None
    sources, pending = set(), [file]
    while pending:
        source = pending.pop()
        if source not in sources:
            sources.add(source)
            pending += _imports(source)
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sorted(sources)))
    return root / __name__.removesuffix(".solver.cache") / f"{file.stem}-{digest.hexdigest()[:16]}"


def compiling() -> bool:
    """Whether the kernels that all mesh jobs share have yet to be compiled. Imports no numba.

    Once they are, the first run of another kind of job still compiles its own.
    """
    folder = folder_for(Path(__file__).parent / "kernels" / "cholesky" / "factor.py")
    python = f"py{sys.version_info.major}{sys.version_info.minor}"
    return folder is None or not any(folder.rglob(f"*.{python}.nbi"))
