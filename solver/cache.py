"""Where compiled kernels are kept between processes.

numba notices neither a changed callee in another file nor one file imported under two package
names. So each module gets a folder named by the package and a hash of all the source it imports.

The files hold pickles and machine code, so whoever can write them can run code as this user.
"""

import hashlib
import os
import re
import secrets
import stat
import sys
import warnings
from functools import cache
from pathlib import Path

SOLVER = Path(__file__).parent
_KERNEL = re.compile(rb"^@(?:kernel|threaded)", re.MULTILINE)
_RELATIVE_IMPORT = re.compile(r"^ *from (\.+)([\w.]*) import ([\w, ]*)", re.MULTILINE)


_host_folder: str | None = None


def keep_in(folder: str) -> None:
    """Prefer the `folder` that a host program offers to the user's cache. Call it before a job."""
    global _host_folder
    _host_folder = folder
    cache_root.cache_clear()
    folder_for.cache_clear()


@cache
def cache_root() -> Path | None:
    """$AA_ADMM_CACHE, the host's folder or the user's: the first that is writable and private."""
    home = Path(os.path.expanduser("~"))
    user = {
        "win32": os.environ.get("LOCALAPPDATA") or home / "AppData" / "Local",
        "darwin": home / "Library" / "Caches",
    }.get(sys.platform, os.environ.get("XDG_CACHE_HOME") or home / ".cache")
    choices = [os.environ.get("AA_ADMM_CACHE"), _host_folder, str(Path(user) / "aa_admm")]
    for folder in filter(None, choices):
        path = Path(folder)
        try:
            path.mkdir(0o700, parents=True, exist_ok=True)
            # Not `tempfile`, which on Windows retries a denied folder almost without end.
            probe = path / secrets.token_hex(8)
            probe.touch(exist_ok=False)
            probe.unlink()
            if _is_private(path.resolve()):
                return path
        except OSError:
            continue
        warnings.warn(
            f"Other users can write to {path}, so no kernels are kept there", stacklevel=1
        )
    return None


def _is_private(folder: Path) -> bool:
    """Whether no other user can write to the folder, or put another in its place."""
    if sys.platform == "win32":  # Its permissions are not these bits.
        return True
    for path in (folder, *folder.parents):
        status = path.stat()
        # Many systems give each user a group of their own, under the same number.
        is_own_group = status.st_gid == os.getegid() == os.geteuid()
        shared = status.st_mode & (stat.S_IWOTH if is_own_group else stat.S_IWOTH | stat.S_IWGRP)
        keeps_entries = path != folder and status.st_mode & stat.S_ISVTX  # as /tmp does
        if (shared and not keeps_entries) or (path == folder and status.st_uid != os.geteuid()):
            return False
    return True


@cache
def _imports(file: Path) -> list[Path]:
    found = []
    for dots, module, names in _RELATIVE_IMPORT.findall(file.read_text(encoding="utf-8")):
        base = file.parents[len(dots) - 1].joinpath(*module.split("."))
        found += [base.with_suffix(".py"), base / "__init__.py"]
        found += [base / f"{name.strip()}.py" for name in names.split(",")]
    return [path for path in found if path.is_file()]


def _sources(file: Path) -> list[Path]:
    """The file, and all of the solver that it imports."""
    sources, pending = set(), [file]
    while pending:
        source = pending.pop()
        if source not in sources:
            sources.add(source)
            pending += _imports(source)
    return sorted(sources)


@cache
def folder_for(file: Path) -> Path | None:
    """The cache folder for the kernels of one source file; None if nowhere is writable."""
    root = cache_root()
    if root is None:
        return None
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in _sources(file)))
    return root / __name__.removesuffix(".solver.cache") / f"{file.stem}-{digest.hexdigest()[:16]}"


def kernel_count(file: Path) -> int:
    """How many kernels the file can reach."""
    return sum(len(_KERNEL.findall(source.read_bytes())) for source in _sources(file))


def compiling() -> bool:
    """Whether the kernels that all mesh jobs share have yet to be compiled. Imports no numba.

    Once they are, the first run of another kind of job still compiles its own.
    """
    folder = folder_for(SOLVER / "kernels" / "cholesky" / "factor.py")
    python = f"py{sys.version_info.major}{sys.version_info.minor}"
    return folder is None or not any(folder.rglob(f"*.{python}.*.nbi"))
