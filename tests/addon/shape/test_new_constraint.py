"""The manual's recipe: one new file is a constraint of the whole product."""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[3]
PRESET = """format = 1
name = "High"
role = "SHAPE"
[[shape.constraints]]
kind = "HEADROOM"
height = 2.4
"""
# The folder gains the file without a copy of the package, which would compile every kernel again.
SCRIPT = """
import os, sys
from importlib.machinery import PathFinder

class AlsoHere:
    def find_spec(name, path, target=None):
        if name == "aa_admm.solver.shape.constraints":
            spec = PathFinder.find_spec(name, path)
            spec.submodule_search_locations.append(os.getcwd())
            return spec

sys.meta_path.insert(0, AlsoHere)
import bpy, aa_admm
aa_admm.register()
bpy.ops.mesh.primitive_plane_add()
bpy.ops.aa_admm.apply_preset(preset="high.toml")
bpy.ops.aa_admm.solve()
plane = bpy.context.object
assert all(abs(vertex.co.z - 2.4) < 0.0011 for vertex in plane.data.vertices)
print(plane.aa_admm.report.summary)
"""


def test_the_manuals_constraint_works_from_a_preset(tmp_path):
    (code,) = re.findall(r"```py\n(.*?)```", (ROOT / "docs/solver.md").read_text("utf-8"), re.S)
    (tmp_path / "headroom.py").write_text(code)
    (tmp_path / "high.toml").write_text(PRESET)
    environment = {**os.environ, "PWD": str(tmp_path)}
    command = [sys.executable, "-B", "-c", SCRIPT]
    printed = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
    assert "0 of 4 vertices over" in printed
    assert "High enough to" in printed
