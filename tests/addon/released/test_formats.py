"""Files that format version 1 wrote keep working. Never regenerate those in version_1/.

scene.blend was saved by Blender 4.5 with frames 1 to 4 baked: a 3 x 3 curtain as shape keys, a
rigged one as a modifier, a jelly cube, a floor, and a roof that is yet to be solved.

props.blend is from the later release 64888ee, with frames 1 to 4 baked: a rigid box, a bevelled
curve, and a curtain whose first keyframe went into the action of its bake.
"""

from pathlib import Path

import bpy
import pytest
from blender_scenes import add_sheet, bake, reopen, shown
from prop_scenes import drawn

from aa_admm.aa_admm_addon.simulation.staleness.notices import STALE, notices

FOLDER = Path(__file__).parent / "version_1"
LAST_VERTEX_AT_FRAME_4 = {
    "Keyed": (0.506477, 0.483418, -0.147904),
    "Rigged": (2.367127, 0.756999, -0.116203),
    "Jelly": (-1.85, 0.15, 0.003105),
}
MEAN_HEIGHTS = {
    "Curtain": [0, -0.013221, -0.039045, -0.074926],
    "Box": [0, -0.012773, -0.042578, -0.089414],
    "Cable": [0, -0.010213, -0.033954, -0.070834],
}


@pytest.fixture
def objects():
    bpy.ops.wm.open_mainfile(filepath=str(FOLDER / "scene.blend"))
    return bpy.data.objects


def test_settings_keep_their_meaning(objects):
    keyed, jelly, floor, roof = (objects[n].aa_admm for n in ("Keyed", "Jelly", "Floor", "Roof"))
    roles = [settings.role for settings in (keyed, jelly, floor, roof)]
    assert roles == ["CLOTH", "SOFT_BODY", "COLLIDER", "SHAPE"]
    assert (keyed.format_version, keyed.pin_group, keyed.cloth.self_collision) == (1, "Pins", True)
    assert (keyed.cloth.max_stretch, roof.shape.tolerance) == pytest.approx((0.03, 0.002))
    assert (jelly.soft_body.model, jelly.soft_body.resolution, floor.friction) == ("STVK", 2, 0.25)
    assert (roof.shape.boundary, roof.solver.algorithm) == ("FREE", "ZXU")
    assert [constraint.kind for constraint in roof.shape.constraints] == ["PLANAR"]
    scene = bpy.context.scene.aa_admm
    assert (scene.format_version, scene.preroll, scene.solver.memory) == (1, 1, 4)


def test_bakes_play_and_keep_their_report(objects):
    for name, position in LAST_VERTEX_AT_FRAME_4.items():
        assert shown(objects[name], 4)[-1] == pytest.approx(position, abs=2e-6)
    report = bpy.context.scene.aa_admm.report
    assert report.figures["storage"]["Rigged"] == "MODIFIER"
    assert report.plot.size[0] > 0
    assert max(report.plot.preview.image_pixels_float[:][2::4]) > 0.8
    bpy.context.view_layer.objects.active = objects["Keyed"]
    assert bpy.ops.aa_admm.show_strain() == {"FINISHED"}


@pytest.mark.parametrize("bake_again", [False, True])
def test_bakes_can_be_replaced_and_freed(objects, bake_again):
    if bake_again:
        bake()
    bpy.ops.aa_admm.free_bake()
    assert shown(objects["Keyed"], 4)[-1] == pytest.approx((0.5, 0.5, 0))
    assert objects["Rigged"].modifiers.keys() == ["Armature"]
    assert not (bpy.data.shape_keys or bpy.data.node_groups or bpy.data.images)
    assert len(objects) == len(bpy.context.scene.objects)


def test_a_preset_applies():
    settings = add_sheet(preset=str(FOLDER / "preset.toml")).aa_admm
    assert (settings.preset_name, settings.role) == ("Denim", "CLOTH")
    assert (settings.friction, settings.cloth.density) == pytest.approx((0.6, 0.45))


def test_a_bake_is_not_stale_for_being_reopened_but_still_notices_a_change(objects):
    assert notices(bpy.context.scene) == []
    objects["Keyed"].aa_admm.cloth.bending *= 2
    assert notices(bpy.context.scene) == [STALE]


@pytest.mark.parametrize("name", ["Keyed", "Rigged"])
def test_a_bake_can_be_offset(objects, name):
    objects[name].aa_admm.playback.offset = 2
    objects[name].aa_admm.playback.offset = 10
    assert shown(objects[name], 14)[-1] == pytest.approx(LAST_VERTEX_AT_FRAME_4[name], abs=2e-6)
    assert shown(objects[name], 13)[-1] != pytest.approx(LAST_VERTEX_AT_FRAME_4[name], abs=1e-3)


@pytest.mark.parametrize("name", MEAN_HEIGHTS)
def test_props_play_take_a_keyed_speed_go_on_and_are_freed(name, tmp_path):
    def heights(frames):
        return [drawn(bpy.data.objects[name], frame)[:, 2].mean() for frame in frames]

    bpy.ops.wm.open_mainfile(filepath=str(FOLDER / "props.blend"))
    baked = pytest.approx(MEAN_HEIGHTS[name], abs=2e-6)
    assert heights([1, 2, 3, 4]) == baked
    assert notices(bpy.context.scene) == []
    bpy.data.objects[name].aa_admm.playback.speed = 0.5
    bpy.data.objects[name].keyframe_insert("aa_admm.playback.speed")
    assert heights([1, 3, 5, 7]) == baked
    assert "kept frames 1 to 4" in bake(6).summary
    assert heights([1, 3, 5, 7]) == baked
    bpy.ops.aa_admm.free_bake()
    assert heights([4]) == pytest.approx([0], abs=1e-6)
    assert reopen(tmp_path)["Curtain"].animation_data.action
    assert not (bpy.data.shape_keys or bpy.data.node_groups)
