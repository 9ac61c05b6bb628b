"""Going on from a baked frame, and over a cut."""

import bpy
import numpy as np
import pytest
from blender_scenes import (
    add_curtain,
    add_floor,
    add_sheet,
    animate,
    bake,
    played,
    reopen,
    shown,
)

from aa_admm.aa_admm_addon.simulation.staleness.notices import notices


def misses(again, first, frame):
    """How far the frame after `frame` is from the first bake's, as a share of its move."""
    move = np.linalg.norm(first[frame] - first[frame - 1], axis=1).max()
    return np.linalg.norm(again[frame] - first[frame], axis=1).max() / move


def test_baking_from_a_frame_in_a_reopened_file_keeps_the_rest_and_does_not_jump(curtain, tmp_path):
    curtain.aa_admm.cloth.air_drag = 1  # In a vacuum its hem cracks like a whip, which is chaotic.
    animate(curtain, "location", {1: (0, 0, 0), 16: (0.5, 0, 0)})
    bpy.context.scene.aa_admm.preroll = 2
    bake(16)
    first = played(curtain)
    curtain = reopen(tmp_path)["Curtain"]
    bpy.ops.aa_admm.bake(from_frame=8)
    again = played(curtain)
    assert np.array_equal(again[:8], first[:8])
    assert misses(again, first, 8) < 0.05
    assert np.abs(again - first).max() < 0.03
    assert bpy.context.scene.aa_admm.report.figures["per_frame"]["frame"] == list(range(17))

    bpy.context.scene.gravity = 0, 0, 10
    bpy.ops.aa_admm.bake(from_frame=8)
    changed = played(curtain)
    assert np.array_equal(changed[:8], first[:8])
    assert changed[-1, :, 2].mean() > first[-1, :, 2].mean() + 0.1


def test_the_kept_frames_keep_their_warnings_and_the_others_lose_them(curtain, tmp_path):
    animate(curtain, "scale", {2: (1, 1, 1), 3: (1.5, 1, 1)})
    first = bake(4).warnings
    assert "(frames 3 to 4)" in first[0]
    reopen(tmp_path)
    report = bpy.context.scene.aa_admm.report
    bpy.ops.aa_admm.bake(from_frame=3)
    assert first[0] in report.warnings
    assert not any("kept" in warning for warning in report.warnings)
    bpy.data.objects["Curtain"].animation_data_clear()
    bpy.data.objects["Curtain"].scale = 1, 1, 1
    bpy.ops.aa_admm.bake(from_frame=2)
    assert report.warnings == []


@pytest.mark.parametrize("preset", ["cotton", "soft_rubber"])
def test_what_touches_a_collider_goes_on_as_it_did(scene, preset):
    scene.gravity = 7, 0, -7
    bpy.ops.mesh.primitive_ico_sphere_add(radius=0.2)
    bpy.ops.aa_admm.apply_preset(preset=preset)
    obj = bpy.context.object
    add_floor(-0.21)
    bake(16)
    first = played(obj)
    bpy.ops.aa_admm.bake(from_frame=12)
    assert misses(played(obj), first, 12) < 0.15
    assert played(obj)[..., 2].min() > -0.21


def test_a_longer_range_goes_on_unless_something_else_has_changed(scene):
    obj = add_curtain()
    bake(6)
    scene.frame_end = 9
    assert notices(scene) == ["The bake ends at frame 6. Bake goes on from there."]
    assert bake().summary.startswith("Baked frames 7 to 9")
    assert notices(scene) == []
    obj.aa_admm.cloth.air_drag = 1
    assert bake(12).summary.startswith("Baked frames 1 to 12")


