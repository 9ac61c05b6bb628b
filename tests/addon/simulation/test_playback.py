"""Offset, speed and loops, and watching a bake as it is made."""

import bpy
import numpy as np
import pytest
from blender_scenes import (
    add_curtain,
    add_sheet,
    animate,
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
from prop_scenes import add_box, drawn

import aa_admm
from aa_admm.aa_admm_addon.simulation.baking.job import bake as bake_job
from aa_admm.aa_admm_addon.simulation.staleness.notices import notices
from aa_admm.aa_admm_addon.simulation.storing import preview, shape_key_bake
from aa_admm.aa_admm_addon.simulation.storing.keyframes import curve_lists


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


@pytest.fixture(params=["shape keys", "modifier", "transform", "curve"])
def faller(request):
    """An object for each way in which a bake is stored."""
    if request.param == "transform":
        return add_box(0.2, (0, 0, 0))
    if request.param == "curve":
        bpy.ops.curve.primitive_nurbs_path_add()
        bpy.ops.aa_admm.apply_preset(preset="rope")
        bpy.context.object.data.bevel_depth = 0.01
        bpy.context.object.data.resolution_u = 1
        return bpy.context.object
    obj = add_sheet(2)
    if request.param == "modifier":
        obj.shape_key_add()
    return obj


def heights(obj, frames):
    return np.array([drawn(obj, frame)[:, 2].mean() for frame in frames])


def test_a_keyed_speed_adds_up_holds_and_plays_without_the_add_on(faller, scene, tmp_path):
    bake(8)
    baked = heights(faller, range(1, 9))
    animate(faller.aa_admm.playback, "speed", {3: 1, 5: 0, 7: 0, 9: 2})
    areas = [0, 1, 2, 2.75, 3, 3, 3, 3.5, 5, 7, 7]
    expected = np.interp(areas, range(8), baked)
    assert heights(faller, range(1, 12)) == pytest.approx(expected, abs=1e-5)
    assert notices(scene) == []
    bake()
    assert heights(faller, range(1, 12)) == pytest.approx(expected, abs=1e-5)

    name = faller.name
    aa_admm.unregister()
    faller = reopen(tmp_path)[name]
    assert heights(faller, range(1, 12)) == pytest.approx(expected, abs=1e-5)
    aa_admm.register()

    faller.aa_admm.playback.speed = 1
    for frame in (3, 5, 7, 9):
        faller.keyframe_delete("aa_admm.playback.speed", frame=frame)
    assert heights(faller, range(1, 9)) == pytest.approx(baked, abs=1e-5)
    bpy.ops.aa_admm.free_bake()
    assert not any(curves for action in bpy.data.actions for curves in curve_lists(action))


def test_a_loop_follows_a_keyed_speed_and_a_duplicate_keeps_its_own(faller, scene):
    scene.aa_admm.loop = True
    bake(4)
    baked = heights(faller, [1, 2, 3, 4, 1])
    assert heights(faller, [5, 6]) == pytest.approx(baked[:2], abs=1e-5)
    twin = faller.copy()
    twin.data = faller.data.copy()
    scene.collection.objects.link(twin)
    if twin.animation_data:
        twin.animation_data.action = twin.animation_data.action.copy()
    scene.frame_end = 10
    faller.aa_admm.playback.offset = 1
    animate(faller.aa_admm.playback, "speed", {1: 1.5})
    expected = np.interp(1.5 * np.arange(-1, 9) % 4, range(5), baked)
    assert heights(faller, range(1, 11)) == pytest.approx(expected, abs=1e-5)
    assert heights(twin, range(1, 6)) == pytest.approx(baked, abs=1e-5)


def test_a_speed_of_zero_holds_the_first_frame_and_a_driver_is_named(faller, scene):
    bake(3)
    faller.aa_admm.playback.speed = 0
    assert heights(faller, [1, 3]) == pytest.approx(heights(faller, [1, 1]))
    faller.driver_add("aa_admm.playback.speed")
    assert notices(scene) == [
        f"The playback speed of {faller.name} follows keyframes, but no driver or NLA strip."
    ]


def test_a_long_bake_gives_blender_no_more_curves_to_evaluate(faller, scene, monkeypatch):
    monkeypatch.setattr(shape_key_bake, "MOST_FRAMES", 4)

    def curves(last):
        bake(last)
        return sum(len(each) for action in bpy.data.actions for each in curve_lists(action))

    assert curves(5) == curves(12) <= 6
