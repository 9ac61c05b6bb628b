"""Test as another platform: `python tools/platforms.py windows|arm FOLDER`, on Debian x86-64.

For Windows, wine runs Blender's Windows module, which installs our zip and presses every example.
For ARM, qemu runs the solver with code made for Apple's M1. Python for both comes from conda-forge,
through micromamba. FOLDER keeps the environments.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from build_extension import MANIFEST, ROOT, build

SCRIPTS = ROOT / "tests" / "platforms"
NUMPY = "numpy==1.26.*"
"""That of Blender 4.5, whose default integers have 32 bits on Windows."""


def run(*command: object, **environment: object) -> None:
    """Its output passes through a pipe, since Python under wine cannot use a file or a terminal."""
    variables = os.environ | {name: str(value) for name, value in environment.items()}
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(list(map(str, command)), env=variables, **streams) as process:
        for line in process.stdout:
            print(line.decode(errors="replace").rstrip(), flush=True)
    if process.returncode:
        sys.exit(f"{command[0]} ended with status {process.returncode}")


def install_debian(*packages: str) -> None:
    if subprocess.run(["dpkg", "--status", *packages], capture_output=True).returncode:
        as_root = ["sudo"] if os.geteuid() else []
        run(*as_root, "apt-get", "update", "-qq")
        run(*as_root, "apt-get", "install", "-qq", *packages, DEBIAN_FRONTEND="noninteractive")


def install_python(
    prefix: Path, system: str, conda: list[str], site: str, tags: list[str], wheels: list[str]
) -> None:
    """Python 3.11 for conda's `system`, with the `wheels` of pip's platform `tags` in `site`."""
    receipt = prefix / "installed.txt"
    if receipt.exists() and receipt.read_text() == repr(wheels):
        return
    if not shutil.which("micromamba"):
        sys.exit("Install micromamba first; it fetches Python for the other platform.")
    shutil.rmtree(prefix, ignore_errors=True)
    create = ["create", "--yes", "--quiet", "--prefix", prefix, "--platform", system]
    run("micromamba", *create, "--channel", "conda-forge", "python=3.11", *conda)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-compile", "--only-binary=:all:"]
    pip += ["--target", prefix / site, "--upgrade", "--python-version=3.11"]
    run(*pip, *(f"--platform={tag}" for tag in tags), *wheels)
    receipt.write_text(repr(wheels))


def windows(folder: Path) -> None:
    install_debian("wine", "wine64")
    python = folder / "windows"
    install_python(python, "win-64", [], "Lib/site-packages", ["win_amd64"], ["bpy==4.5.*", NUMPY])
    # Wine 8's C runtime lacks cexp, so Python's own is preferred. The rest would open dialogs.
    wine = {
        "WINEPREFIX": folder / "wine",
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree=;mshtml=;winedbg.exe=",
    }
    if not (folder / "wine").exists():
        run("wine", "winecfg", "-v", "win10", **wine)
    with tempfile.TemporaryDirectory() as scratch:
        archive = build("windows-x64", "cp311", Path(scratch))
        profile = Path(scratch, "profile")
        profile.mkdir()
        clean = {"BLENDER_USER_RESOURCES": f"Z:{profile}", "AA_ADMM_CACHE": "", "PYTHONPATH": ""}
        script = f"Z:{SCRIPTS / 'every_example.py'}", f"Z:{archive}"
        run("wine", python / "python.exe", *script, **wine, **clean)


def arm(folder: Path) -> None:
    install_debian("qemu-user")
    python = folder / "arm"
    bundled = set(re.findall(r"wheels/(\w+)-([\d.]+)-cp311", MANIFEST.read_text("utf-8")))
    wheels = [NUMPY, *sorted(f"{name}=={version}" for name, version in bundled)]
    libraries = ["sysroot_linux-aarch64=2.28", "libstdcxx"]
    tags = ["manylinux_2_28_aarch64", "manylinux2014_aarch64"]
    install_python(python, "linux-aarch64", libraries, "lib/python3.11/site-packages", tags, wheels)
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "aa_admm").symlink_to(ROOT)
        # Emulating pointer authentication would take most of the time.
        emulator = ["qemu-aarch64", "-cpu", "max,pauth=off,sve=off"]
        emulator += ["-L", python / "aarch64-conda-linux-gnu" / "sysroot"]
        run(
            *emulator, python / "bin" / "python3.11", SCRIPTS / "small_jobs.py",
            PYTHONPATH=scratch, AA_ADMM_CACHE=folder / "arm-kernels", OPENBLAS_NUM_THREADS=1,
            NUMBA_CPU_NAME="apple-m1", NUMBA_CPU_FEATURES="",
        )  # fmt: skip


if __name__ == "__main__":
    {"windows": windows, "arm": arm}[sys.argv[1]](Path(sys.argv[2]).resolve())
