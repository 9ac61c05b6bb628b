"""The manual's recipe: one new file is a constraint of the whole product."""

import os
import re
import subprocess
import sys
from dataclasses import make_dataclass
from pathlib import Path

import pytest

from aa_admm.aa_admm_addon.shape.settings import _constraint_table
from aa_admm.solver.settings import Choice, Setting
from aa_admm.solver.shape import KINDS, Constraint
from aa_admm.solver.shape.constraints import _by_key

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


def table_with(key="NEW", number=99, option="height", unit="LENGTH"):
    field = option, float, Setting("Height", "", -1.0, (-5, 5), unit).field()
    words = {"kind": Choice(key, "New", "", number)}
    new = make_dataclass("New", [field], bases=(Constraint,), namespace=words, frozen=True)
    return _constraint_table(_by_key([*KINDS.values(), new]))


@pytest.mark.parametrize(
    ("clash", "message"),
    [
        ({"option": "tolerance"}, "option 'tolerance' of the constraint NEW"),
        ({"option": "soft"}, "option 'soft' of the constraint NEW"),
        ({"option": "vertex_group"}, "option 'vertex_group' of the constraint NEW"),
        ({"option": "allowance", "unit": "ROTATION"}, "option 'allowance' differs"),
        ({"number": 4}, r"^the constraints Conical and New both have the number 4; \D+\d+$"),
        ({"key": "PLANAR"}, "Planar and New both have the key PLANAR$"),
    ],
)
def test_a_clash_is_refused_by_name(clash, message):
    with pytest.raises(ImportError, match=message):
        table_with(**clash)


def test_a_shared_property_has_room_for_each_kinds_range():
    assert table_with(option="allowance")["allowance"].limits == (-5, 1e9)
