"""Compiling ahead, in a child process."""

import json
import os
import shutil
import subprocess
import sys
from functools import cache
from importlib import import_module
from pathlib import Path

import bpy
import numpy as np
import pytest
from blender_scenes import add_floor
from prop_scenes import add_box, add_hair, add_rope, attach

import aa_admm
from aa_admm.aa_admm_addon.common.features import roles
from aa_admm.solver.kernels.jit import Deferred

SAMPLE = """
from .mesh.grids import square_grid
from .mesh.triangles import vertex_areas
from .admm.vectors import distance
import numpy as np

def run(count=4):
    vertex_areas(*square_grid(3))
    assert distance(np.ones(count), np.zeros(count), np.ones(count, np.float32)) == count
"""
CLICK = """
import json, sys, time
from bl_ext.shop.aa_admm.solver import warming, tiny
warming.start(["tiny"])
assert "numba" not in sys.modules
children = [child.process for child in warming._children.values()]
assert warming.is_compiling(["tiny"]) == bool(children)
if "escape" in sys.argv:
    warming.stop()
    warming.start(["tiny"])
    sys.exit(len(warming._children) or not children[0].returncode)
shares = {done for done in warming.ready(["tiny"]) if not time.sleep(0.01)} - {None}
assert not warming.is_compiling(["tiny"])
from numba.core import event
with event.install_recorder("numba:compile") as compiled:
    tiny.run(10**6)
statuses = [child.poll() for child in children]
print(json.dumps([statuses, sorted(shares), len(compiled.buffer)]))
"""


def test_a_child_compiles_once_for_every_copy_of_the_extension(tmp_path):
    def click(install, *arguments):
        solver = tmp_path / install / "bl_ext" / "shop" / "aa_admm" / "solver"
        shutil.copytree(Path(aa_admm.__file__).parent / "solver", solver, copy_function=shutil.copy)
        (solver / "tiny.py").write_text(SAMPLE)
        environment = {"AA_ADMM_CACHE": str(tmp_path / "cache"), "NUMBA_NUM_THREADS": "2"}
        command = [sys.executable, "-B", "-c", CLICK, *arguments]
        return subprocess.check_output(
            command, cwd=tmp_path / install, env=os.environ | environment
        )

    click("stopped", "escape")
    statuses, shares, compiled = json.loads(click("first"))
    assert (statuses, compiled) == ([0], 0)
    assert shares[0] < shares[-1] < 1
    assert json.loads(click("elsewhere")) == [[], [], 0]


def kernels_called(work):
    """By name, with the types of their arguments, which is what numba compiles for."""
    from numba import typeof

    called = set()
    call = Deferred.__call__

    def record(kernel, *arguments):
        called.add((kernel.__module__, kernel.__name__, *map(typeof, arguments)))
        return call(kernel, *arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Deferred, "__call__", record)
        work()
    return called


@cache
def kernels_of(*samples):
    runs = [import_module(f"aa_admm.solver.{sample}").run for sample in samples]
    return set().union(*map(kernels_called, runs))


@pytest.mark.parametrize(
    "example", ["FLAG", "DRAPE", "SOFT_BODY", "GLASS_ROOF", "WIRE_NET", "GRIDSHELL"]
)
def test_a_roles_samples_have_the_kernels_of_its_examples(scene, example):
    scene.frame_end = 12
    needed = kernels_called(lambda: bpy.ops.aa_admm.add_example(example=example))
    role = roles()[bpy.context.object.aa_admm.role]
    needed |= kernels_called(bpy.ops.aa_admm.solve if role.key == "SHAPE" else bpy.ops.aa_admm.bake)
    assert len(needed) > 10
    assert needed - kernels_of(*role.samples) == set()


def test_the_bakes_samples_have_the_kernels_of_ropes_rigid_bodies_and_attachments(scene):
    scene.frame_end = 8
    bpy.ops.aa_admm.add_example(example="HAMMOCK")
    samples = bpy.types.AA_ADMM_OT_bake.samples(bpy.context)
    assert kernels_called(bpy.ops.aa_admm.bake) - kernels_of(*samples) == set()


