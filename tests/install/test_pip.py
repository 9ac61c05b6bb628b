"""The pip package, from a built wheel and from a git URL, run outside the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")
pytestmark = pytest.mark.install


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a git repository, so that building leaves the checkout clean."""
    folder = tmp_path_factory.mktemp("repository")
    unwanted = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "dist", "wheels")
    shutil.copytree(ROOT, folder, ignore=unwanted, dirs_exist_ok=True)
    git = ("git", "-C", folder, "-c", "user.name=Test", "-c", "user.email=test@example.invalid")
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "Test"]):
        run(*git, *arguments)
    return folder


@pytest.fixture(scope="module", params=["wheel", "git"])
def installed(request, repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    source = f"git+{repository.as_uri()}"
    if request.param == "wheel":
        run(*PIP, "wheel", "--no-deps", "--wheel-dir", folder, repository)
        source = next(folder.glob("*.whl"))
    run(*PIP, "install", "--no-deps", "--target", folder / "packages", source)
    return folder / "packages"


def product_files(root):
    patterns = ("__init__.py", "solver/**/*.py", "aa_admm_addon/**/*.py", "presets/*")
    return {path.relative_to(root) for pattern in patterns for path in root.glob(pattern)}


def test_every_module_and_preset_is_installed(installed):
    assert product_files(installed / "aa_admm") == product_files(ROOT)
    assert not (installed / "aa_admm" / "tests").exists()


def test_the_command_flattens_a_mesh(installed, tmp_path):
    steps = range(5)
    points = [f"v {x} {y} {0.05 * x * y + 0.1 * x * x}\n" for y in steps for x in steps]
    firsts = [5 * y + x + 1 for y in steps[:-1] for x in steps[:-1]]
    quads = np.array([(i, i + 1, i + 6, i + 5) for i in firsts])
    faces = ["f {} {} {} {}\n".format(*quad) for quad in quads]
    (tmp_path / "in.obj").write_text("".join(points + faces))
    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(installed)}}

    where = run(sys.executable, "-c", "import aa_admm; print(aa_admm.__file__)", **outside)
    assert where.startswith(str(installed))
    arguments = ("in.obj", "--preset", "planar_quads", "--tolerance", "1e-4", "-o", "out.obj")
    run(installed / "bin" / "aa-admm", "solve", *arguments, **outside)

    lines = (tmp_path / "out.obj").read_text().splitlines()
    corners = np.array([line.split()[1:4] for line in lines if line[:2] == "v "], float)[quads - 1]
    corners -= corners.mean(axis=1, keepdims=True)
    normals = np.linalg.svd(corners)[2][:, 2]
    assert np.abs(np.einsum("fkc,fc->fk", corners, normals)).max() <= 1e-4


def test_a_shot_bakes_and_a_surface_panelises(installed, tmp_path):
    jobs = (ROOT / "tests" / "install" / "first_jobs.py").read_text()
    start = "import bpy, aa_admm; aa_admm.register(); print(aa_admm.__file__)\n"
    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(installed)}}
    assert str(installed) in run(sys.executable, "-c", start + jobs, **outside)
