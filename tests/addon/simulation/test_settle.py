"""Settle drapes things to rest, and their bake starts from there."""

import bpy
import numpy as np
import pytest
from blender_scenes import (
    add_curtain,
    add_rig,
    add_sheet,
    bake,
    inventory,
    largest_stretch,
    pin,
    played,
    reopen,
    shown,
    triangles_of,
)
from numpy.testing import assert_allclose

from aa_admm.aa_admm_addon.common.jobs import Stop
from aa_admm.aa_admm_addon.simulation.settling import job
from aa_admm.aa_admm_addon.simulation.staleness.notices import STALE, notices
from aa_admm.solver.slices import finish


def add_tablecloth():
    bpy.ops.mesh.primitive_cylinder_add(radius=0.35, depth=0.7, location=(0, 0, -0.35))
    bpy.ops.aa_admm.apply_preset(preset="collider")
    return add_sheet(25, 1.1, 0.05, "Tablecloth")


def test_a_small_settled_flap_is_not_jerked_by_its_pins():
    flap = add_sheet(5, 0.15)
    pin(flap, range(5))
    flap.aa_admm.cloth.damping = 10
    bpy.ops.aa_admm.settle()
    bake(3)
    assert np.ptp(played(flap), axis=0).max() < 0.001


def test_a_settled_tablecloth_stays_put_in_its_bake_and_after_that_is_freed(tmp_path):
    cloth = add_tablecloth()
    before, flat = inventory(), shown(cloth, 1)
    bpy.ops.aa_admm.settle()
    cloth = reopen(tmp_path)["Tablecloth"]
    draped = shown(cloth, 1)
    assert draped[:, 2].min() < -0.25
    assert largest_stretch(np.array([flat, draped]), triangles_of(cloth)) < 0.015
    bake(96)
    assert np.linalg.norm(played(cloth) - draped, axis=2).max() < 0.02
    bpy.ops.aa_admm.free_bake()
    assert_allclose(shown(cloth, 9), draped)
    bake(2)
    bpy.ops.aa_admm.settle()
    assert notices(bpy.context.scene) == [STALE]
    bpy.ops.aa_admm.free_bake()
    bpy.ops.aa_admm.clear_settled()
    assert inventory() == before


def test_only_the_selected_settle_and_a_rig_still_carries_the_pins():
    other = add_sheet(height=3, name="Other")
    cape = add_sheet(7, height=1)
    pin(cape, range(7))
    add_rig(cape, {1: (0.3, 0.2, 0), 6: (0.3, 0.6, 0)})
    cape.modifiers.new("Solidify", "SOLIDIFY").show_viewport = False
    skinned = played(cape, range(1, 7))
    cape.select_set(True)
    bpy.ops.aa_admm.settle()
    assert not other.modifiers
    assert shown(cape, 1)[-1, 2] < skinned[0, 6, 2] - 0.9
    bake(6)
    assert cape.modifiers.keys() == ["Armature", "AA-ADMM Settled", "AA-ADMM Bake", "Solidify"]
    assert_allclose(played(cape)[:, :7], skinned[:, :7], atol=1e-5)


def test_what_nothing_holds_is_named_and_left_alone():
    add_sheet(3).aa_admm.cloth.air_drag = 0
    before = inventory()
    with pytest.raises(RuntimeError, match="Sheet keeps falling"):
        bpy.ops.aa_admm.settle()
    assert inventory() == before


def test_a_hook_that_is_moved_meanwhile_drags_the_cloth_and_leaves_its_size(monkeypatch):
    monkeypatch.setattr(job, "LOOK_SECONDS", 0)
    obj = add_curtain()
    obj.aa_admm.cloth.air_drag = 1
    flat = shown(obj, 1)
    bpy.ops.object.empty_add()
    hook = obj.modifiers.new("Hook", "HOOK")
    hook.object, hook.vertex_group, hook.falloff_type = bpy.context.object, "Pins", "NONE"
    settling = job.settle(bpy.context, [obj], watched=True)

    def wait_for_rest():
        for _ in range(9):
            next(settling)
        while not ((progress := next(settling)) and progress.idle):
            pass

    wait_for_rest()
    hook.object.location = (0.5, 0, 1)
    wait_for_rest()
    with pytest.raises(StopIteration) as end:
        settling.throw(Stop())
        finish(settling)
    assert end.value.value.warnings == ()
    obj.select_set(True)
    bpy.ops.aa_admm.settle()  # It now finds the hook moved, and has to remember the size.
    bake(12)
    frames = played(obj)
    assert_allclose(frames[:, 0], np.tile(flat[0] + (0.5, 0, 1), (12, 1)), atol=1e-5)
    assert frames[-1, :, 2].min() == pytest.approx(0, abs=0.06)
    assert np.linalg.norm(frames - frames[0], axis=2).max() < 0.02


def test_settling_again_keeps_the_unstressed_shape():
    shelf = add_sheet(7, 0.2)
    pin(shelf, range(14))
    shelf.aa_admm.cloth.bending = 3e-3
    sags = []
    for _ in range(3):
        bpy.ops.aa_admm.settle()
        sags.append(-shown(shelf, 1)[:, 2].min())
    assert sags[0] > 0.01
    assert sags[2] == pytest.approx(sags[0], rel=0.05)
