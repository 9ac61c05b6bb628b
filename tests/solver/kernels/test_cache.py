import os
import shutil
import subprocess
import sys
from pathlib import Path

import aa_admm.solver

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


def test_compiling_is_announced_once_and_loading_from_the_cache_is_not(tmp_path):
    script = """
import numpy as np
from aa_admm.aa_admm_addon.common.compiling import announcing_compilation
from aa_admm.solver.mesh.triangles import vertex_areas
with announcing_compilation(print):
    vertex_areas(np.eye(3), np.array([[0, 1, 2]]))
"""
    command = [sys.executable, "-c", script]
    environment = {**os.environ, "AA_ADMM_CACHE": str(tmp_path)}
    printed = [subprocess.check_output(command, env=environment, text=True) for _ in range(2)]
    assert [text.count("Compiling") for text in printed] == [1, 0]
