"""Offset, speed and loops, and watching a bake as it is made."""

import bpy
import numpy as np
from blender_scenes import (
    add_curtain,
    add_sheet,
    bake,
    inventory,
    largest_stretch,
    pin,
    played,
    reopen,
    set_frames,
    shown,
    triangles_of,
)
from numpy.testing import assert_allclose

from aa_admm.aa_admm_addon.simulation.baking.job import bake as bake_job
from aa_admm.aa_admm_addon.simulation.staleness.notices import notices
from aa_admm.aa_admm_addon.simulation.storing import preview


def test_a_bake_is_offset_and_slowed_and_a_duplicate_keeps_its_own_timing(curtain, scene):
    bake(6)
    baked = played(curtain)
    twin = curtain.copy()
    twin.data = curtain.data.copy()
    curtain.aa_admm.playback.offset = 10
    curtain.aa_admm.playback.speed = 0.5
    assert_allclose(played(curtain, range(11, 23, 2)), baked, atol=1e-6)
    assert_allclose(shown(curtain, 3), baked[0])
    assert notices(scene) == []
    bake()
    assert_allclose(played(curtain, range(11, 23, 2)), baked, atol=1e-6)
    scene.collection.objects.link(twin)
    assert_allclose(played(twin), baked, atol=1e-6)


def test_a_looped_flag_leads_into_its_first_frame_and_plays_on(scene, storage):
    flag = add_sheet(9, 0.6, preset="flag")
    flag.rotation_euler.x = np.pi / 2
    pin(flag, range(0, 81, 9))
    rest = shown(flag, 1)
    if storage == "MODIFIER":
        flag.shape_key_add()
    bpy.ops.object.effector_add(type="WIND", rotation=(0, 1.45, 0.3))
    wind = bpy.context.object.field
    wind.strength, wind.noise, wind.seed = 7, 4, 1
    scene.aa_admm.loop = True
    bake(24)
    frames = played(flag, range(1, 27))
    steps = np.linalg.norm(np.diff(frames, axis=0), axis=2).mean(axis=1)
    jolts = np.linalg.norm(np.diff(frames, 2, axis=0), axis=2).mean(axis=1)
    assert 0.001 < steps[23] < 1.5 * steps[:12].max()
    assert jolts[22:24].max() < 1.5 * jolts[:11].max()
    assert_allclose(played(flag, [-23, 25, 49]), frames[[0, 0, 0]], atol=1e-6)
    assert_allclose(shown(flag, 24.5), (frames[23] + frames[0]) / 2, atol=1e-6)
    assert largest_stretch(np.array([rest, *frames]), triangles_of(flag)) < 0.025


def test_a_watched_bake_shows_its_frames_with_the_time_left_and_saves_none(
    scene, tmp_path, monkeypatch
):
    monkeypatch.setattr(preview, "SHORTEST_SHOWING_SECONDS", 0)
    obj = add_curtain()
    obj.modifiers.new("Solidify", "SOLIDIFY")
    bake(9)
    expected = shown(obj, 6)
    scene.gravity.z *= -1
    bake()
    scene.gravity.z *= -1
    before = inventory()
    set_frames(1, 9)
    job = bake_job(bpy.context, watched=True)
    while (progress := next(job)) is None or not progress.text.startswith("Frame 7"):
        pass
    assert progress.text.endswith(" left")
    assert scene.frame_current == 6
    assert_allclose(shown(obj, 6), expected, atol=1e-6)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "midway.blend"), copy=True)
    assert inventory() == before
    while next(job) is None:
        pass
    assert inventory() != before
    job.close()
    assert inventory() == before
    assert reopen(tmp_path)["Curtain"].modifiers.keys() == ["Solidify"]


def test_a_swing_that_does_not_fit_its_loop_still_leads_into_its_start(scene):
    obj = add_curtain()
    scene.aa_admm.loop = True
    bake(20)
    frames = played(obj, range(1, 22))
    steps = np.linalg.norm(np.diff(frames, axis=0), axis=2).mean(axis=1)
    assert steps[-1] < 1.2 * steps[:-1].max()
