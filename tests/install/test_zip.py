"""The Linux zip, in a clean profile, in a Python that has only bpy and what bpy requires."""

import importlib.metadata
import json
import os
import platform
import shutil
import subprocess
import sys
import textwrap
import venv
import zipfile
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).resolve().parents[2]
pytestmark = [
    pytest.mark.install,
    pytest.mark.skipif(
        (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="installs the Linux zip"
    ),
]

PRELUDE = """
import json, sys, bpy
MODULE = "bl_ext.user_default.aa_admm"
def install(path):
    bpy.ops.extensions.package_install_files(
        filepath=path, repo="user_default", enable_on_install=True
    )
    bpy.ops.wm.save_userpref()
def solve():
    bpy.ops.aa_admm.add_example(example="GLASS_ROOF")
    bpy.ops.aa_admm.solve()
    report = bpy.context.object.aa_admm.report
    assert report.summary.startswith("Flat to") and not report.warnings and report.plot
"""


class Machine:
    """A user's computer: an interpreter with bpy, a Blender profile and a kernel cache."""

    def __init__(self, folder):
        self.folder = folder
        self.cache = folder / "cache"
        self.extension = folder / "profile" / "extensions" / "user_default" / "aa_admm"
        (folder / "profile").mkdir()
        venv.create(folder / "python", symlinks=True)
        self._lend("bpy", next(folder.glob("python/lib/*/site-packages")))

    def _lend(self, name, packages):
        """Link an installed distribution and its requirements, rather than download them again."""
        distribution = importlib.metadata.distribution(name)
        for top in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
            if not (packages / top).exists():
                (packages / top).symlink_to(distribution.locate_file(top))
        for requirement in map(Requirement, distribution.requires or ()):
            if not requirement.marker or requirement.marker.evaluate({"extra": ""}):
                self._lend(requirement.name, packages)

    def run(self, code):
        environment = {
            "PATH": os.defpath,
            "HOME": str(self.folder),
            "BLENDER_USER_RESOURCES": str(self.folder / "profile"),
            "AA_ADMM_CACHE": str(self.cache),
        }
        command = [self.folder / "python/bin/python", "-c", PRELUDE + textwrap.dedent(code)]
        done = subprocess.run(
            command, cwd=self.folder, env=environment, capture_output=True, text=True, timeout=600
        )
        assert done.returncode == 0, done.stdout + done.stderr
        assert "Traceback" not in done.stdout + done.stderr
        return done.stdout

    def compiled(self):
        return {path: path.stat().st_mtime_ns for path in self.cache.rglob("*.nbc")}


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    command = [ROOT / "tools" / "build_extension.py", "--platform", "linux-x64", "--output", folder]
    command += ["--python", f"cp3{sys.version_info.minor}"]
    subprocess.run([sys.executable, *command], check=True, timeout=900)
    yield (path := next(folder.glob("*.zip")))
    path.unlink()


@pytest.fixture(scope="module")
def machine(archive, tmp_path_factory):
    """With the zip installed, and one solve behind it."""
    machine = Machine(tmp_path_factory.mktemp("machine"))
    machine.first_use = machine.run(f"""
        import importlib.util
        assert not importlib.util.find_spec("numba") and not importlib.util.find_spec("aa_admm")
        install({json.dumps(str(archive))})
        print("numba loaded:", "numba" in sys.modules or "scipy" in sys.modules)
        solve()
    """)
    yield machine
    shutil.rmtree(machine.folder)


def test_the_zip_holds_the_product_and_its_own_wheels_only(archive):
    names = zipfile.ZipFile(archive).namelist()
    tops = {"__init__.py", "blender_manifest.toml", "LICENSE"}
    assert {name.split("/")[0] for name in names} == tops | {
        "solver",
        "aa_admm_addon",
        "presets",
        "wheels",
    }
    assert ["manylinux" in name for name in names if name.endswith(".whl")] == [True] * 3
    assert archive.stat().st_size < 150e6
    assert not [name for name in names if "__pycache__" in name]


def test_enabling_is_light_and_the_first_solve_says_that_it_compiles(machine):
    assert "numba loaded: False" in machine.first_use
    assert "Compiling" in machine.first_use


def test_a_child_compiles_with_the_bundled_wheels_and_the_product_works(machine):
    printed = machine.run(f"""
        import importlib, runpy
        bpy.ops.preferences.addon_enable(module=MODULE)
        warming = importlib.import_module(MODULE + ".solver.warming")
        warming.start(["geodesic.sample"])
        assert warming._children["geodesic.sample"].process.wait() == 0
        bpy.ops.aa_admm.geodesic_distance()
        print("Measured")
        runpy.run_path({json.dumps(str(ROOT / "tests" / "install" / "first_jobs.py"))})
    """)
    assert "Compiling" not in printed.partition("Measured")[0]


def test_a_later_process_compiles_nothing_and_never_writes_to_the_install_folder(machine):
    # File modes do not bind root, so the folder is also watched for changes.
    paths = [machine.extension, *machine.extension.rglob("*")]
    modes = {path: path.stat().st_mode for path in paths}
    compiled = machine.compiled()
    try:
        for path, mode in modes.items():
            path.chmod(mode & ~0o222)
        printed = machine.run("""
            sys.dont_write_bytecode = True
            bpy.ops.preferences.addon_enable(module=MODULE)
            solve()
            bpy.ops.preferences.addon_disable(module=MODULE)
            assert not hasattr(bpy.types.Object, "aa_admm")
            bpy.ops.preferences.addon_enable(module=MODULE)
            solve()
        """)
    finally:
        for path, mode in modes.items():
            path.chmod(mode)
    assert "Compiling" not in printed
    assert compiled
    assert machine.compiled() == compiled
    assert {machine.extension, *machine.extension.rglob("*")} == set(paths)
    assert not list(machine.extension.rglob("*.nb[ic]"))


def test_an_upgrade_recompiles_what_changed_and_keeps_the_users_presets(machine, archive):
    upgrade = machine.folder / "upgrade.zip"
    with zipfile.ZipFile(archive) as old, zipfile.ZipFile(upgrade, "w") as new:
        for name in old.namelist():
            data = old.read(name)
            if name == "blender_manifest.toml":
                data = data.replace(b'\nversion = "', b'\nversion = "9')
            elif name == "solver/kernels/bvh.py":
                data += b"# A later version.\n"
            new.writestr(name, data)
    before = machine.compiled()
    machine.run(f"""
        bpy.ops.preferences.addon_enable(module=MODULE)
        solve()
        bpy.ops.aa_admm.save_preset(name="Mine")
        install({json.dumps(str(upgrade))})
        solve()
        bpy.ops.aa_admm.apply_preset(preset="mine")
    """)
    assert 'version = "9' in (machine.extension / "blender_manifest.toml").read_text()
    assert any(path.name.startswith("bvh.") for path in machine.compiled().keys() - before.keys())