def test_the_bakes_samples_have_the_kernels_of_bounce_twist_and_hair_roots(scene):
    scene.frame_end = 4
    add_floor()
    box = add_box(0.1, (0, 0, 0.08))
    box.aa_admm.rigid.bounce = box.aa_admm.rigid.rolling_resistance = 0.5
    attach(add_rope(np.linspace((0, 0, 0.14), (0, 0, 0.3), 5)), box, [0, 1])
    add_hair(np.linspace((1, 0, 0), (1.1, 0, 0.1), 4)[None])
    samples = bpy.types.AA_ADMM_OT_bake.samples(bpy.context)
    needed = kernels_called(bpy.ops.aa_admm.bake)
    assert {"_resolve", "joint_torques"} <= {name for _, name, *_ in needed}
    assert needed - kernels_of(*samples) == set()


def test_contact_compiles_beside_a_body_and_needs_nothing_of_its_solve():
    contact = kernels_of("simulation.contact.sample")
    assert len(contact) > 10
    later = {kernel for kernel in contact if kernel[1] == "keys_of"}  # For when islands meet.
    assert contact - later < kernels_of("simulation.bodies.cloth.sample")
    assert not [module for module, *_ in contact if "cholesky" in module or ".admm." in module]


def test_the_samples_have_the_kernels_of_a_vault_and_its_parts():
    bpy.ops.aa_admm.add_example(example="VAULT")
    bpy.context.object.aa_admm.solver.max_iterations = 2
    assert kernels_called(bpy.ops.aa_admm.find_form) == set()
    for work, samples in (("solve", roles()["SHAPE"].samples), ("build_panels", ["panels.sample"])):
        needed = kernels_called(getattr(bpy.ops.aa_admm, work))
        assert needed - kernels_of(*samples) == set() != needed


def test_the_samples_have_the_kernels_of_seams_and_of_geodesics():
    def lay():
        bpy.ops.mesh.primitive_plane_add()
        bpy.ops.aa_admm.lay_seams(width=0.7)
        bpy.ops.aa_admm.lay_net(kind="GEODESIC", edge_length=0.5)

    assert kernels_called(lay) - kernels_of(*roles()["SHAPE"].samples) == set()


@pytest.mark.parametrize("feature", ["imaging", "geodesic"])
def test_the_other_samples_call_their_own_kernels(feature):
    assert any(f".{feature}." in module for module, *_ in kernels_of(f"{feature}.sample"))


def test_the_bakes_samples_have_the_kernels_of_a_proxy(scene):
    scene.frame_end = 2
    bpy.ops.aa_admm.add_example(example="FLAG")
    bpy.context.object.aa_admm.cloth.proxy_size = 0.2
    samples = bpy.types.AA_ADMM_OT_bake.samples(bpy.context)
    assert kernels_called(bpy.ops.aa_admm.bake) - kernels_of(*samples) == set()


def test_the_bakes_samples_have_the_kernels_of_tears_creases_and_dents(scene):
    scene.frame_end = 2
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=4, y_subdivisions=4, size=0.2)
    bpy.ops.aa_admm.apply_preset(preset="foil")
    sheet = bpy.context.object
    sheet.vertex_groups.new(name="Pins").add([0, 4], 1, "REPLACE")
    sheet.aa_admm.pin_group, sheet.aa_admm.cloth.tear_strain = "Pins", 1e-5
    bpy.ops.mesh.primitive_cube_add(size=0.1, location=(0, 0, 1))
    bpy.ops.aa_admm.apply_preset(preset="clay")
    samples = bpy.types.AA_ADMM_OT_bake.samples(bpy.context)
    assert kernels_called(bpy.ops.aa_admm.bake) - kernels_of(*samples) == set()
    assert sheet.modifiers[0].node_group["aa_admm_tears"]