@pytest.mark.parametrize(
    ("meddle", "message"),
    [
        (lambda scene: setattr(scene, "frame_end", 4), "Frame 5 is not from 1 to 4"),
        (lambda scene: setattr(scene, "frame_start", 2), "has other frames"),
        (lambda scene: add_sheet(height=2), "Sheet has no bake"),
        (lambda scene: scene.objects[0].modifiers.new("Twin", "ARRAY"), "has other vertices"),
        (lambda scene: bake(3) and setattr(scene, "frame_end", 6), "ends at frame 3"),
        (lambda scene: setattr(scene.aa_admm, "loop", True), "turn off Loop"),
    ],
)
def test_a_bake_that_cannot_be_gone_on_from_says_why(scene, meddle, message):
    add_curtain()
    bake(6)
    meddle(scene)
    with pytest.raises(RuntimeError, match=message):
        bpy.ops.aa_admm.bake(from_frame=5)


def test_pins_that_jump_carry_the_cloth_as_if_they_had_not(scene):
    obj = add_curtain()
    animate(obj, "location", {1: (0, 0, 0), 14: (0.65, 0, 0)})
    bake(14)
    unbroken = played(obj)
    obj.parent = bpy.data.objects.new("Stage", None)
    animate(obj.parent, "location", {7: (0, 0, 0), 8: (30, 0, 5)})
    animate(obj.parent, "rotation_euler", {7: (0, 0, 0), 8: (0, 0, np.pi)})
    assert "cut at frame 8" in bake().summary
    expected = unbroken[7:] * (-1, -1, 1) + (30, 0, 5)
    assert np.abs(played(obj)[7:] - expected).max() < 0.01
    scene.aa_admm.follow_cuts = False
    bake()
    assert np.abs(played(obj)[7:] - expected).max() > 0.3


def test_a_table_that_jumps_and_changes_takes_its_cloths_and_leaves_others():
    bpy.ops.mesh.primitive_cube_add(size=0.6, location=(0, 0, -0.31))
    bpy.ops.aa_admm.apply_preset(preset="collider")
    table = bpy.context.object
    animate(table, "location", {9: (0, 0, -0.31), 10: (10, 0, -0.31)})
    animate(table, "scale", {9: (1, 1, 1), 10: (1, 1, 1.5)})
    cloths = add_sheet(9, 0.9), add_sheet(3, 0.3, 0.02, "Mat")
    rug = add_sheet(3, 0.5, -0.99, "Rug")
    rug.location.x = 5
    add_floor(-1, 40)
    assert bake(14).warnings == []
    for cloth in cloths:
        middle = shown(cloth, 14)[len(cloth.data.vertices) // 2]
        assert middle == pytest.approx((10, 0, 0.15), abs=0.03)
    assert shown(rug, 14)[4] == pytest.approx((5, 0, -0.995), abs=0.005)


def test_fast_steady_motion_is_no_cut():
    animate(add_curtain(), "location", {1: (0, 0, 0), 6: (2, 0, 0)})
    assert "cut" not in bake(6).summary


def test_the_heat_map_remembers_the_frames_that_were_kept():
    obj = add_curtain()
    animate(obj.aa_admm, "pin_strength", {10: 1, 11: 0})
    bake(16)
    worst = np.array(obj.data.shape_keys["aa_admm_strain"])
    bpy.ops.aa_admm.bake(from_frame=14)
    assert np.array(obj.data.shape_keys["aa_admm_strain"]) == pytest.approx(worst, abs=1e-3)


def test_the_heat_map_forgets_the_frames_that_were_not(curtain, tmp_path):
    def heat_map():
        bpy.ops.aa_admm.show_strain()
        return [
            float(line[:-1]) for line in bpy.context.object.aa_admm.heat_map.label_lines.split()
        ]

    bake(4)
    fresh = heat_map()
    animate(curtain, "scale", {4: (1, 1, 1), 5: (1.5, 1, 1)})
    bake(6)
    assert heat_map()[-1] > 40
    reopen(tmp_path)
    bpy.context.scene.frame_end = 4
    bpy.ops.aa_admm.bake(from_frame=4)
    assert heat_map() == pytest.approx(fresh, rel=0.02, abs=0.01)
