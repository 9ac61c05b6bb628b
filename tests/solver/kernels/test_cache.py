import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import aa_admm.solver
from aa_admm.solver import cache

SCRIPT = """
import numpy as np
from copied.solver.mesh.triangles import vertex_areas
print(vertex_areas(6 * np.eye(3), np.array([[0, 1, 2]]))[0, 0])
"""


def test_a_kernel_is_compiled_again_when_a_helper_in_another_file_changes(tmp_path):
    solver = tmp_path / "copied" / "solver"
    shutil.copytree(Path(aa_admm.solver.__file__).parent, solver)

    def run():
        environment = {**os.environ, "AA_ADMM_CACHE": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", SCRIPT]
        return float(subprocess.check_output(command, cwd=tmp_path, env=environment))

    assert run() == 6
    assert list((tmp_path / "cache").rglob("*.nbi"))
    helpers = solver / "kernels" / "points.py"
    helpers.write_text(helpers.read_text().replace("return turn(a", "return -turn(a"))
    assert run() == -6


def solve(folder, before=""):
    """What a new process prints for one kernel."""
    script = f"""
import numpy as np
from aa_admm.aa_admm_addon.common.compiling import announcing_compilation
from aa_admm.solver.mesh.triangles import vertex_areas
{before}
with announcing_compilation(print):
    assert vertex_areas(6 * np.eye(3), np.array([[0, 1, 2]]))[0, 0] == 6
"""
    environment = {**os.environ, "AA_ADMM_CACHE": str(folder)}
    return subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)


def test_a_damaged_cache_heals_and_only_compiling_is_announced(tmp_path):
    assert solve(tmp_path).count("Compiling") == 1
    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(b"")
    full_disk = (
        "import resource, signal; signal.signal(signal.SIGXFSZ, signal.SIG_IGN);"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))"
    )
    printed = [solve(tmp_path, full_disk), solve(tmp_path), solve(tmp_path)]
    assert [text.count("Compiling") for text in printed] == [1, 1, 0]


@pytest.mark.parametrize("shared", ["cache", "."])
def test_a_folder_that_others_can_write_to_is_passed_over(tmp_path, monkeypatch, shared):
    wanted = tmp_path / "farm" / "cache"
    wanted.mkdir(parents=True)
    monkeypatch.setenv("AA_ADMM_CACHE", str(wanted))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert cache.cache_root.__wrapped__() == wanted
    (tmp_path / "farm" / shared).chmod(0o777)
    with pytest.warns(UserWarning, match="Other users can write"):
        assert cache.cache_root.__wrapped__() == tmp_path / "aa_admm"
